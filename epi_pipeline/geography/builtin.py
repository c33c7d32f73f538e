"""The built-in geography: Brazil's municipalities, and outlines to draw them with."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from epi_pipeline.tables.reference import MUNICIPALITIES

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_DATA = Path(__file__).parent / "data"
MUNICIPALITIES_FILE = _DATA / "municipalities.csv"
REGION_OUTLINES_FILE = _DATA / "health_regions.csv.xz"

CENSUS_YEAR = 2022


def builtin_municipalities() -> pd.DataFrame:
    """The 5,570 municipalities of the 2022 census, with the columns of `municipalities`."""
    return _municipalities().copy()


def outlines(reference_folder: Path | None = None) -> "GeoDataFrame":
    """A row per municipality: `municipality`, `approximate`, and `geometry` in degrees.

    Real borders come from the folder's boundaries file. Any other municipality is drawn as the
    part of its health region that lies nearest to its seat, and is `approximate`.
    """
    from epi_pipeline.geography.outlines import municipal_outlines

    return municipal_outlines(reference_folder)


@cache
def _municipalities() -> pd.DataFrame:
    rows = pd.read_csv(MUNICIPALITIES_FILE, dtype={"municipality": str, "health_region": str})
    return rows.assign(
        population_60_plus=pd.Series(index=rows.index, dtype="Int64"),
        health_region_name=pd.Series(index=rows.index, dtype="str"),
    )[MUNICIPALITIES.names]
