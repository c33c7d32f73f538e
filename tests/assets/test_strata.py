"""Case definitions, viruses and age bands, from real rows and from simulated ones."""

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from epi_pipeline.api import CaseOptions, count_cases
from epi_pipeline.settings.base import LAB_RESULTS
from tests.inboxes import DAY, Department, as_on, steady
from tests.sources.srag.records import read, table

REAL = ["pandas-2020-sample.csv", "maternal-2021-2022.csv", "excel-2022.xlsx", "sinan-2010.csv"]


def expected_of(shared, name):
    rows = pd.read_csv(shared / "expected/srag_definitions.csv")
    return rows[rows["file"] == name].set_index("quantity")["value"]


@pytest.mark.parametrize("name", REAL)
def test_real_rows_give_the_counts_of_each_definition_and_each_result(shared, tmp_path, name):
    expected, path = expected_of(shared, name), shared / "data/srag" / name
    official = count_cases(path, CaseOptions(definition="infogripe", deaths_by="onset"))
    totals = official[["cases", "deaths"]].sum().tolist()
    assert totals == expected[["infogripe_cases", "infogripe_deaths"]].tolist()
    admitted = count_cases(path, CaseOptions(definition="hospitalised"))
    assert admitted["cases"].sum() == expected["hospitalised"]
    cases = read(tmp_path, path.read_bytes())[1]
    subtypes = cases["influenza_subtype"].value_counts()
    if name.startswith("sinan"):
        influenza = cases["has_influenza_a"].sum() + cases["has_influenza_b"].sum()
        assert subtypes["h1n1pdm09"] == expected["pandemic_influenza_pcr"]
        assert influenza == expected[["pandemic_influenza_pcr", "seasonal_influenza_pcr"]].sum()
        return
    found = {f"lab_{result}": (cases["lab_result"] == result).sum() for result in LAB_RESULTS}
    found |= {f"influenza_{kind}": subtypes.get(kind, 0) for kind in ("h1n1pdm09", "h3n2")}
    found |= {v: cases[f"has_{v}"].sum() for v in ("influenza_a", "influenza_b", "rhinovirus")}
    found |= {
        "covid_infogripe_lab": cases["has_sars_cov_2"].sum(),
        "rsv_test": cases["has_rsv"].sum(),
        "influenza_infogripe_lab": cases.filter(like="has_influenza").any(axis=1).sum(),
    }
    assert found == expected[list(found)].to_dict()


def test_ages_in_days_and_months_land_in_their_band(tmp_path):
    ages = [("700", "1"), ("23", "2"), ("24", "2"), ("4", "3"), ("3", ""), ("1", ""), ("65", "3")]
    rows = table(*({"NU_IDADE_N": age, "TP_IDADE": unit} for age, unit in ages))
    bands = read(tmp_path, rows)[1]["age_band"].tolist()
    assert bands == ["0-1", "0-1", "2-4", "2-4", "unknown", "0-1", "65+"]


def test_the_layout_of_2012_and_early_sivep_names_give_their_viruses(tmp_path):
    old = read(
        tmp_path,
        "DT_SIN_PRI;ID_MN_RESI;NU_IDADE_N;AMOSTRA;RES_FLUA;RES_FLUASU;RES_VSR;RES_ADNO\n"
        "15/03/2016;261160;3023;2;1;3;1;2\n15/03/2016;261160;3030;2;2;;2;2\n"
        "15/03/2016;261160;2015;1;;;;\n",
    )[1]
    assert old["lab_result"].tolist() == ["positive", "negative", "not_tested"]
    assert old["age_band"].tolist() == ["0-1", "2-4", "0-1"]
    assert old.loc[0, ["has_rsv", "has_adenovirus", "influenza_subtype"]].tolist() == [
        True,
        False,
        "h3n2",
    ]
    early = read(tmp_path, table({"POS_IF_FLU": "1", "TP_FLU_IF": "2", "IF_PARA3": "1"}))[1]
    assert early.loc[0, ["has_influenza_b", "has_parainfluenza"]].all()


def test_a_season_by_virus_and_age(cli, tmp_path):
    """Steady cases, of which 30% have RSV and 10% rhinovirus, with results that take a week."""
    everyone = steady("SE", "2024-01-01", "2024-09-28", 100, HOSPITAL=1, TOSSE=1, DISPNEIA=1)
    chance, size = np.random.default_rng(0), len(everyone)
    everyone["TOSSE"] = np.where(np.arange(size) % 10, 1, 2)
    tested, rsv, rhinovirus = chance.random((3, size)) < [[0.8], [0.375], [0.125]]
    ready = (
        everyone["DT_DIGITA"] + chance.poisson(chance.exponential(7, size)) * DAY <= "2024-09-28"
    )
    rows = everyone.assign(
        PCR_RESUL=np.select([~tested, ~ready, rsv | rhinovirus], [4, 5, 1], 2),
        PCR_VSR=np.where(tested & ready & rsv, "1", ""),
        PCR_RINO=np.where(tested & ready & rhinovirus, "1", ""),
    )
    rows = as_on("2024-09-28", rows)
    settings = 'area = ["SE"]\n[cases]\ndefinition = "infogripe"\ndeaths_by = "onset"'
    own = Department(cli, tmp_path, {"INFLUD24-30-09-2024.csv": rows}, settings)
    towns = rows["CO_MUN_RES"].unique()
    people = {0: 100, 2: 200, 5: 500, 15: 2000, 50: 600, 65: 400}
    by_age = [(town, 2024, age, n) for town in towns for age, n in people.items()]
    pd.DataFrame(by_age, columns=["municipality", "year", "age_from", "population"]).to_csv(
        own.home.reference / "population_by_age.csv", index=False
    )
    own.run("weekly_viruses", "weekly_incidence")
    counted = rows[rows["TOSSE"] == 1]

    viruses = own.query(
        "SELECT virus, sum(cases) AS n, sum(codetections) AS both FROM weekly_viruses "
        "WHERE place = 'SE' GROUP BY ALL"
    ).set_index("virus")
    found = counted[["PCR_VSR", "PCR_RINO"]] == "1"
    assert viruses["n"][["rsv", "rhinovirus"]].tolist() == found.sum().tolist()
    assert set(viruses["both"]) == {found.all(axis=1).sum()}
    testing = own.query("FROM weekly_testing WHERE place = 'SE'")
    assert testing[["positive", "negative", "not_tested", "awaiting"]].sum().tolist() == (
        counted["PCR_RESUL"].value_counts().sort_index().tolist()
    )
    assert testing.query("age_band == '15-49'")["positivity"].mean() == pytest.approx(
        0.45, abs=0.03
    )

    newest = own.query("FROM nowcast_by_virus WHERE place = 'SE' AND virus = 'rsv'").tail(3)
    assert newest["reported"].iloc[-1] < 60
    np.testing.assert_allclose(newest["estimate"], 189, rtol=0.25)
    for trends in ("trends_by_virus WHERE", "trends_by_age_band WHERE series = 'srag' AND"):
        said = own.query(f"FROM {trends} place = 'SE' AND weeks = 6")["trend"].dropna()
        assert len(said) >= 2 and "falling" not in set(said)

    bands = own.query("FROM weekly_by_age_band WHERE place = 'SE' AND week_start = '2024-06-02'")
    bands = bands.set_index("age_band")
    week = counted[counted["DT_SIN_PRI"].between("2024-06-02", "2024-06-08")]
    assert bands.at["0-1", "cases"] == (week["IDADE"] < 2).sum()
    assert bands["deaths"].sum() == (week["EVOLUCAO"] == 2).sum()
    assert bands.at["0-1", "population"] == 100 * len(towns) == 7500
    rates = bands["cases_per_100k"][["0-1", "2-4", "5-14", "15-49", "50-64", "65+"]]
    weights = np.array([3.544, 5.316, 17.29, 52.01, 13.64, 8.23])
    standardised = own.query(
        "FROM weekly_incidence WHERE place = 'SE' AND series = 'srag' AND week_start = '2024-06-02'"
    )["standardised_per_100k"]
    assert standardised.item() == pytest.approx(np.average(rates, weights=weights))

    status = own.status()
    assert f"-{len(rows) - len(counted):,}  Without the symptoms" in status
    for kind in ("xlsx", "parquet"):
        target = tmp_path / f"out.{kind}"
        printed = cli("export", "trends_by_virus", "-o", target, "--home", own.home.root).err
    about = str(list(openpyxl.load_workbook(tmp_path / "out.xlsx")["about"].values))
    for text in (status, printed, about, pq.read_schema(target).metadata[b"counted"].decode()):
        assert "`infogripe`" in text and "place of residence" in text
        assert "Release of 2024-09-30" in text


def test_files_with_no_results_or_ages_give_reasons_and_not_zeros(cli, tmp_path):
    rows = as_on("2024-06-29", steady("SE", "2024-01-01", "2024-06-29", 10)).drop(columns="IDADE")
    own = Department(cli, tmp_path, {"a.csv": rows}, 'area = ["SE"]')
    assert "Rates by age are empty" in own.run("weekly_viruses", "weekly_by_age_band")
    for name, status in (("virus", "no_lab_data"), ("age_band", "no_age_data")):
        weeks, trends = (own.query(f"FROM {kind}_by_{name}") for kind in ("nowcast", "trends"))
        assert set(weeks["status"]) == set(trends["status"]) == {status}
        assert weeks["estimate"].isna().all() and trends["trend"].isna().all()
    viruses = own.query("FROM weekly_viruses")
    assert set(viruses["status"]) == {"no_lab_data"} and viruses["cases"].isna().all()
