"""Daily counts, and the days for which they are known."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_GROUP, AGENT, DATE, MUNICIPALITY, OUTCOME, PLACE, UF
from epi_pipeline.tables.ingest import SOURCE
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION

DAILY_INCIDENCE = Table(
    "daily_incidence",
    "Cases and deaths by municipality, day, age group and agent. No row means zero "
    "where `place_coverage` covers the place and day, and unknown elsewhere.",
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
        Column(
            "deaths",
            "integer",
            "Deaths on that day, or by onset if `cases.deaths_by` says so",
            "people",
        ),
    ),
)

DATA_COVERAGE = Table(
    "data_coverage",
    "What each source holds. `place_coverage` has its places and days.",
    key=("source",),
    columns=(
        Column("source", "text", "The source, such as INFLUD21"),
        Column("first_onset", "date", "First day covered, a few stray records aside"),
        Column("last_onset", "date", "Last day covered, likewise"),
        Column("records", "integer", "Records that the source holds"),
        Column("has_deaths", "boolean", "Whether its deaths can be counted by day"),
        Column("has_ages", "boolean", "Whether most of its records have an age"),
        Column("has_entry_dates", "boolean", "Whether most of its records have DT_DIGITA"),
        Column("has_lab_results", "boolean", "Whether it has the laboratory's results"),
        Column("has_municipalities", "boolean", "Whether most records have a municipality"),
    ),
)

PLACE_COVERAGE = Table(
    "place_coverage",
    "The places and days that each source speaks for. Outside them a count is unknown, not zero.",
    key=("source", "place", "outcome", "first_date"),
    columns=(
        SOURCE,
        PLACE.means("A state or a municipality. `BR` for a source that names no state"),
        OUTCOME,
        Column("first_date", "date", "First day of an unbroken stretch"),
        Column("last_date", "date", "Its last day"),
        Column(
            "basis",
            "text",
            "`inferred` from the records, or `stated` in whole or in part under `[coverage]`",
        ),
        Column("known_on", "date", "The last day of entry there. Null without DT_DIGITA"),
    ),
)

# What becomes of a row, in the order in which the filters are applied.
FATES = {
    "rejected": "Rejected as faulty",
    "repeat": "A repeat of another record",
    "not_yet_entered": "Not entered by the as-of date",
    "outside_area": "Outside the study area",
    "without_symptoms": "Without the symptoms",
    "without_fever": "Without fever",
    "not_hospitalised_or_dead": "Neither hospitalised nor dead",
    "not_hospitalised": "Not hospitalised",
    "not_lab_confirmed": "Not closed by the laboratory criterion",
    "counted": "Counted",
}

RECORD_COUNTS = Table(
    "record_counts",
    "From the rows read to the cases counted. A row has the first fate that fits it, so a "
    "source's fates add up to the rows read from its release in use.",
    key=("source", "step"),
    columns=(
        SOURCE,
        Column("step", "integer", "The order in which the filters are applied"),
        Column("fate", "text", ", ".join(f"`{fate}`" for fate in FATES)),
        Column("records", "integer", "Rows with that fate"),
    ),
)

# What a step needs in order to use `build.incidence`.
INCIDENCE = (DAILY_INCIDENCE, DATA_COVERAGE, PLACE_COVERAGE, MUNICIPALITIES, POPULATION)
