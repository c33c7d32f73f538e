"""The built-in geography: Brazil's municipalities."""

from functools import cache
from pathlib import Path

import pandas as pd

_DATA = Path(__file__).parent / "data"
MUNICIPALITIES_FILE = _DATA / "municipalities.csv"
REGION_OUTLINES_FILE = _DATA / "health_regions.csv.xz"

CENSUS_YEAR = 2022

_COLUMNS = [
    "municipality", "name", "uf", "latitude", "longitude", "population", "population_60_plus",
    "health_region", "health_region_name",
]  # fmt: skip


def builtin_municipalities() -> pd.DataFrame:
    """The 5,570 municipalities of the 2022 census, with the columns of `municipalities`."""
    return _municipalities().copy()


@cache
def _municipalities() -> pd.DataFrame:
    rows = pd.read_csv(MUNICIPALITIES_FILE, dtype={"municipality": str, "health_region": str})
    return rows.assign(
        population_60_plus=pd.Series(index=rows.index, dtype="Int64"),
        health_region_name=pd.Series(index=rows.index, dtype="str"),
    )[_COLUMNS]
