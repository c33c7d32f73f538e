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
    "health_region", "health_region_name", "macro_region", "macro_region_name", "area",
]  # fmt: skip


def builtin_municipalities() -> pd.DataFrame:
    """The 5,570 municipalities of the 2022 census, with the columns of `municipalities`."""
    return _municipalities().copy()


@cache
def _municipalities() -> pd.DataFrame:
    rows = pd.read_csv(MUNICIPALITIES_FILE, dtype={"municipality": str, "health_region": str})
    lacking = {name: "str" for name in _COLUMNS if name not in rows} | {
        "population_60_plus": "Int64"
    }
    return rows.reindex(columns=_COLUMNS).astype(lacking)
