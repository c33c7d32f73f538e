"""The built-in geography: Brazil's municipalities."""

from functools import cache
from pathlib import Path

import pandas as pd

from epi_pipeline.geography.newer import NEWER_TOWNS, with_newer_towns

_DATA = Path(__file__).parent / "data"
MUNICIPALITIES_FILE = _DATA / "municipalities.csv"
REGION_OUTLINES_FILE = _DATA / "health_regions.csv.xz"

CENSUS_YEAR = 2022

_COLUMNS = [
    "municipality", "name", "uf", "latitude", "longitude", "population", "population_60_plus",
    "health_region", "health_region_name", "macro_region", "macro_region_name", "area",
]  # fmt: skip


def builtin_municipalities() -> pd.DataFrame:
    """The 5,571 municipalities, with the columns of `municipalities` and the census's people."""
    return _municipalities().copy()


def census_municipalities() -> pd.DataFrame:
    """The 5,570 that there were at the census, as it counted them."""
    return _census().copy()


@cache
def _municipalities() -> pd.DataFrame:
    census = _census()
    rows = pd.concat([census, pd.DataFrame([town.row for town in NEWER_TOWNS])])
    rows = with_newer_towns(rows.set_index("municipality").sort_index()).reset_index()
    return rows.astype(census.dtypes)


@cache
def _census() -> pd.DataFrame:
    rows = pd.read_csv(MUNICIPALITIES_FILE, dtype={"municipality": str, "health_region": str})
    lacking = {name: "str" for name in _COLUMNS if name not in rows} | {
        "population_60_plus": "Int64"
    }
    return rows.reindex(columns=_COLUMNS).astype(lacking)
