"""Outlines of municipalities, for maps. Importing this module loads GeoPandas."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epi_pipeline.geography.builtin import REGION_OUTLINES_FILE, builtin_municipalities

DEGREES = "EPSG:4326"
ISLAND_RADIUS_DEGREES = 0.04


def municipal_outlines(
    given: gpd.GeoSeries, among: Collection[str] | None = None
) -> gpd.GeoDataFrame:
    """A row per municipality: `municipality`, `approximate`, and `geometry` in degrees.

    Any municipality that is not `given` is drawn as the part of its health region that lies
    nearest to its seat, and is `approximate`. With `among`, only those need be drawn.
    """
    towns = builtin_municipalities()
    real = gpd.GeoDataFrame(
        {"municipality": given.index, "approximate": False}, geometry=given.array, crs=DEGREES
    )
    lacking = ~towns["municipality"].isin(given.index)
    if among is not None:
        lacking &= towns["municipality"].isin(among)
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
