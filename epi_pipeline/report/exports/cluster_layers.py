"""Clusters as map layers, for QGIS and the like. All are in degrees on WGS 84."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epi_pipeline.store.atomic import publish, scratch_folder

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}
CRS = "EPSG:4326"
SPHERE_RADIUS_M = 6_367_000
# A cluster of one municipality has no radius, and would not be seen.
SMALLEST_CIRCLE_KM = 2.0


class Layer(StrEnum):
    CLUSTERS = "clusters"
    CIRCLES = "circles"
    MEMBERS = "members"


def cluster_layers(
    clusters: pd.DataFrame,
    members: pd.DataFrame,
    key: Sequence[str],
    places: pd.DataFrame,
    outlines: "GeoDataFrame",
) -> dict[Layer, "GeoDataFrame"]:
    """Each cluster's territory, its circle, and its municipalities. `key` names a cluster."""
    from geopandas import GeoDataFrame

    seats = places.set_index("municipality")
    inside = members.join(seats[["name", "uf"]], on="municipality").merge(
        outlines[["municipality", "approximate", "geometry"]], how="left"
    )
    inside = GeoDataFrame(inside.rename(columns={"approximate": "approximate_outline"}), crs=CRS)
    inside["approximate_outline"] = inside["approximate_outline"].fillna(True).astype(bool)
    unknown = inside.geometry.isna()
    around = seats.reindex(inside.loc[unknown, "municipality"])
    inside.loc[unknown, "geometry"] = _circles(around, np.zeros(len(around)))
    inside.geometry = inside.geometry.make_valid(method="structure", keep_collapsed=False)
    territories = inside[[*key, "approximate_outline", "geometry"]].dissolve(list(key), "any")
    circles = _circles(seats.reindex(clusters["centre"]), clusters["radius_km"].to_numpy())
    return {
        Layer.CLUSTERS: GeoDataFrame(clusters.join(territories, on=list(key)), crs=CRS),
        Layer.CIRCLES: GeoDataFrame(clusters, geometry=circles, crs=CRS),
        Layer.MEMBERS: inside,
    }


def write_layers(layers: Mapping[Layer, "GeoDataFrame"], target: Path) -> None:
    """Replace a GeoPackage, or a GeoJSON file, which takes one layer."""
    with scratch_folder(target.parent) as folder:
        staged = folder / f"layers{target.suffix.lower()}"
        for name, layer in layers.items():
            dates = {
                column: layer[column].dt.strftime("%Y-%m-%d")
                for column in layer.select_dtypes("datetime")
            }
            layer.assign(**dates).to_file(
                staged,
                driver=DRIVERS[staged.suffix],
                layer=str(name),
                index=False,
                promote_to_multi=True,
                geometry_type="MultiPolygon",
            )
        publish(staged, target)


def _circles(centres: pd.DataFrame, radii_km: np.ndarray) -> list[object]:
    """True circles on the scan's sphere. None where a centre has no coordinates."""
    from pyproj import Geod
    from shapely import Polygon

    sphere, bearings = Geod(a=SPHERE_RADIUS_M, f=0), np.linspace(360, 0, 180, endpoint=False)
    circles: list[object] = []
    for east, north, km in zip(centres["longitude"], centres["latitude"], radii_km, strict=True):
        metres = 1000 * max(km, SMALLEST_CIRCLE_KM)
        same = np.ones_like(bearings)
        rim = sphere.fwd(east * same, north * same, bearings, metres * same)
        circles.append(None if np.isnan(east + north) else Polygon(np.column_stack(rim[:2])))
    return circles
