"""Counts, nowcasts and trends by age band and by virus."""

from collections.abc import Mapping

from epi_pipeline.settings.base import LAB_RESULTS
from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_BAND, COVERAGE_STATUSES, SERIES, STATUS, VIRUS
from epi_pipeline.tables.nowcast import NOWCAST, TRENDS
from epi_pipeline.tables.weekly import COUNTS, WEEK_STATUSES, WHEN, WHERE

_NO_AGES = {"no_age_data": COVERAGE_STATUSES["no_age_data"]}
_NO_RESULTS = {
    "no_lab_data": "The files have no laboratory results for this period, or were stored before "
    "these were read and are no longer in the inbox"
}
_PLACES = "Brazil, the states and the places that make up the study area"
# What only the model of all a series' cases gives.
_NOT_BY_STRATUM = ("borrowed", "turning")


def _by(
    like: Table, name: str, meaning: str, strata: tuple[Column, ...], statuses: Mapping[str, str]
) -> Table:
    """A table like another, with those columns in place of `series`."""
    place, _, *rest = (column for column in like.columns if column.name not in _NOT_BY_STRATUM)
    key = (place.name, *(column.name for column in strata), like.key[-1])
    return Table(name, meaning, key, (place, *strata, *rest), {**like.statuses, **statuses})


WEEKLY_BY_AGE_BAND = Table(
    "weekly_by_age_band",
    "SRAG cases and deaths by place, epidemiological week and age band. No row means zero where "
    "`place_coverage` covers it. Rates are per population of the band, from `population_by_age`.",
    key=("level", "place", "uf", "week_start", "age_band"),
    columns=(*WHERE, *WHEN, AGE_BAND, *COUNTS),
    statuses=WEEK_STATUSES | _NO_AGES,
)

NOWCAST_BY_AGE_BAND = _by(
    NOWCAST,
    "nowcast_by_age_band",
    f"As `nowcast`, by age band, for {_PLACES}.",
    (SERIES, AGE_BAND),
    _NO_AGES,
)
TRENDS_BY_AGE_BAND = _by(
    TRENDS,
    "trends_by_age_band",
    "The slope of the last weeks of `nowcast_by_age_band`.",
    (SERIES, AGE_BAND),
    _NO_AGES,
)

WEEKLY_VIRUSES = Table(
    "weekly_viruses",
    "Cases in which the laboratory found each virus, by place, week of onset and age band. A "
    "co-detection counts under each of its viruses, so they do not add up to the positives. No "
    "row means zero where `place_coverage` covers it.",
    key=("level", "place", "uf", "week_start", "age_band", "virus"),
    columns=(
        *WHERE,
        *WHEN,
        AGE_BAND,
        VIRUS.means(f"{VIRUS.meaning}. Null in a row that only says that there are no results"),
        *COUNTS[:2],
        Column("codetections", "integer", "Those of the cases with another virus too", "people"),
        Column("h1n1pdm09", "integer", "For `influenza_a`, those of that subtype", "people"),
        Column("h3n2", "integer", "Likewise. The rest have no known subtype", "people"),
        STATUS,
    ),
    statuses=WEEK_STATUSES
    | {"incomplete": "Cases or their results are still arriving: see `nowcast_by_virus`"}
    | _NO_RESULTS,
)

_RESULTS = {
    "positive": "with a virus found, each counted once",
    "negative": "with a negative test",
    "awaiting": "whose result is awaited",
    "inconclusive": "with an inconclusive test",
    "not_tested": "with no test",
    "unknown": "with nothing recorded of a test",
}

WEEKLY_TESTING = Table(
    "weekly_testing",
    "The cases of each place, week of onset and age band, by the first of these results that "
    "fits. They add up to the cases of `weekly_by_age_band`.",
    key=("level", "place", "uf", "week_start", "age_band"),
    columns=(
        *WHERE,
        *WHEN,
        AGE_BAND,
        *(Column(name, "integer", f"Cases {_RESULTS[name]}", "people") for name in LAB_RESULTS),
        Column("positivity", "real", "The positives over the positives and the negatives"),
        STATUS,
    ),
    statuses={k: v for k, v in WEEKLY_VIRUSES.statuses.items() if k != "deaths_incomplete"},
)

NOWCAST_BY_VIRUS = _by(
    NOWCAST,
    "nowcast_by_virus",
    f"As `nowcast`, by virus, for {_PLACES}. It also allows for the results that are awaited.",
    (VIRUS,),
    _NO_RESULTS,
)
TRENDS_BY_VIRUS = _by(
    TRENDS,
    "trends_by_virus",
    "The slope of the last weeks of `nowcast_by_virus`.",
    (VIRUS,),
    _NO_RESULTS,
)
