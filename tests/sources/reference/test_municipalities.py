import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.reference.municipalities import read_geography
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.tables.incidence import DATA_COVERAGE, PLACE_COVERAGE

RECIFE, OLINDA, BOM_PRINCIPIO = "2611606", "2609600", "2201919"
NEW_TOWN, SORRISO, NOVA_UBIRATA = "5101837", "5107925", "5106240"
BUILTIN = builtin_municipalities().set_index("municipality")


def towns(folder, area=()):
    return read_geography(folder, area).municipalities.set_index("municipality")


def by_year(folder):
    return read_geography(folder).population.iloc[:, :3].to_numpy().tolist()


def test_the_built_in_table_is_the_2022_census():
    assert len(BUILTIN) == 5571 and BUILTIN["population"].sum() == 203_080_756
    assert BUILTIN.loc[RECIFE, ["name", "uf", "population"]].tolist() == ["Recife", "PE", 1_488_920]
    assert (BUILTIN.index.str[:2].map(STATE_BY_CODE) == BUILTIN["uf"]).all()
    assert (BUILTIN.index.str[:2] == BUILTIN["health_region"].str[:2]).all()
    assert not BUILTIN.duplicated(["latitude", "longitude"]).any()
    assert BUILTIN["population_60_plus"].isna().all()


def test_the_built_in_table_agrees_with_an_independent_one(shared):
    other = pd.read_csv(shared / "data/reference/municipalities.csv", dtype={"municipality": str})
    other = other.set_index("municipality").sort_index()
    assert BUILTIN.index.drop(NEW_TOWN).equals(other.index)
    degrees = np.hypot(*(BUILTIN[axis] - other[axis] for axis in ("latitude", "longitude")))
    assert degrees.quantile(0.99) < 0.1
    assert towns(shared / "data/reference")["population"].sum() == 213_317_639


@given(
    st.sampled_from([BOM_PRINCIPIO, *BUILTIN.index[::7]]),
    st.sampled_from(["{0}", "{1}", "{0}.0", "{1},00", "{0:,}", "{1} {2}", "{0} - {2}", "{0:.6E}"]),
)
def test_a_code_is_the_same_however_it_is_written(code, spelling):
    text = spelling.format(int(code), int(code[:6]), BUILTIN.loc[code, "name"])
    assert codes.municipality(text) == codes.place(text) == code


def test_a_file_overrides_cell_by_cell_and_adds(folder, write):
    write(
        "Municípios.csv",
        "Código IBGE;Nome;Latitude;Longitude;População;População 60+",
        "261160;;;;1.661.017;270.000",
        "5199999;Vila Nova;-13,5;-55,15;5.772;",
        encoding="cp1252",
    )
    found = towns(folder)
    assert len(found) == 5572
    assert found.loc[RECIFE, ["population", "population_60_plus"]].tolist() == [1661017, 270000]
    assert found.loc[RECIFE, "latitude"] == BUILTIN.loc[RECIFE, "latitude"]
    assert found.loc[RECIFE, "name"] == "Recife"
    assert found.loc[OLINDA, "population"] == BUILTIN.loc[OLINDA, "population"]
    assert found.loc["5199999", ["uf", "latitude", "population"]].tolist() == ["MT", -13.5, 5772]
    assert set(towns(folder, ["PE", "PB"])["uf"]) == {"PE", "PB"}


def test_a_newer_town_takes_its_people_and_regions_from_its_parents(folder, write):
    family = [NEW_TOWN, SORRISO, NOVA_UBIRATA]
    assert BUILTIN.loc[NEW_TOWN, ["population", "health_region"]].tolist() == [5877, "51014"]
    header = "municipality,population,health_region,macro_region"
    write("municipalities.csv", header, f"{SORRISO},100000,51099,5103", f"{NOVA_UBIRATA},10000,,")
    found = towns(folder).loc[family]
    assert found["population"].sum() == 110_000 and found.loc[NEW_TOWN, "population"] == 5292
    assert found.loc[NEW_TOWN, ["health_region", "macro_region"]].tolist() == ["51099", "5103"]
    write("population.csv", "municipality,population", f"{NEW_TOWN},6000")
    assert towns(folder).loc[family, "population"].tolist() == [6000, 100_000, 10_000]


@pytest.mark.parametrize(
    "files",
    [
        {
            "population.csv": [
                "municipality,year,population",
                "2611606,2021,1661",
                "261160,2020,1653",
            ]
        },
        {"populacao.csv": ["cod_mun;pop2020;pop2021", "261160;1653;1661"]},
        {"pop.csv": ["uf,cidade,2020,2021", "Pernambuco,RECIFE,1653,1661"]},
        {
            "municipios.csv": [
                "municipio,ano,populacao",
                "Recife (PE),2020,1653",
                "261160,2021,1661",
            ]
        },
        {
            "populacao_tabnet.csv": [
                "População residente - estimativas",
                '"Município";"2020";"2021"',
                '"261160 Recife";1653;1661',
                '"260000 Município ignorado - PE";1;1',
                '"Total";1654;1662',
                " Fonte: IBGE",
            ]
        },
        {
            f"POP{year}.csv": [
                "ESTIMATIVAS DA POPULAÇÃO RESIDENTE;;;;",
                "UF;COD. UF;COD. MUNIC;NOME DO MUNICÍPIO;POPULAÇÃO ESTIMADA",
                f"PE;26;11606;Recife;{people}",
                "(1) População judicial do município.;;;;",
            ]
            for year, people in ((2020, "1653"), (2021, "1.661(1)"))
        },
    ],
    ids=["long", "wide", "names", "in municipalities", "TabNet", "IBGE, a file a year"],
)
def test_population_may_be_given_per_year(folder, write, files):
    for name, lines in files.items():
        write(name, *lines)
    assert by_year(folder) == [[RECIFE, 2020, 1653], [RECIFE, 2021, 1661]]
    assert towns(folder).loc[RECIFE, ["name", "population"]].tolist() == ["Recife", 1661]


def test_an_analysis_takes_the_nearest_year_that_each_column_has(folder, write):
    write("municipalities.csv", "municipality,population", "2611606,500")
    header = "municipality,year,population,population_60_plus"
    write("population.csv", header, "2611606,2019,100,10", "2611606,2021,200,")
    geography = read_geography(folder, ["PE"])
    connection = duckdb.connect()
    connection.register("municipalities", geography.municipalities)
    connection.register("population", geography.population)
    for table in (DATA_COVERAGE, PLACE_COVERAGE):
        connection.register(table.name, to_arrow(table, pd.DataFrame(columns=table.names)))
    people = Incidence(connection).population
    years = (None, 2010, 2020, 2021, 2030)
    assert [people([RECIFE], year=year).item() for year in years] == [500, 100, 100, 200, 200]
    others = BUILTIN.query("uf == 'PE'")["population"].drop(RECIFE).sum()
    assert people(["BR"], year=2021).item() == others + 200
    older = people([RECIFE, "PE"], "population_60_plus", 2021)
    assert older[RECIFE] == 10 and np.isnan(older["PE"])


def test_fetched_estimates_join_the_census_and_give_way_to_the_users(folder, write):
    rows = ["2611606,2025,1", "2609600,2025,2", "5101837,2025,3"]
    write("population-from-ibge-2025.csv", "municipality,year,population", *rows)
    write("municipalities.csv", "municipality,population", "2611606,500")
    geography = read_geography(folder)
    found = geography.population.set_index(["municipality", "year"])["population"]
    assert found[OLINDA].to_dict() == {2022: BUILTIN.loc[OLINDA, "population"], 2025: 2}
    assert RECIFE not in found and geography.unknown_codes == []
    assert towns(folder).loc[RECIFE, "population"] == 500


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (
            ["municipality,population", "2611607,5"],
            "line 2: municipality is '2611607'.*check digit",
        ),
        (["municipality,population", "2.61E+06,5"], "line 2: municipality is '2.61E"),
        (["municipality,population", "Bom Jesus,5"], "line 2: municipality is 'Bom Jesus'"),
        (["municipality,population", ",5"], "line 2: municipality is empty"),
        (["municipality,uf,population", "2611606,PB,5"], "line 2: uf is 'PB'"),
        (["municipality,population", "2611606,0"], "line 2: population is '0'"),
        (["municipality,population", "2611606,5", "261160,6"], "line 3 repeats 2611606"),
        (["municipality,lat,lon", "2611606,-34.88,-8.06"], "line 2: lat is .*outside Brazil"),
        (["municipality,health_region", "2611606,25001"], "line 2: health_region"),
        (["municipality,pop,pop_60", "2611606,5,6"], "line 2: pop_60 is '6', more than"),
        (["municipality,ano,pop", "2611606,21,6"], "line 2: ano is '21', not a year"),
        (["municipality,name,Pop. TCU", "2611606,Recife,6"], "'Pop. TCU' but none named"),
        (["municipality,area", "2611606,218"], "no column to use"),
        (["population", "5"], "no municipality column"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(folder, write, lines, cause):
    write("municipalities.csv", *lines)
    with pytest.raises(InputError, match=f"municipalities.csv.*{cause}"):
        read_geography(folder)
