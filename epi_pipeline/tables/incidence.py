"""Daily counts, and the days for which they are known."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_GROUP, AGENT, DATE, MUNICIPALITY, UF
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION

DAILY_INCIDENCE = Table(
    "daily_incidence",
    "Cases and deaths by municipality, day, age group and agent. No row means zero.",
    key=("date", "uf", "municipality", "age_group", "agent"),
    columns=(
        MUNICIPALITY.means(
            "The 7-digit IBGE code. Null when unknown: the row still counts for its state"
        ),
        UF.means("The state's two letters. Null when unknown: the row still counts for Brazil"),
        DATE,
        AGE_GROUP,
        AGENT,
        Column("cases", "integer", "Cases whose symptoms began on that day", "people"),
        Column("deaths", "integer", "Deaths on that day", "people"),
    ),
)

DATA_COVERAGE = Table(
    "data_coverage",
    "The days that each source covers. Outside them a count is unknown, not zero.",
    key=("source",),
    columns=(
        Column("source", "text", "The source, such as INFLUD21"),
        Column("first_onset", "date", "First day covered, a few stray records aside"),
        Column("last_onset", "date", "Last day covered, likewise"),
        Column("records", "integer", "Records that the source holds"),
        Column("has_deaths", "boolean", "Whether its deaths can be counted by day"),
        Column("has_ages", "boolean", "Whether most of its records have an age"),
        Column("has_entry_dates", "boolean", "Whether most of its records have DT_DIGITA"),
    ),
)

# What a step needs in order to use `build.incidence`.
INCIDENCE = (DAILY_INCIDENCE, DATA_COVERAGE, MUNICIPALITIES, POPULATION)
