import pytest

from epi_pipeline.assets import reference
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.sources.reference.municipalities import read_geography
from epi_pipeline.tables.reference import MUNICIPALITIES
from tests.support import run_step

RECIFE, OLINDA, CARUARU = "2611606", "2609600", "2604106"


@pytest.fixture
def regions(write):
    write(
        "health_regions.csv",
        "municipality,health_region,health_region_name,health_macroregion,health_macroregion_name",
        "2611606,26010,Recife,2607,Metropolitana",
        "2604106,26003,IV Geres,2608,Agreste",
        "2800308,28001,Aracaju,2801,Metropolitana",
    )


def area_of(folder, area):
    rows = read_geography(folder, Settings(area=area).area).municipalities
    return rows.set_index("municipality")["area"]


@pytest.mark.parametrize(
    ("entries", "code", "towns"),
    [
        (["pe", "Pernambuco", 26, "Estado de Pernambuco"], "PE", 185),
        (["Recife", "recife/pe", "Recife, Pernambuco", 2611606, "261160"], RECIFE, 1),
        (["Paraná"], "PR", 399),
        (["Paraná - RN"], "2408607", 1),
        (["São Paulo (SP)", "Município de Sao Paulo"], "3550308", 1),
        ([26010, "Região de Saúde Recife"], "26010", 20),
        (["2607", "Metropolitana - PE"], "2607", 20),
        (["Agreste", "Macrorregião do Agreste"], "2608", 32),
    ],
)
def test_a_place_is_found_by_code_or_name(folder, regions, entries, code, towns):
    for entry in entries:
        assert area_of(folder, entry).value_counts().to_dict() == {code: towns}, entry


def test_a_town_belongs_to_the_widest_entry_that_holds_it(tmp_path, regions):
    settings = Settings(area=["Olinda", 26010, "Caruaru", "Aracaju", "SE"])
    rows = run_step(reference.municipalities, tmp_path, settings=settings)[MUNICIPALITIES]
    assert rows["area"].value_counts().to_dict() == {"SE": 75, "26010": 20, CARUARU: 1}
    olinda = rows.set_index("municipality").loc[OLINDA]
    assert olinda[["macro_region", "macro_region_name"]].tolist() == ["2607", "Metropolitana"]


def test_all_of_brazil_has_no_area_and_no_macro_regions(folder):
    rows = read_geography(folder).municipalities
    assert rows[["area", "macro_region", "macro_region_name"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("Bom Jesus", r"may be 2201903 \(the municipality Bom Jesus in PI\), .* or 4302303"),
        ("São Paulo", r"may be SP \(the state\) or 3550308"),
        ("Metropolitana", r"may be 2607 \(the macro-region Metropolitana in PE\) or 2801"),
        ("Recif", r"Did you mean .*2611606"),
        ("Pernanbuco", r"Did you mean PE \(the state\)"),
        ("Recife - PB", r"Did you mean .*2611606"),
        ("2611607", "no place's code"),
        ("15 RS Maringá", "no state, municipality"),
        ("26999", "no place's code"),
    ],
)
def test_an_unknown_or_ambiguous_entry_lists_the_candidates(folder, regions, entry, cause):
    with pytest.raises(InputError, match=f"`area` has '{entry}'.*{cause}"):
        area_of(folder, [entry])


@pytest.mark.parametrize("entry", ["2607", "IV Geres"])
def test_a_region_that_needs_the_reference_table_says_so(folder, entry):
    with pytest.raises(InputError, match=r"health_regions\.csv"):
        area_of(folder, [entry])


def test_the_ministrys_regions_are_read_as_they_stand(shared):
    rows = read_geography(shared / "data/geography").municipalities
    assert rows[["health_region", "macro_region"]].nunique().tolist() == [439, 120]
    assert rows[["health_region_name", "macro_region_name"]].notna().all(axis=None)
