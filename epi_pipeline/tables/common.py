"""Columns and statuses that mean the same in every table that has them."""

from epi_pipeline.store.schema import Column

PLACE = Column(
    "place",
    "text",
    "`BR`, a state's two letters, a health region's 5-digit code or a municipality's 7-digit code",
)
MUNICIPALITY = Column("municipality", "text", "The 7-digit IBGE code")
UF = Column("uf", "text", "The state's two letters")
DATE = Column("date", "date", "The day")
SERIES = Column("series", "text", "`srag`, `covid`, `influenza` or `rsv`")
OUTCOME = Column("outcome", "text", "`cases` (by onset) or `deaths` (by day of death)")
AGE_GROUP = Column("age_group", "text", "`0-4`, `5-19`, `20-59`, `60+` or `unknown`")
AGENT = Column("agent", "text", "`covid`, `influenza`, `rsv`, `other` or `unknown`")
WAVE = Column("wave", "text", "The wave's name in the settings")
STATUS = Column("status", "text", "`ok`, or the reason that the estimate is null or doubtful")

COVERAGE_STATUSES = {
    "partial_period": "The data covers only part of the period, and the estimate is for that part",
    "outside_data": "The period lies outside the data",
    "no_death_data": "The files have no outcome or no date of death for this period",
    "no_age_data": "The files have no ages for this period",
}
