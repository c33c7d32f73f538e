"""The reproduction number."""

from collections.abc import Iterator

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import check, table_asset
from epi_pipeline.geography.places import LEVELS
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS, NOWCAST
from epi_pipeline.tables.rt import RT


@check(RT)
def estimates_are_given_only_with_their_interval(build: Build) -> str | None:
    """A window has an estimate, inside a finite interval, exactly when its status says so."""
    return offenders(
        build,
        """SELECT place, series, date FROM rt WHERE if(status IN ('ok', 'nowcast'),
            (0 <= q025 AND q025 <= median AND median <= q975 AND isfinite(q975)) IS NOT TRUE,
            mean IS NOT NULL)""",
    )


@check(RT)
def no_incomplete_day_is_taken_as_final(build: Build) -> str | None:
    """No window that ends after its place's last complete day has the status `ok`."""
    return offenders(
        build,
        """SELECT place, series, date FROM rt JOIN data_completeness USING (place, series)
        WHERE rt.status = 'ok' AND date > last_complete_date""",
    )


@table_asset(
    RT,
    needs=(*INCIDENCE, NOWCAST, DATA_COMPLETENESS),
    settings=("rt", "nowcast"),
    checks=(estimates_are_given_only_with_their_interval, no_incomplete_day_is_taken_as_final),
)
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
