"""The correction for late reports."""

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import LEVELS, WIDE_PLACES
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS, NOWCAST


@check(NOWCAST)
def estimates_are_no_less_than_what_is_reported(build: Build) -> str | None:
    """Where there is an estimate, reported <= q05 <= estimate <= q95, and all are finite."""
    return offenders(
        build,
        """SELECT place, series, week_start FROM nowcast WHERE status IN ('ok', 'partial_week')
        AND (reported <= q05 AND q05 <= estimate AND estimate <= q95 AND isfinite(q95))
            IS NOT TRUE""",
    )


@check(NOWCAST)
def reported_cases_equal_daily_incidence(build: Build) -> str | None:
    """Each week of Brazil has the cases that daily_incidence has for its seven days."""
    return offenders(
        build,
        """SELECT week_start FROM nowcast
        LEFT JOIN (SELECT date, sum(cases) AS cases FROM daily_incidence GROUP BY date)
            ON date BETWEEN week_start AND week_start + 6
        WHERE place = 'BR' AND series = 'srag'
        GROUP BY week_start, reported HAVING reported <> coalesce(sum(cases), 0)""",
    )


@check(DATA_COMPLETENESS)
def entry_goes_on_in_every_state(build: Build) -> str | None:
    """No state has all but stopped entering cases, as in a backlog or an older export."""
    return offenders(
        build,
        f"""SELECT place FROM data_completeness
        WHERE status = 'entry_stalled' AND series = 'srag' AND place IN {WIDE_PLACES}""",
    )


@table_asset(
    NOWCAST,
    DATA_COMPLETENESS,
    needs=(SRAG_CASES, *INCIDENCE),
    settings=("nowcast", "cases", "area", "as_of"),
    checks=(
        estimates_are_no_less_than_what_is_reported,
        reported_cases_equal_daily_incidence,
        entry_goes_on_in_every_state,
    ),
    revision=2,
)
def nowcast(build: Build) -> Tables:
    """Corrects the last weeks for cases not yet typed in, and finds the last complete days."""
    from epi_pipeline.counting.nowcast import BY_SERIES, recent_cases
    from epi_pipeline.methods.nowcast.parts import nowcast_places
    from epi_pipeline.methods.nowcast.strata import Stratum

    incidence, settings = build.incidence, build.settings
    result = nowcast_places(
        recent_cases(build.connection, incidence.coverage, settings, BY_SERIES),
        settings.nowcast,
        settings.as_of,
        incidence.coverage,
        incidence.places(*LEVELS),
        [Stratum.of_series(series) for series in incidence.series_present()],
    )
    return {NOWCAST: result.weeks, DATA_COMPLETENESS: result.completeness}
