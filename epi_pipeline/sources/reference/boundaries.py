"""A user's outlines of municipalities. Importing this module loads GeoPandas."""

import json
import zipfile
from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.outlines import DEGREES, municipal_outlines
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.folder import files_of, is_fetched
from epi_pipeline.sources.tabular import Wanted, read_text

_CODE = Wanted({"municipality": (*cells.CODE, "municipio", "id")})
_GIS_MARKS = (b"\x00\x00\x27\x0a", b"SQLite format 3")
_MALFORMED = (
    ValueError, LookupError, TypeError, AttributeError, RecursionError,
    shapely.errors.ShapelyError, CRSError, DataSourceError, DataLayerError,
)  # fmt: skip


def outlines(folder: Path, among: Collection[str] | None = None) -> gpd.GeoDataFrame:
    """The outlines in the folder, and approximate ones for the municipalities that it lacks."""
    return municipal_outlines(read_boundaries(folder), among)


def read_boundaries(folder: Path) -> gpd.GeoSeries:
    """The outlines in the folder, by municipality. The user's own come before those fetched."""
    paths = [path for path in files_of(folder, "boundaries") if not _goes_with_a_shapefile(path)]
    none = gpd.GeoSeries(index=pd.Index([], dtype="str"), crs=DEGREES)
    shapes = pd.concat([none, *(_read(path) for path in sorted(paths, key=is_fetched))])
    return shapes[~shapes.index.duplicated()]


def _goes_with_a_shapefile(path: Path) -> bool:
    return path.suffix.lower() != ".shp" and path.with_suffix(".shp").exists()


def _read(path: Path) -> gpd.GeoSeries:
    try:
        features = gpd.read_file(path) if _is_gis_file(path) else _read_geojson(path)
        features = features.set_crs(features.crs or DEGREES).to_crs(DEGREES)
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(
            f"{path} cannot be read as outlines ({str(error)[:100]}). Give a GeoJSON "
            "FeatureCollection, a GeoPackage or a shapefile, with a polygon for each municipality."
        ) from error
    features = features[features.geom_type.isin(["Polygon", "MultiPolygon"])]
    if features.empty:
        raise InputError(f"{path} has no polygons. Give the outline of each municipality.")
    west, south, east, north = features.total_bounds
    if not (west > -80 and east < -25 and south > -36 and north < 8):
        raise InputError(
            f"{path} has outlines outside Brazil. Save it in degrees, longitude first (EPSG:4326)."
        )
    shapes = features.geometry.make_valid(method="structure", keep_collapsed=False)
    shapes = shapes.set_axis(_municipalities(path, features))
    if shapes.index.has_duplicates:
        shapes = gpd.GeoDataFrame(geometry=shapes).dissolve(level=0).geometry
    return shapes[~shapes.is_empty]


def _is_gis_file(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".shp") for name in archive.namelist())
    with path.open("rb") as file:
        return file.read(16).startswith(_GIS_MARKS)


def _read_geojson(path: Path) -> gpd.GeoDataFrame:
    document = json.loads(read_text(path))
    features = [
        {**feature, "properties": {"id": feature.get("id"), **(feature.get("properties") or {})}}
        for feature in document["features"]
    ]
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    return gpd.GeoDataFrame.from_features(features, crs=crs)


def _municipalities(path: Path, features: gpd.GeoDataFrame) -> pd.Index:
    found = _CODE.find(list(features.columns))
    texts = features.iloc[:, found["municipality"][0]] if found else pd.Series([None])
    if texts.isna().all():
        raise InputError(
            f"{path} does not say which municipality each outline is. Give each feature a "
            "`municipality` property, with its IBGE code."
        )
    known = [codes.municipality(str(text).strip()) for text in texts]
    if None in known:
        at = known.index(None)
        raise InputError(
            f"{path}, feature {texts.index[at] + 1}: {texts.name} is "
            f"{str(texts.iloc[at])[:40]!r}, {codes.NOT_A_MUNICIPALITY}"
        )
    return pd.Index(known, dtype="str")
