"""Columns and statuses that mean the same in every table that has them."""

from collections.abc import Sequence

from epi_pipeline.settings.base import AGE_BANDS, VIRUSES
from epi_pipeline.settings.base import SERIES as SERIES_NAMES
from epi_pipeline.store.schema import Column


def _one_of(values: Sequence[str]) -> str:
    return f"{', '.join(f'`{value}`' for value in values[:-1])} or `{values[-1]}`"


PLACE = Column(
    "place",
    "text",
    "`BR`, a state's two letters, or the code of a health macro-region (4 digits), a health "
    "region (5) or a municipality (7)",
)
MUNICIPALITY = Column("municipality", "text", "The 7-digit IBGE code")
UF = Column("uf", "text", "The state's two letters")
DATE = Column("date", "date", "The day")
SERIES = Column("series", "text", _one_of(SERIES_NAMES))
OUTCOME = Column("outcome", "text", "`cases` (by onset) or `deaths` (by day of death)")
AGE_GROUP = Column("age_group", "text", "`0-4`, `5-19`, `20-59`, `60+` or `unknown`")
AGE_BAND = Column("age_band", "text", _one_of(AGE_BANDS))
VIRUS = Column("virus", "text", _one_of(VIRUSES))
AGENT = Column("agent", "text", "`covid`, `influenza`, `rsv`, `other` or `unknown`")
WAVE = Column("wave", "text", "The wave's name in `waves`")
STATUS = Column("status", "text", "`ok`, or the reason that the estimate is null or doubtful")
FLAGS = Column("flags", "text", "Every status that holds, gravest first, parted by spaces")

PARTIAL_COVERAGE = {
    "partial_coverage": "The files cover only part of this place, so its total is not known"
}
COVERAGE_STATUSES = {
    "partial_period": "The data covers only part of the period, and the estimate is for that part",
    **PARTIAL_COVERAGE,
    "outside_data": "The period lies outside the data",
    "no_death_data": "The files have no outcome or no date of death for this period",
    "no_age_data": "The files have no ages for this period",
}
