import json
import shutil

import geopandas as gpd
import pytest
import shapely

from epi_pipeline.errors import InputError
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.sources.reference.boundaries import outlines, read_boundaries

BOX = shapely.box(-35, -8.1, -34.9, -8)


def geojson(*features):
    listed = [
        {"type": "Feature", "properties": properties, "geometry": shape.__geo_interface__}
        for properties, shape in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def test_every_municipality_is_drawn_at_its_seat_unless_the_user_draws_it(folder, write):
    write("boundaries.geojson", geojson(({"CD_MUN": 261160}, BOX), ({"CD_MUN": "5199999"}, BOX)))
    shapes = outlines(folder).set_index("municipality")
    assert len(shapes) == 5572 and shapes.is_valid.all() and not shapes.is_empty.any()
    assert list(shapes.index[~shapes["approximate"]]) == ["2611606", "5199999"]
    towns = builtin_municipalities().set_index("municipality")
    seats = shapely.points(towns[["longitude", "latitude"]].to_numpy())
    gaps = shapely.distance(shapes.geometry[towns.index].to_numpy(), seats)
    assert (gaps > 0.05).sum() <= 1
    assert shapes.to_crs("ESRI:102033").area.sum() / 1e12 == pytest.approx(8.5, rel=0.01)


def test_own_outlines_come_before_fetched_ones_and_pieces_are_joined(folder, write):
    island = shapely.box(-33, -4, -32.9, -3.9)
    write("boundaries-from-ibge.geojson", geojson(({"municipality": "2611606"}, BOX.buffer(1))))
    write("municipios.geojson", geojson(({"id": "2611606"}, BOX), ({"id": "2611606"}, island)))
    assert read_boundaries(folder)["2611606"].equals(BOX | island)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_projected_shapefile_comes_back_in_degrees(folder, tmp_path, zipped):
    frame = gpd.GeoDataFrame({"CD_MUN": ["2611606"]}, geometry=[BOX], crs="EPSG:4674")
    where = tmp_path / "unpacked" if zipped else folder
    where.mkdir(exist_ok=True)
    frame.to_crs("EPSG:5880").to_file(where / "PE_Municipios_2022.shp")
    if zipped:
        shutil.make_archive(folder / "PE_Municipios_2022", "zip", where)
    assert read_boundaries(folder)["2611606"].bounds == pytest.approx(BOX.bounds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"features": [', "cannot be read as outlines"),
        ('{"type": "Topology"}', "cannot be read as outlines"),
        ("[1, 2]", "cannot be read as outlines"),
        (geojson(({"nome": "Recife"}, BOX)), "which municipality"),
        (geojson(({"id": "26"}, BOX)), "feature 1: id is '26'"),
        (geojson(({"id": "2611606"}, BOX.centroid)), "no polygons"),
        (geojson(({"id": "2611606"}, shapely.box(-8, -35, -7, -34))), "outside Brazil"),
    ],
    ids=["cut", "TopoJSON", "list", "no code", "states", "points", "swapped"],
)
def test_a_bad_file_is_refused(folder, write, text, cause):
    write("boundaries.geojson", text)
    with pytest.raises(InputError, match=f"boundaries.geojson.*{cause}"):
        read_boundaries(folder)
