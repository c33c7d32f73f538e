"""The reference tables: built in, or given by the user in the home's `reference` folder."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import DATE, MUNICIPALITY, PLACE, STATUS, UF

MUNICIPALITIES = Table(
    "municipalities",
    "The municipalities of the study area.",
    key=("municipality",),
    columns=(
        MUNICIPALITY,
        Column("name", "text", "The municipality's name"),
        UF,
        Column("latitude", "real", "Latitude", "degrees"),
        Column("longitude", "real", "Longitude", "degrees"),
        Column(
            "population",
            "integer",
            "Residents: the user's undated figure, else the user's latest year, else the census",
            "people",
        ),
        Column("population_60_plus", "integer", "Residents aged 60 or more, if given", "people"),
        Column("health_region", "text", "The health region's 5-digit code"),
        Column("health_region_name", "text", "The health region's name"),
        Column("macro_region", "text", "The health macro-region's 4-digit code, if given"),
        Column("macro_region_name", "text", "The macro-region's name, if given"),
        Column(
            "area",
            "text",
            "The widest place of the `area` setting that holds the municipality: a state's two "
            "letters, or a code. Null when the study is of all Brazil",
        ),
    ),
)

POPULATION = Table(
    "population",
    "Residents of the study area's municipalities, in each year that the user gives. An analysis "
    "takes the year nearest to its period. Empty where only one, undated, population is known.",
    key=("municipality", "year"),
    columns=(
        MUNICIPALITY,
        Column("year", "integer", "The year that the figures refer to"),
        Column("population", "integer", "Residents", "people"),
        Column("population_60_plus", "integer", "Residents aged 60 or more, if given", "people"),
    ),
)

POPULATION_BY_AGE = Table(
    "population_by_age",
    "Residents of the study area's municipalities by age, in each year that is given. A "
    "municipality's bands of one year start at 0 and leave no age out. Empty where none is given.",
    key=("municipality", "year", "age_from"),
    columns=(
        MUNICIPALITY,
        Column("year", "integer", "The year that the figures refer to"),
        Column(
            "age_from",
            "integer",
            "The band's first age. It runs to the next age_from of that municipality and year",
            "years",
        ),
        Column("population", "integer", "Residents in that band", "people"),
    ),
)

VARIANTS = Table(
    "variants",
    "Sequenced genomes by state, month and variant.",
    key=("month", "uf", "variant"),
    columns=(
        Column("month", "date", "The month's first day"),
        UF,
        Column("variant", "text", "The variant's name"),
        Column("samples", "integer", "Genomes of that variant"),
    ),
)

VACCINATIONS = Table(
    "vaccinations",
    "COVID-19 vaccine doses by state, day, manufacturer and dose.",
    key=("date", "uf", "manufacturer", "dose"),
    columns=(
        DATE,
        UF,
        Column("manufacturer", "text", "The vaccine"),
        Column("dose", "text", "`1`, `2`, `single` or `booster`"),
        Column("doses", "integer", "Doses given"),
    ),
)

REPORTED = Table(
    "reported",
    "Confirmed COVID-19 cases and deaths by day of report.",
    key=("place", "date"),
    columns=(
        DATE,
        PLACE,
        Column("cases", "integer", "New cases as published, so negative on a correction", "people"),
        Column("deaths", "integer", "New deaths, likewise", "people"),
    ),
)

MOBILITY = Table(
    "mobility",
    "Time spent at home.",
    key=("place", "date"),
    columns=(DATE, PLACE, Column("stay_home", "real", "Time at home above the baseline", "%")),
)

REFERENCE_FILES = Table(
    "reference_files",
    "The files in the `reference` folder, and what each is taken for.",
    key=("file",),
    columns=(
        Column("file", "text", "The file's name"),
        Column("read_as", "text", "The table that it gives, or `boundaries`"),
        STATUS.means("`ok`, or why the file is not used"),
    ),
    statuses={
        "not_recognised": "Neither its name nor its layout tells its table, or it is a folder"
    },
)
