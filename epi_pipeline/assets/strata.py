"""Age bands and viruses: a step for each makes its weekly counts, its nowcast and its trends."""

from typing import TYPE_CHECKING

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.methods.coverage import Detail
from epi_pipeline.settings.base import AGE_BANDS, LAB_RESULTS, VIRUSES
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import POPULATION_BY_AGE
from epi_pipeline.tables.strata import (
    NOWCAST_BY_AGE_BAND,
    NOWCAST_BY_VIRUS,
    TRENDS_BY_AGE_BAND,
    TRENDS_BY_VIRUS,
    WEEKLY_BY_AGE_BAND,
    WEEKLY_TESTING,
    WEEKLY_VIRUSES,
)

if TYPE_CHECKING:
    from epi_pipeline.methods.nowcast.strata import Stratum

NEEDS = (SRAG_CASES, *INCIDENCE, DATA_COMPLETENESS)
SETTINGS = ("nowcast", "cases", "as_of")


def _levels_that_differ(build: Build, table: str, cases: str) -> str | None:
    return offenders(
        build,
        f"SELECT level, sum({cases}) AS cases, (SELECT sum(cases) FROM daily_incidence) AS counted "
        f"FROM {table} GROUP BY level HAVING sum({cases}) <> counted",
    )


def _panel(
    build: Build, by: str, strata: list["Stratum"], needs: Detail
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from epi_pipeline.counting.nowcast import recent_cases
    from epi_pipeline.methods.panel import estimate_panel

    settings, coverage = build.settings, build.incidence.coverage
    cases = recent_cases(build.connection, coverage, settings, by)
    if needs == "lab_results":  # A virus that was never found may not have been looked for.
        strata = [stratum for stratum in strata if len(stratum.select(cases))] or strata
    places = build.incidence.main_places()
    return estimate_panel(cases, settings.nowcast, settings.as_of, coverage, places, strata, needs)


@check(WEEKLY_BY_AGE_BAND, blocking=True)
def bands_have_all_cases(build: Build) -> str | None:
    """At each level, the bands add up to the cases of daily_incidence."""
    return _levels_that_differ(build, "weekly_by_age_band", "cases")


@table_asset(
    WEEKLY_BY_AGE_BAND,
    NOWCAST_BY_AGE_BAND,
    TRENDS_BY_AGE_BAND,
    needs=(*NEEDS, POPULATION_BY_AGE),
    settings=SETTINGS,
    checks=[bands_have_all_cases],
)
def weekly_by_age_band(build: Build) -> Tables:
    """Cases, deaths and rates in six age bands, with each band's nowcast and trend."""
    from epi_pipeline.counting.nowcast import BY_SERIES
    from epi_pipeline.counting.weekly import WeeklySums
    from epi_pipeline.counting.weekly_strata import by_age_band, gather
    from epi_pipeline.methods.nowcast.strata import Stratum

    connection, incidence = build.connection, build.incidence
    if build.query("FROM population_by_age LIMIT 1").empty:
        build.say(
            "Rates by age are empty. To get them, run `epi-pipeline fetch --no-srag`, or put a "
            "TabNet or SIDRA table by age in reference/."
        )
    strata = [Stratum.of_series(s, band) for s in incidence.series_present() for band in AGE_BANDS]
    weeks, trends = _panel(build, f"{BY_SERIES}, age_band", strata, "ages")
    gather(connection, build.settings, "true AS counted")
    return {
        WEEKLY_BY_AGE_BAND: by_age_band(connection, incidence, WeeklySums(connection, incidence)),
        NOWCAST_BY_AGE_BAND: weeks,
        TRENDS_BY_AGE_BAND: trends,
    }


@check(WEEKLY_TESTING, blocking=True)
def results_have_all_cases(build: Build) -> str | None:
    """At each level, the results add up to the cases of daily_incidence."""
    return _levels_that_differ(build, "weekly_testing", " + ".join(LAB_RESULTS))


@table_asset(
    WEEKLY_VIRUSES,
    WEEKLY_TESTING,
    NOWCAST_BY_VIRUS,
    TRENDS_BY_VIRUS,
    needs=NEEDS,
    settings=SETTINGS,
    checks=[results_have_all_cases],
)
def weekly_viruses(build: Build) -> Tables:
    """The laboratory's findings, with each virus corrected for late entries and awaited results."""
    from epi_pipeline.counting.weekly import WeeklySums
    from epi_pipeline.counting.weekly_strata import (
        FINDINGS,
        HAS_RESULT,
        by_result,
        by_virus,
        gather,
    )
    from epi_pipeline.methods.nowcast.strata import Stratum

    strata = [Stratum.of_virus(virus) for virus in VIRUSES]
    weeks, trends = _panel(build, f"{FINDINGS}, {HAS_RESULT}", strata, "lab_results")
    gather(build.connection, build.settings, f"{FINDINGS}, influenza_subtype, lab_result")
    sums = WeeklySums(build.connection, build.incidence)
    lag = build.settings.nowcast.classification_lag_days
    return {
        WEEKLY_VIRUSES: by_virus(sums, lag),
        WEEKLY_TESTING: by_result(sums, lag),
        NOWCAST_BY_VIRUS: weeks,
        TRENDS_BY_VIRUS: trends,
    }
