"""Counts and rates by epidemiological week."""

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import LEVELS
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import POPULATION_BY_AGE
from epi_pipeline.tables.strata import WEEKLY_BY_AGE_BAND
from epi_pipeline.tables.weekly import WEEKLY_BY_AGE, WEEKLY_INCIDENCE

_TOTALS = "coalesce(sum(cases), 0), coalesce(sum(deaths), 0)"


def _levels_that_differ(build: Build, rows: str) -> str | None:
    daily = build.connection.execute(f"SELECT {_TOTALS} FROM daily_incidence").fetchall()[0]
    found = build.connection.execute(f"SELECT level, {_TOTALS} FROM {rows} GROUP BY level")
    totals = {level: (cases, deaths) for level, cases, deaths in found.fetchall()}
    return "; ".join(
        f"{level} has {total[0]} cases and {total[1]} deaths, not {daily[0]} and {daily[1]}"
        for level in LEVELS
        if (level in totals or level != "macro_region")
        and (total := totals.get(level, (0, 0))) != daily
    )


@check(WEEKLY_INCIDENCE, blocking=True)
def every_level_has_all_cases_and_deaths(build: Build) -> str | None:
    """At each level, the weeks of `srag` add up to the totals of daily_incidence."""
    return _levels_that_differ(build, "weekly_incidence WHERE series = 'srag'")


@check(WEEKLY_BY_AGE, blocking=True)
def ages_and_agents_have_all_cases_and_deaths(build: Build) -> str | None:
    """At each level, the age groups and agents add up to the totals of daily_incidence."""
    return _levels_that_differ(build, "weekly_by_age")


@table_asset(
    WEEKLY_INCIDENCE,
    WEEKLY_BY_AGE,
    needs=(*INCIDENCE, DATA_COMPLETENESS, POPULATION_BY_AGE, WEEKLY_BY_AGE_BAND),
    checks=(every_level_has_all_cases_and_deaths, ages_and_agents_have_all_cases_and_deaths),
)
def weekly_incidence(build: Build) -> Tables:
    """Cases, deaths and rates by epidemiological week, at every level, and by age and agent."""
    from epi_pipeline.counting.weekly import WeeklySums
    from epi_pipeline.counting.weekly_incidence import by_age, by_series, show_people

    sums = WeeklySums(build.connection, build.incidence)
    show_people(build.connection, build.incidence, sums)
    return {WEEKLY_INCIDENCE: by_series(sums), WEEKLY_BY_AGE: by_age(sums)}
