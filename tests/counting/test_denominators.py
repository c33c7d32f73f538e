import duckdb
import pytest

from epi_pipeline.counting.denominators import residents, residents_by_age
from epi_pipeline.sources.reference.municipalities import read_geography

FAMILY = NEW_TOWN, SORRISO, NOVA_UBIRATA = ["5101837", "5107925", "5106240"]


@pytest.fixture
def connect(tmp_path):
    rows = [f"{SORRISO},2024,{age},50000" for age in (0, 60)]
    rows += [f"{NOVA_UBIRATA},2024,{age},5000" for age in (0, 60)]
    rows += [f"{town},2026,{age},7" for town in FAMILY for age in (0, 60)]
    text = "\n".join(["municipality,year,age_from,population", *rows])
    (tmp_path / "population_by_age.csv").write_text(text)

    def call(*area):
        geography, connection = read_geography(tmp_path, area), duckdb.connect()
        for name in ("municipalities", "population", "population_by_age"):
            connection.register(name, getattr(geography, name))
        return connection

    return call


def test_a_newer_town_is_counted_once_in_every_year(connect):
    connection = connect("MT")
    assert residents(connection, "population", 2025)[FAMILY].tolist() == [5292, 95189, 9519]
    assert residents(connection, "population_60_plus", 2020)[FAMILY].sum() == 55_000
    assert residents(connection, "population", 2026)[FAMILY].tolist() == [14, 14, 14]
    assert residents(connection, "population", 2026)["5103403"] == 650_877
    bands = residents_by_age(connection, 2025).set_index(["municipality", "age_from"])["population"]
    assert bands[NEW_TOWN].to_dict() == {0: 2646, 60: 2646} and bands.sum() == 110_000
    assert residents_by_age(connection, 2027)["population"].tolist() == [7] * 6


def test_parents_keep_their_published_figures_in_an_area_without_the_newer_town(connect):
    found = residents(connect(SORRISO, NOVA_UBIRATA), "population", 2024)
    assert found.to_dict() == {SORRISO: 100_000, NOVA_UBIRATA: 10_000}
    assert residents_by_age(connect("SE"), 2024).empty
