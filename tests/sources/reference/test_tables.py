import pandas as pd
import pytest

from epi_pipeline.assets import reference
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.sources.reference.by_state import read_vaccinations, read_variants
from epi_pipeline.sources.reference.folder import listing
from epi_pipeline.sources.reference.mobility import read_mobility
from epi_pipeline.tables.reference import MUNICIPALITIES, REFERENCE_FILES
from tests.support import run_step

STEPS = [reference.variants, reference.vaccinations, reference.reported, reference.mobility]


def rows(table):
    return table.astype(str).to_numpy().tolist()


@pytest.mark.parametrize(
    "month",
    [
        "2021-03",
        "03/2021",
        "202103",
        "mar/21",
        "Março de 2021",
        "01/03/2021",
        "3/1/2021",
        "2021-03-17",
    ],
)
def test_a_month_may_be_written_in_many_ways(write, month):
    path = write("variantes.csv", "Mês;Estado;Variante;Amostras", f"{month};Amazonas;GAMA;12")
    assert rows(read_variants([path])) == [["2021-03-01", "AM", "Gamma", "12"]]


def test_variants_by_day_or_by_year_and_month_are_added_up(write):
    header = "date,uf,variant,samples"
    days = write(
        "a.csv", header, "2021-03-02,13,P.1,1", "2021-03-20,AM,p.1,2", "2021-03-20,BR,P.1,9"
    )
    months = write("b.csv", "ano,mes,uf,variante,n", "2021,4,AM,Ômicron,5", "2021,5,AM,Outras,")
    assert rows(read_variants([days, months])) == [
        ["2021-03-01", "AM", "P.1", "3"],
        ["2021-04-01", "AM", "Omicron", "5"],
    ]


def test_subtotals_are_not_added_to_their_parts(write):
    lines = ["2021-03,AM,Gamma,F,1", "2021-03,AM,Gamma,M,2", "2021-03,AM,Gamma,Total,3"]
    with pytest.raises(InputError, match="line 4: sexo is 'Total'"):
        read_variants([write("variants.csv", "month,uf,variant,sexo,samples", *lines)])


def test_the_national_systems_dose_labels_are_known(write):
    rows = [f"2021-03-01,SE,Janssen,{dose},{n}" for dose, n in (("D", 1), ("DA", 20), ("REF", 300))]
    found = read_vaccinations([write("vacinas.csv", "date,uf,manufacturer,dose,doses", *rows)])
    assert found.set_index("dose")["doses"].to_dict() == {"single": 1, "booster": 320}


def test_vaccines_and_doses_take_their_usual_names(folder):
    given = [
        ("COVID-19 ASTRAZENECA/FIOCRUZ - COVISHIELD", "1ª Dose", 10),
        ("Oxford", 1.0, 5),
        ("Sinovac/Butantan", "D2", 20),
        ("Johnson & Johnson", "Dose Única", 30),
        ("Comirnaty", "Dose de reforço", 40),
        ("Comirnaty", "2º Reforço", 99),
        ("Sputnik V", "segunda", 50),
    ]
    frame = pd.DataFrame(given, columns=["Vacina", "Dose", "Quantidade"])
    frame.assign(Data=pd.Timestamp("2021-10-02"), UF=26).to_excel(folder / "v.xlsx")
    said = []
    assert [row[2:] for row in rows(read_vaccinations([folder / "v.xlsx"], said.append))] == [
        ["AstraZeneca", "1", "15"],
        ["CoronaVac", "2", "20"],
        ["Janssen", "single", "30"],
        ["Pfizer", "booster", "40"],
        ["Sputnik V", "2", "50"],
    ]
    assert "99 doses are boosters after the first" in said[-1]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["2021-03-01,PE,Pfizer,1,5", "2021-03-01,PE,Pfizer,1,5"], "line 3 repeats"),
        (["2021-03-01,PE,Pfizer,meia,5"], "line 2: dose is 'meia'"),
        (["2021-03-01,PE,Pfizer,1,-5"], "line 2: doses is '-5'"),
        (["2021-03-01,Recife,Pfizer,1,5"], "line 2: uf is 'Recife'"),
        (["2021-03-01,PE,,1,5"], "line 2: manufacturer is empty"),
        (["2021-03-01,BR,Pfizer,1,5"], "only for Brazil"),
    ],
)
def test_bad_vaccinations_are_refused_with_their_line(write, lines, cause):
    path = write("vaccinations.csv", "date,uf,manufacturer,dose,doses", *lines)
    with pytest.raises(InputError, match=f"vaccinations.csv.*{cause}"):
        read_vaccinations([path])


def test_mobility_in_googles_layout_and_in_portuguese(write):
    google = write(
        "2020_BR_Region_Mobility_Report.csv",
        "country_region_code,sub_region_1,sub_region_2,metro_area,iso_3166_2_code,date,"
        "residential_percent_change_from_baseline",
        "BR,,,,,2020-04-01,18",
        "BR,State of Pernambuco,,,BR-PE,2020-04-01,19",
        "BR,State of Pernambuco,,,BR-PE,2020-04-02,",
        "BR,State of Pernambuco,Recife,,,2020-04-01,25",
    )
    own = write("mobilidade.csv", "data;uf;em casa", "13/04/2020;Paraíba;-1,5%")
    assert rows(read_mobility([google, own])) == [
        ["2020-04-01", "BR", "18.0"],
        ["2020-04-13", "PB", "-1.5"],
        ["2020-04-01", "PE", "19.0"],
    ]


def test_files_are_told_by_their_names(folder, write):
    kinds = {
        "MUNICÍPIOS.xlsx": "municipalities",
        "municipios.geojson": "boundaries",
        "População 2021.csv": "population",
        "vacinação (1).csv.gz": "vaccinations",
        "HIST_PAINEL_COVIDBR_06jul2021.zip": "reported",
        "caso_full.csv.gz": "reported",
        "cases-brazil-states.csv": "reported",
        "2021_BR_Region_Mobility_Report.csv": "mobility",
        "variants.csv.bak": None,
        "popular.csv": None,
    }
    for name in [*kinds, ".DS_Store", "~$MUNICÍPIOS.xlsx", "LEIA-ME.txt"]:
        write(name)
    assert {path.name: kind for path, kind in listing(folder).items()} == kinds


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.name)
def test_no_file_gives_an_empty_table(tmp_path, step):
    result = run_step(step, tmp_path)
    assert result[step.tables[0]].empty and not result.failed_checks


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.name)
def test_real_tables_come_through_unchanged(tmp_path, folder, shared, step):
    source, table = shared / f"data/reference/{step.name}.csv", step.tables[0]
    (folder / source.name).write_bytes(source.read_bytes())
    result = run_step(step, tmp_path, settings=Settings(area=["PE"]))
    plain = pd.read_csv(source, dtype={"dose": str}, parse_dates=[0]).sort_values(list(table.key))
    pd.testing.assert_frame_equal(result[table], plain.reset_index(drop=True), check_dtype=False)
    assert not result.failed_checks


def test_an_edit_or_a_removal_makes_only_its_own_step_stale(tmp_path, write):
    path = write("population.csv", "municipality,population", "2611606,5")
    result = run_step(reference.municipalities, tmp_path, settings=Settings(area=["PE"]))
    assert len(result[MUNICIPALITIES]) == 185
    write("mobility.csv", "date,place,stay_home")
    assert not result.unit.is_stale()
    write("population.csv", "municipality,population", "2611606,6")
    assert result.unit.is_stale()
    path.unlink()
    assert result.unit.is_stale()


def test_what_is_passed_over_raises_a_warning(tmp_path, write):
    write("population.csv", "municipality,population", "2699999,5")
    write("genomes.csv", "month,uf,variant,samples")
    days = pd.date_range("2021-01-01", periods=70)
    write("reported.csv", "date,place,cases", *(f"{d:%F},PE,{n}" for n, d in enumerate(days)))
    steps = (reference.municipalities, reference.reported, reference.reference_files)
    results = [run_step(step, tmp_path) for step in steps]
    failed = {name: text for result in results for name, text in result.failed_checks.items()}
    assert "2699999" in failed["every_given_code_is_a_municipality"]
    assert "PE never fall" in failed["counts_are_not_running_totals"]
    assert "genomes.csv" in failed["every_file_is_recognised"]
    assert results[2][REFERENCE_FILES]["status"].tolist() == ["not_recognised", "ok", "ok"]
