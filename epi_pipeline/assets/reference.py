"""The reference tables: what is built in, and what the user puts in the `reference` folder."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.sources.reference.by_state import read_vaccinations, read_variants
from epi_pipeline.sources.reference.folder import ABOUT_MUNICIPALITIES, Kind, files_of, listing
from epi_pipeline.sources.reference.mobility import read_mobility
from epi_pipeline.sources.reference.municipalities import read_geography
from epi_pipeline.sources.reference.reported import read_reported
from epi_pipeline.store.home import Home
from epi_pipeline.tables.reference import (
    MOBILITY,
    MUNICIPALITIES,
    POPULATION,
    POPULATION_BY_AGE,
    REFERENCE_FILES,
    REPORTED,
    VACCINATIONS,
    VARIANTS,
)

RISING_DAYS_THAT_LOOK_CUMULATIVE = 60


def _files(*kinds: Kind) -> Callable[[Home], list[Path]]:
    return lambda home: files_of(home.reference, *kinds)


def _some(values: list[str]) -> str:
    return ", ".join(values[:5]) + (f" and {len(values) - 5} more" if len(values) > 5 else "")


@check(MUNICIPALITIES)
def every_given_code_is_a_municipality(build: Build) -> str | None:
    """Each code in the user's files is built in, or comes with coordinates and a population."""
    if unknown := read_geography(build.home.reference, build.settings.area).unknown_codes:
        return (
            f"Left out: {_some(unknown)}. Correct the code; or, for a new municipality, give its "
            "7 digits, latitude, longitude and population."
        )
    return None


@table_asset(
    MUNICIPALITIES,
    POPULATION,
    POPULATION_BY_AGE,
    settings=["area"],
    revision=2,
    reads=_files(*ABOUT_MUNICIPALITIES),
    checks=[every_given_code_is_a_municipality],
)
def municipalities(build: Build) -> Tables:
    """The study area's municipalities and populations: the user's figures, else the census."""
    geography = read_geography(build.home.reference, build.settings.area, build.say)
    return {
        MUNICIPALITIES: geography.municipalities,
        POPULATION: geography.population,
        POPULATION_BY_AGE: geography.population_by_age,
    }


@table_asset(VARIANTS, reads=_files("variants"))
def variants(build: Build) -> pd.DataFrame:
    """Sequenced genomes, which name each cluster's variant."""
    return read_variants(files_of(build.home.reference, "variants"), build.say)


@table_asset(VACCINATIONS, reads=_files("vaccinations"))
def vaccinations(build: Build) -> pd.DataFrame:
    """Vaccine doses, for the SIR model and its scenarios."""
    return read_vaccinations(files_of(build.home.reference, "vaccinations"), build.say)


@check(REPORTED)
def counts_are_not_running_totals(build: Build) -> str | None:
    """No place's counts rise on many days without ever falling, as a running total does."""
    found = build.query(
        """
        SELECT place FROM (
            SELECT place, cases - lag(cases) OVER days AS c, deaths - lag(deaths) OVER days AS d
            FROM reported WINDOW days AS (PARTITION BY place ORDER BY date))
        GROUP BY place
        HAVING (min(c) >= 0 AND countif(c > 0) >= $n) OR (min(d) >= 0 AND countif(d > 0) >= $n)
        ORDER BY place
        """,
        {"n": RISING_DAYS_THAT_LOOK_CUMULATIVE},
    )
    if found.empty:
        return None
    return (
        f"The counts of {_some(list(found['place']))} never fall. If they are running totals, "
        "name the columns cumulative_cases and cumulative_deaths."
    )


@table_asset(REPORTED, reads=_files("reported"), checks=[counts_are_not_running_totals])
def reported(build: Build) -> pd.DataFrame:
    """Confirmed cases and deaths by day of report, for the SIR and SIRD models."""
    return read_reported(files_of(build.home.reference, "reported"), build.say)


@table_asset(MOBILITY, reads=_files("mobility"))
def mobility(build: Build) -> pd.DataFrame:
    """Time spent at home, to set beside Rt."""
    return read_mobility(files_of(build.home.reference, "mobility"))


@check(REFERENCE_FILES)
def every_file_is_recognised(build: Build) -> str | None:
    """Everything in the `reference` folder has a name or a layout that tells its table."""
    found = build.query("SELECT file FROM reference_files WHERE status <> 'ok' ORDER BY file")
    if found.empty:
        return None
    return (
        f"Not used: {_some(list(found['file']))}. A table of residents or of health regions by "
        "municipality is known by its layout. Any other file's name must start with "
        "municipalities, population, variants, vaccinations, reported, mobility or boundaries, "
        "and folders are not looked into."
    )


@table_asset(
    REFERENCE_FILES,
    reads=lambda home: list(listing(home.reference)),
    checks=[every_file_is_recognised],
)
def reference_files(build: Build) -> pd.DataFrame:
    """What each file in the `reference` folder is taken for."""
    rows = [
        (path.name, kind, "ok" if kind else "not_recognised")
        for path, kind in listing(build.home.reference).items()
    ]
    return pd.DataFrame(rows, columns=REFERENCE_FILES.names)
