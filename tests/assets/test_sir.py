import pandas as pd
import pytest

from epi_pipeline.assets.sir import sir_fit, sir_scenarios
from epi_pipeline.assets.sird import sird_rt
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.sir import SirOptions
from epi_pipeline.sources.scenarios import with_scenario_files
from epi_pipeline.tables.reference import MOBILITY, REPORTED, VACCINATIONS
from epi_pipeline.tables.sir import (
    SIR_DOSES,
    SIR_FIT,
    SIR_MOBILITY,
    SIR_SCENARIO_SUMMARY,
    SIR_SCENARIOS,
)
from epi_pipeline.tables.sird import SIRD_RT
from tests.assets.tables import bump, by_day, srag_tables, vaccinations
from tests.support import run_step

DEATHS = by_day(bump(720, 380, 60, 8, floor=2))
AREA = {"area": ["PB", "PE"]}
DOSES = pd.concat(vaccinations("2021-01-20", 400, 2000, uf) for uf in ("PB", "PE", "SP"))


def reported(**deaths):
    return pd.concat(
        counts.rename("deaths").reset_index().assign(place=place, cases=0)
        for place, counts in deaths.items()
    )


def write(folder, name, text):
    (folder / "scenarios").mkdir(exist_ok=True)
    (folder / "scenarios" / name).write_text(text, encoding="utf-8")


def test_brazil_is_the_area_s_total_and_corrections_keep_the_published_total(tmp_path):
    corrected = DEATHS.copy()
    corrected[["2021-03-10", "2022-01-03"]] = -15
    tables = srag_tables(DEATHS, DEATHS) | {
        REPORTED: reported(BR=DEATHS * 50, PE=corrected, PB=DEATHS[30:] // 2, SP=DEATHS),
        VACCINATIONS: DOSES,
    }
    result = run_step(sir_scenarios, tmp_path, tables, Settings(**AREA))
    observed = result[SIR_SCENARIO_SUMMARY].query("scenario == 'observed'").set_index("place")
    pe, pb = corrected[:"2021"].sum(), (DEATHS[30:] // 2)[:"2021"].sum()
    assert observed["deaths"].to_dict() == pytest.approx({"BR": pe + pb, "PB": pb, "PE": pe})
    assert set(observed["source"]) == {"reported"}
    assert not result.failed_checks

    home = by_day(bump(720, 300, 80, 20)).rename("stay_home").reset_index().assign(place="PE")
    result = run_step(sir_fit, tmp_path, {MOBILITY: home}, Settings(**AREA))
    assert set(result[SIR_FIT].query("place == 'BR'")["population"]) == {4_000_000}
    assert result[SIR_DOSES].query("place == 'BR'")["doses"].sum() == 2 * 400 * 2000
    statuses = result[SIR_MOBILITY].groupby("place")["status"].first().to_dict()
    assert statuses == {"BR": "no_mobility_data", "PB": "no_mobility_data", "PE": "ok"}


def test_srag_deaths_stop_at_their_own_last_complete_day(tmp_path):
    tables = srag_tables(DEATHS[:300], DEATHS[:300], incomplete=20, death_lag=15)
    result = run_step(sir_fit, tmp_path, tables)
    fit = result[SIR_FIT].set_index("place")
    assert fit.loc["PE", "date"].max() == DEATHS.index[299 - 35]
    assert (fit.loc["PB", "status"], set(fit["source"])) == ("no_deaths", {"srag"})
    assert not result.failed_checks


def test_nothing_published_after_as_of_is_used(tmp_path):
    tables = srag_tables(DEATHS) | {REPORTED: reported(PE=DEATHS), VACCINATIONS: DOSES}
    result = run_step(sir_fit, tmp_path, tables, Settings(as_of="2021-03-01"))
    assert {result[table]["date"].max() for table in (SIR_FIT, SIR_DOSES)} == {
        pd.Timestamp("2021-03-01")
    }


def test_files_without_deaths_give_a_reason(tmp_path):
    fit = run_step(sir_fit, tmp_path, srag_tables(DEATHS))[SIR_FIT]
    rows = run_step(sir_scenarios, tmp_path)[SIR_SCENARIOS]
    assert (len(fit), len(rows)) == (3, 15)
    assert {*fit["status"], *rows["status"]} == {"no_death_data"}


def test_a_dated_table_is_the_same_scenario_as_its_settings(tmp_path):
    write(
        tmp_path,
        "plano ação.csv",
        "data;comportamento;fabricante;dose;doses;nota\n"
        "15/02/2021;1;Janssen;single;400000;mutirão\n"
        "30/03/2022;1,25;;;;\n",
    )
    campaign = {"start": "2021-02-15", "end": "2021-02-15", "manufacturer": "Janssen"}
    written = {
        "behaviour": {"2021-02-15": 1, "2022-03-30": 1.25},
        "doses": [campaign | {"dose": "single", "per_day": 400_000}],
        "dose_scale": 0.9,
    }
    state_share = written | {"place": "PE", "doses": [written["doses"][0] | {"per_day": 300_000}]}
    scenarios = {
        "plano_ação": {"dose_scale": 0.9},
        "written": written,
        "state_share": state_share,
        "astray": {"place": "SP", "effectiveness": {"Pfiser": [0.5, 0.6]}},
    }
    tables = srag_tables(DEATHS, DEATHS) | {VACCINATIONS: DOSES}
    result = run_step(sir_scenarios, tmp_path, tables, Settings(sir={"scenarios": scenarios}))
    pe = result[SIR_SCENARIO_SUMMARY].query("place == 'PE'").set_index("scenario")
    for name in ("plano_ação", "state_share"):
        assert pe.loc[name, "deaths"] == pytest.approx(pe.loc["written", "deaths"])
    assert pe.loc["plano_ação", "end_date"] == pd.Timestamp("2022-03-30")
    (offence,) = result.failed_checks.values()
    assert "outside the study area" in offence
    assert "no doses of Pfiser" in offence
    assert not result.unit.is_stale()
    write(tmp_path, "another.csv", "date,infectivity\n2021-05-01,2\n")
    assert result.unit.is_stale()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "date,behavour\n2021-01-01,1\n", "column behavour"),
        ("a.csv", "date,behaviour\n2021-01-01,-1\n", "greater than or equal to 0"),
        ("a.csv", "date,behaviour\n2021-01-01,1\n2021-01-01,2\n", "line 3"),
        ("a.csv", "date,behaviour\n2021-01-01,1\n,2\n", "line 3: the date is blank"),
        ("a.csv", "date,behaviour\n", "changes nothing"),
        ("a.csv", "date,doses\n2021-01-01,5\n", "there is no manufacturer"),
        ("a.csv", "date,vaccine,dose,doses\n2021-01-01,Pfizer,9,5\n", "line 2 has a bad value"),
        ("both.csv", "date,behaviour\n2021-01-01,1\n", "both give behaviour"),
        ("observed.csv", "date,behaviour\n2021-01-01,1\n", "built-in"),
    ],
)
def test_a_faulty_table_is_refused_by_name(tmp_path, name, text, cause):
    write(tmp_path, name, text)
    with pytest.raises(InputError, match=cause) as raised:
        with_scenario_files(SirOptions(scenarios={"both": {"behaviour": 2}}), tmp_path)
    assert name in str(raised.value)


def test_sird_goes_on_with_srag_after_the_reported_counts_end(tmp_path):
    cases = by_day(bump(400, 300, 40, 200, floor=30))
    published = pd.DataFrame({"date": cases.index[:150], "place": "PE", "cases": 900, "deaths": 9})
    tables = srag_tables(cases, cases // 5, incomplete=10) | {REPORTED: published}
    result = run_step(sird_rt, tmp_path, tables)
    rows = result[SIRD_RT].query("place == 'PE'").set_index("date").dropna(subset="rt")
    assert not result.failed_checks
    assert list(rows["source"]) == ["reported"] * 150 + ["srag"] * 240
    assert rows.loc[cases.index[260], "rt"] > 1.1 > 0.9 > rows.loc[cases.index[340], "rt"]
