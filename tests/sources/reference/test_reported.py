import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.errors import InputError
from epi_pipeline.geography.places import STATES
from epi_pipeline.sources.reference.reported import read_reported

PANEL = (
    "regiao;estado;municipio;coduf;codmun;codRegiaoSaude;nomeRegiaoSaude;data;semanaEpi;"
    "populacaoTCU2019;casosAcumulado;casosNovos;obitosAcumulado;obitosNovos"
)
COVID19BR_CITIES = "epi_week,date,country,state,city,ibgeID,newDeaths,deaths,newCases,totalCases"


def rows(*paths):
    table = read_reported(paths).astype(object)
    table = table.where(table.notna(), None)
    return [(p, f"{day:%m-%d}", c, d) for day, p, c, d in table.itertuples(index=False)]


def test_our_layout_in_portuguese_keeps_corrections_and_unknowns(write):
    path = write(
        "reported.csv",
        "Data;Local;Casos;Óbitos",
        "14/03/2021;Brasil;43.812;1.127",
        "14/03/2021;São Paulo;-5;",
        "14/03/2021;26;7;0",
        "14/03/2021;261160;3;1",
        "14/03/2021;26010;4;1",
    )
    assert rows(path) == [
        ("26010", "03-14", 4, 1),
        ("2611606", "03-14", 3, 1),
        ("BR", "03-14", 43812, 1127),
        ("PE", "03-14", 7, 0),
        ("SP", "03-14", -5, None),
    ]


def test_the_panels_archive_keeps_its_levels_apart(folder):
    with zipfile.ZipFile(folder / "HIST_PAINEL_COVIDBR.zip", "w") as archive:
        for part, day in enumerate(["2020-06-30", "2020-07-01"], 1):
            lines = [
                f"Brasil;;;76;;;;{day};27;210147125;9000;{100 + part};900;10",
                f"Nordeste;PE;;26;;;;{day};27;9557071;800;{20 + part};80;4",
                f"Nordeste;PE;;26;260000;;;{day};27;;70;-6;7;0",
                f"Nordeste;PE;Recife;26;261160;26010;RECIFE;{day};27;1645727;600;{part};60;2",
            ]
            archive.writestr(
                f"HIST_PAINEL_COVIDBR_2020_Parte{part}.csv", "\n".join([PANEL, *lines])
            )
    assert rows(folder / "HIST_PAINEL_COVIDBR.zip") == [
        ("2611606", "06-30", 1, 2),
        ("2611606", "07-01", 2, 2),
        ("BR", "06-30", 101, 10),
        ("BR", "07-01", 102, 10),
        ("PE", "06-30", 21, 4),
        ("PE", "07-01", 22, 4),
    ]


def test_brasil_io_full_uses_new_counts_and_no_unplaced_row_becomes_the_state(write):
    path = write(
        "caso_full.csv",
        "city,city_ibge_code,date,last_available_confirmed,last_available_deaths,place_type,state,"
        "new_confirmed,new_deaths",
        "Recife,2611606,2020-05-02,500,50,city,PE,5,1",
        "Importados/Indefinidos,,2020-05-02,30,3,city,PE,2,0",
        ",26,2020-05-02,900,90,state,PE,9,2",
    )
    assert rows(path) == [("2611606", "05-02", 5, 1), ("PE", "05-02", 9, 2)]


def test_brasil_io_running_totals_become_rises(write):
    path = write(
        "caso.csv",
        "date,state,city,place_type,confirmed,deaths,city_ibge_code",
        "2020-03-16,PE,,state,7,1,26",
        "2020-03-13,PE,,state,8,,26",
        "2020-03-12,PE,,state,2,0,26",
        "2020-03-12,PE,Recife,city,2,0,2611606",
    )
    assert rows(path) == [
        ("2611606", "03-12", 2, 0),
        ("PE", "03-12", 2, 0),
        ("PE", "03-13", 6, None),
        ("PE", "03-16", -1, 1),
    ]


def test_covid19br_total_rows_are_states_and_brazil(write):
    states = write(
        "cases-brazil-states.csv",
        "epi_week,date,country,state,city,newDeaths,deaths,newCases,totalCases,deathsMS",
        "20,2020-05-13,Brazil,PE,TOTAL,3,300,20,2000,299",
        "20,2020-05-13,Brazil,TOTAL,TOTAL,9,900,70,7000,899",
    )
    cities = write(
        "cases-brazil-cities-time.csv",
        COVID19BR_CITIES,
        "20,2020-05-13,Brazil,PE,Recife/PE,2611606,1,100,10,1000",
        "20,2020-05-13,Brazil,PE,CASO SEM LOCALIZAÇÃO DEFINIDA/PE,26,0,5,4,40",
        "20,2020-05-13,Brazil,DF,Brasília/DF,5300108,2,20,30,300",
        "20,2020-05-13,Brazil,DF,CASO SEM LOCALIZAÇÃO DEFINIDA/DF,53,1,5,6,60",
        "20,2020-05-13,Brazil,TOTAL,TOTAL,0,9,900,70,7000",
    )
    towns = [("2611606", "05-13", 10, 1), ("5300108", "05-13", 30, 2)]
    wholes = [("BR", "05-13", 70, 9), ("DF", "05-13", 36, 3)]
    assert rows(cities) == towns + wholes
    assert rows(cities, states) == [*towns, *wholes, ("PE", "05-13", 20, 3)]


def test_brazil_is_summed_only_over_all_states_and_while_all_report(write):
    lines = ["data,uf,casos,obitos", "2021-03-02,AC,5,5", *(f"2021-03-01,{s},2,1" for s in STATES)]
    assert [r for r in rows(write("reported.csv", *lines)) if r[0] == "BR"] == [
        ("BR", "03-01", 54, 27)
    ]
    assert "BR" not in {row[0] for row in rows(write("reported.csv", *lines[:-1]))}


@settings(max_examples=15)
@given(st.lists(st.integers(-50, 500), min_size=2, max_size=20), st.data())
def test_running_totals_split_over_files_give_the_daily_counts(tmp_path_factory, daily, data):
    days = pd.date_range("2021-01-01", periods=len(daily))
    totals = pd.DataFrame({"date": days, "place": "PE", "cum_cases": pd.Series(daily).cumsum()})
    cut = data.draw(st.integers(1, len(daily) - 1))
    paths = [tmp_path_factory.mktemp("reported") / "reported.csv" for _ in range(2)]
    totals[cut:][::-1].to_csv(paths[0])
    totals[: cut + 1].to_csv(paths[1], sep=";", index=False)
    assert read_reported(paths)["cases"].tolist() == daily


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (
            ["date,place,cases", "2021-03-01,PE,1", "2021-03-01,26,2"],
            "line 3 repeats PE, 2021-03-01",
        ),
        (["date,place,cases", "2021-03-01,Recife,1"], "line 2: place is 'Recife'"),
        (["date,place,cases", "2021-03-01,PE,1", "2021-03-02,,1"], "line 3: place is empty"),
        (["date,place,cases", "2021-03-01,PE,1.5"], "line 2: cases is '1.5'"),
        (["date,cases", "2021-03-01,1"], "no place column"),
        (["date,place,tests", "2021-03-01,PE,1"], "no cases or deaths column"),
        ([PANEL, "Norte;XX;;11;;;;2020-06-30;27;1;1;1;1;1"], "line 2: estado is 'XX'"),
        ([PANEL, "Norte;RO;;11;;;;2020-06-31;27;1;1;1;1;1"], "line 2: data is '2020-06-31'"),
        ([PANEL, "Norte;RO;;11;;;;2020-06-30;27;1;1;x;1;1"], "line 2: casosNovos is 'x'"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(write, lines, cause):
    with pytest.raises(InputError, match=f"reported.csv.*{cause}"):
        read_reported([write("reported.csv", *lines)])
