"""Outlines of municipalities, for maps. Importing this module loads GeoPandas."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epi_pipeline.geography.builtin import REGION_OUTLINES_FILE, builtin_municipalities
from epi_pipeline.sources.reference.boundaries import DEGREES, read_boundaries

ISLAND_RADIUS_DEGREES = 0.04


def municipal_outlines(reference_folder: Path | None) -> gpd.GeoDataFrame:
    """The outlines in the folder, and approximate ones for the municipalities that it lacks."""
    towns = builtin_municipalities()
    if reference_folder is None:
        return _approximate_outlines(towns)
    given = read_boundaries(reference_folder)
    real = gpd.GeoDataFrame(
        {"municipality": given.index, "approximate": False}, geometry=given.array, crs=DEGREES
    )
    lacking = ~towns["municipality"].isin(given.index)
    drawn = _approximate_outlines(
        towns[towns["health_region"].isin(towns["health_region"][lacking])]
    )
    rows = pd.concat([real, drawn[~drawn["municipality"].isin(given.index)]])
    return rows.sort_values("municipality", ignore_index=True)


def _approximate_outlines(towns: pd.DataFrame) -> gpd.GeoDataFrame:
    """Each health region, shared out among its municipalities by the nearest seat."""
    regions = pd.read_csv(REGION_OUTLINES_FILE, dtype=str, index_col="health_region")["outline"]
    seats = shapely.points(towns[["longitude", "latitude"]].to_numpy())
    shapes = np.empty(len(towns), dtype=object)
    for code, members in towns.groupby("health_region").indices.items():
        region = shapely.from_wkt(regions[str(code)])
        cells = shapely.voronoi_polygons(
            shapely.multipoints(seats[members]), extend_to=region, ordered=True
        )
        shapes[members] = (
            shapely.intersection(shapely.get_parts(cells), region) if len(members) > 1 else region
        )
    # The regions' outlines leave out small islands.
    offshore = shapely.is_empty(shapes)
    shapes[offshore] = shapely.buffer(seats[offshore], ISLAND_RADIUS_DEGREES, quad_segs=3)
    rows = towns[["municipality"]].assign(approximate=True)
    return gpd.GeoDataFrame(rows, geometry=shapes, crs=DEGREES)
