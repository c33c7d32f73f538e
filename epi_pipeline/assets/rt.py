"""The reproduction number, and the trends that go with it."""

from collections.abc import Iterator

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Check, Tables, check, table_asset
from epi_pipeline.geography.places import LEVELS
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS, NOWCAST, TRENDS
from epi_pipeline.tables.reference import MUNICIPALITIES
from epi_pipeline.tables.rt import RT, RT_ADJUSTED

NEEDS = (*INCIDENCE, NOWCAST, DATA_COMPLETENESS)


def _checks_of(table: Table) -> tuple[Check, Check]:
    @check(table)
    def estimates_are_given_only_with_their_interval(build: Build) -> str | None:
        """A day has an estimate, inside a finite interval, exactly when its status says so."""
        return offenders(
            build,
            f"""SELECT place, series, date FROM {table.name} WHERE if(status IN ('ok', 'nowcast'),
                (0 <= q025 AND q025 <= median AND median <= q975 AND isfinite(q975)) IS NOT TRUE,
                mean IS NOT NULL)""",
        )

    @check(table)
    def no_incomplete_day_is_taken_as_final(build: Build) -> str | None:
        """No day after its place's last complete one has the status `ok`."""
        return offenders(
            build,
            f"""SELECT place, series, date FROM {table.name} r
            JOIN data_completeness USING (place, series)
            WHERE r.status = 'ok' AND date > last_complete_date""",
        )

    return estimates_are_given_only_with_their_interval, no_incomplete_day_is_taken_as_final


@table_asset(RT, needs=NEEDS, settings=("rt", "nowcast"), checks=_checks_of(RT), revision=2)
def rt(build: Build) -> Iterator[pd.DataFrame]:
    """Reproduction number of every place, by the Cori method, corrected for late reports."""
    from epi_pipeline.counting.nowcast import read_grid
    from epi_pipeline.methods.rt.places import rt_of_places

    incidence, least_share = build.incidence, build.settings.nowcast.min_share_reported
    places = incidence.places(*LEVELS)
    for series in incidence.series_present():
        counts = incidence.counts(places, series)
        known = incidence.coverage.known(pd.DatetimeIndex(counts.index), places)
        grid = read_grid(build.connection, places, series)
        rows = rt_of_places(counts, known, grid, build.settings.rt, series, least_share)
        yield from map(incidence.coverage.explained, rows)


@check(TRENDS)
def no_trend_rests_on_an_uncorrected_week(build: Build) -> str | None:
    """Where the nowcast cannot correct a place, its trend ends by its last complete day."""
    return offenders(
        build,
        """SELECT place, series, weeks FROM trends JOIN data_completeness c USING (place, series)
        WHERE c.status <> 'ok' AND trend IS NOT NULL AND end_date > last_complete_date""",
    )


@check(TRENDS)
def no_trend_contradicts_the_newest_rt(build: Build) -> str | None:
    """Where cases are said to grow the newest adjusted Rt is above 1, and where to fall, below."""
    return offenders(
        build,
        """SELECT place, series, weeks FROM trends JOIN (
            SELECT place, series, arg_max(mean, date) AS newest FROM rt_adjusted GROUP BY ALL
        ) USING (place, series)
        WHERE trend <> 'stable' AND growth_rate * (newest - 1) < 0""",
    )


@table_asset(
    RT_ADJUSTED,
    TRENDS,
    needs=NEEDS,
    settings=("rt", "nowcast"),
    checks=(
        *_checks_of(RT_ADJUSTED),
        no_trend_rests_on_an_uncorrected_week,
        no_trend_contradicts_the_newest_rt,
    ),
)
def rt_adjusted(build: Build) -> Tables:
    """Each day's Rt in every place, from a smooth curve, and whether its cases are growing."""
    from epi_pipeline.counting.nowcast import read_grid
    from epi_pipeline.methods.rt.adjusted.places import Places, parents_of

    incidence, settings = build.incidence, build.settings
    places = incidence.places(*LEVELS)
    parents = parents_of(build.frame(MUNICIPALITIES))
    trends: list[pd.DataFrame] = []

    def estimates() -> Iterator[pd.DataFrame]:
        """Too many rows to hold. They are stored first, which gathers the trends."""
        for series in incidence.series_present():
            counts = incidence.counts(places, series)
            counts = counts.where(incidence.coverage.known(pd.DatetimeIndex(counts.index), places))
            grid = read_grid(build.connection, places, series)
            found = Places(counts, parents, grid, settings.rt, settings.nowcast, series)
            for rows, own_trends in found.estimates():
                trends.append(own_trends)
                yield incidence.coverage.explained(rows)

    return {RT_ADJUSTED: estimates(), TRENDS: trends}
