"""Drawing municipalities, health regions and states as SVG paths. Loads GeoPandas."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epi_pipeline.sources.reference.boundaries import outlines

# IBGE's polyconic projection of Brazil, in metres.
PROJECTION = "EPSG:5880"
METRES_PER_UNIT = 400
TOWN_TOLERANCE_METRES, BORDER_TOLERANCE_METRES = 600, 1200
# Simplified neighbours do not quite meet. Gaps up to twice this wide are closed when they merge.
GAP_METRES = 1500


def map_shapes(places: pd.DataFrame, reference_folder: Path) -> pd.DataFrame:
    """A row per place, largest first: its `path`, and the box around its largest piece."""
    towns = outlines(reference_folder, set(places["place"]))
    towns = towns.rename(columns={"municipality": "place"})
    towns = towns.merge(places[["place", "uf", "region", "macro"]], on="place").to_crs(PROJECTION)
    towns.geometry = towns.simplify(TOWN_TOLERANCE_METRES).make_valid()
    regions = _merged(towns.assign(region=towns["region"].fillna(towns["uf"] + "?")), "region")
    states = _merged(regions, "uf")
    named = [regions[regions["place"].isin(places["place"])]]
    if towns["macro"].notna().any():
        named.append(_merged(regions.dropna(subset="macro"), "macro"))
    shapes = pd.concat([states, *named, towns])
    shapes = shapes.iloc[np.argsort(-shapes.area.to_numpy(), kind="stable")]
    rows = [
        (place, approximate, *_drawn(shape))
        for place, approximate, shape in shapes[["place", "approximate", "geometry"]].to_numpy()
        if shape.area > 0
    ]
    return pd.DataFrame(rows, columns=["place", "approximate", "path", "x0", "y0", "x1", "y1"])


def _merged(shapes: gpd.GeoDataFrame, level: str) -> gpd.GeoDataFrame:
    grown = shapes.assign(geometry=shapes.buffer(GAP_METRES, join_style="bevel"), key=shapes[level])
    merged = grown.dissolve("key", as_index=False)
    shrunk = merged.buffer(-GAP_METRES, join_style="bevel").simplify(BORDER_TOLERANCE_METRES)
    return merged.assign(place=merged["key"], approximate=False, geometry=shrunk)


def _drawn(shape: shapely.Geometry) -> tuple[str, int, int, int, int]:
    """Holes are left out: a place that lies inside another is smaller, and is drawn over it."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    pieces = sorted((part for part in parts if part.area > 0), key=lambda part: -part.area)
    metres = (shapely.get_coordinates(piece.exterior)[:-1] * [1, -1] for piece in pieces)
    rings = [np.rint(ring / METRES_PER_UNIT).astype(int) for ring in metres]
    path = "".join(
        f"M{ring[0, 0]} {ring[0, 1]}l{' '.join(map(str, np.diff(ring, axis=0).ravel().tolist()))}z"
        for ring in rings
    )
    (x0, y0), (x1, y1) = rings[0].min(axis=0).tolist(), rings[0].max(axis=0).tolist()
    return path, x0, y0, x1, y1
