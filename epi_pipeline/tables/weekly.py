"""Counts and rates by epidemiological week."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_GROUP, AGENT, PARTIAL_COVERAGE, PLACE, SERIES, STATUS
from epi_pipeline.tables.nowcast import WEEK_START

WHERE = (
    Column(
        "level",
        "text",
        "`country`, `state`, `macro_region` (where given), `health_region` or `municipality`",
    ),
    PLACE.means(
        PLACE.meaning + ". Null for the cases that are not known at this level, so that every "
        "level adds up to the same total"
    ),
    Column("uf", "text", "The state that the row counts for. Null for Brazil, or when unknown"),
)
WHEN = (
    WEEK_START,
    Column("epi_year", "integer", "The epidemiological year"),
    Column("epi_week", "integer", "The epidemiological week, from 1 to 53"),
)
COUNTS = (
    Column("cases", "integer", "Cases reported so far, by week of onset", "people"),
    Column("deaths", "integer", "Deaths by week of death. Null when not known", "people"),
    Column("population", "integer", "The population behind the rates, if known", "people"),
    Column(
        "cases_per_100k",
        "real",
        "Cases per 100,000 of that population, where the files cover it",
        "per 100,000",
    ),
    Column("deaths_per_100k", "real", "Deaths per 100,000, likewise", "per 100,000"),
    STATUS,
)
WEEK_STATUSES = {
    "incomplete": "Reports of this week's cases are still arriving: see `nowcast`",
    "partial_week": "The data covers only some days of this week",
    "no_data": "No source covers onsets in this week: these are stray cases, or the later deaths "
    "of earlier ones",
    "deaths_incomplete": "The cases are complete, but deaths are still being recorded, or lack "
    "those who fell ill before the files start",
    **PARTIAL_COVERAGE,
}

WEEKLY_INCIDENCE = Table(
    "weekly_incidence",
    "Cases and deaths of each series by place and epidemiological week. No row means zero where "
    "`place_coverage` covers it. "
    "`srag` includes the other series.",
    key=("level", "place", "uf", "series", "week_start"),
    columns=(
        *WHERE,
        SERIES,
        *WHEN,
        *COUNTS,
        Column(
            "standardised_per_100k",
            "real",
            "Cases per 100,000 if the place had the ages of WHO's standard population. Only for "
            "`srag`, and null without `population_by_age`",
            "per 100,000",
        ),
    ),
    statuses=WEEK_STATUSES,
)

WEEKLY_BY_AGE = Table(
    "weekly_by_age",
    "Cases and deaths by place, epidemiological week, age group and agent. No row means zero "
    "where `place_coverage` covers it. "
    "Rates are per population of the age group, and null where that is not known.",
    key=("level", "place", "uf", "week_start", "age_group", "agent"),
    columns=(*WHERE, *WHEN, AGE_GROUP, AGENT, *COUNTS),
    statuses=WEEK_STATUSES,
)
