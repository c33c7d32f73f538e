import numpy as np
import pandas as pd
import pytest

from epi_pipeline.assets.sird import rt_comparison, sird_rt
from epi_pipeline.methods.sird import fit_sird
from epi_pipeline.settings.sird import SirdOptions
from epi_pipeline.tables.reference import REPORTED
from epi_pipeline.tables.rt import RT
from epi_pipeline.tables.sir import SIR_FIT
from epi_pipeline.tables.sird import RT_COMPARISON, SIRD_RT
from tests.assets.tables import RECIFE, bump, by_day, srag_tables
from tests.support import run_step

PEOPLE = 2e7
CASES = by_day(np.random.default_rng(0).poisson(bump(300, 150, 40, 400, floor=10)))
DEATHS = CASES.shift(10, fill_value=0) // 10


def sird_epidemic():
    beta = (1.1 + 0.2 * np.cos(np.arange(400) / 45)) / 14
    nu, mu, s, i, rows = 0.97 / 14, 0.03 / 14, 1 - 5000 / PEOPLE, 5000, [(5000, 0, np.nan)]
    for rate in beta[:-1]:
        new = rate * s * i
        rows.append((new, mu * i, rate / (nu + mu) * s))
        s, i = s - new / PEOPLE, i + new - (nu + mu) * i
    cases, deaths, rt = map(by_day, np.transpose(rows))
    return cases, deaths, pd.DataFrame({"beta": beta, "nu": nu, "mu": mu, "rt": rt.shift(-1)})


def test_known_rates_are_recovered():
    cases, deaths, truth = sird_epidemic()
    fit = fit_sird(cases, deaths, PEOPLE).set_index("date")
    errors = (fit[list(truth)] / truth - 1).abs().iloc[60:-20]
    assert (errors.max() < 0.15).all()
    assert errors["rt"].median() < 0.05


def test_without_shrinkage_it_is_the_note_s_formulas():
    c, d = CASES.cumsum(), DEATHS.cumsum()
    s, r = PEOPLE - c, c.shift(14, fill_value=0) - d
    i, days = c - d - r, c >= 50
    ratios = {"beta": -s.diff().shift(-1) / (s * i / PEOPLE), "mu": d.diff().shift(-1) / i}
    ratios["nu"] = r.diff().shift(-1) / i
    t = np.arange(days.sum())
    kernel = np.exp(-(((t[:, None] - t[:-1]) / len(t) ** 0.4) ** 2) / 2)
    rates = {name: kernel @ v[days].iloc[:-1] / kernel.sum(axis=1) for name, v in ratios.items()}
    rates["rt"] = rates["beta"] / (rates["nu"] + rates["mu"]) * s[days].to_numpy() / PEOPLE
    fit = fit_sird(CASES, DEATHS, PEOPLE, SirdOptions(shrinkage=0))
    for name, expected in rates.items():
        assert fit[name].to_numpy() == pytest.approx(expected, rel=1e-6)
    shrunk = fit_sird(CASES, DEATHS, PEOPLE, SirdOptions(shrinkage=1))
    assert np.allclose(shrunk["nu"] + shrunk["mu"], 1 / 14)


def test_a_weekend_dip_barely_moves_it():
    cases, deaths, _ = sird_epidemic()
    week = np.array([1.2] * 5 + [0.6, 0.4])[cases.index.day_of_week]
    dipped, even = fit_sird(cases * week, deaths * week, PEOPLE), fit_sird(cases, deaths, PEOPLE)
    assert (dipped["rt"] / even["rt"] - 1)[50:-12].abs().max() < 0.01


def test_rt_needs_no_deaths():
    without, with_deaths = fit_sird(CASES, None, PEOPLE), fit_sird(CASES, DEATHS, PEOPLE)
    assert without["rt"].equals(with_deaths["rt"])
    assert without["mu"].isna().all()
    assert set(without["status"]) == {"no_death_data", "provisional"}


def test_a_record_that_opens_mid_epidemic_is_not_taken_for_a_surge():
    rt = fit_sird(by_day(np.full(200, 100), "2021-01-01"), None, PEOPLE)["rt"].dropna()
    assert len(rt) > 180
    assert np.allclose(rt, 1, atol=0.01)


@pytest.mark.filterwarnings("error")
def test_days_without_cases_have_no_estimate():
    fit = fit_sird(by_day(bump(400, 60, 15, 80) + bump(400, 340, 15, 80)), None, PEOPLE)
    assert set(fit["status"][150:200]) == {"few_cases"}
    assert fit["rt"][150:200].isna().all()


def test_the_step_stops_at_the_complete_days_and_prefers_reported_counts(tmp_path):
    published = (
        pd.DataFrame({"cases": CASES * 9, "deaths": DEATHS}).reset_index().assign(place="PE")
    )
    published.loc[200, "cases"] = -50
    tables = srag_tables(CASES, DEATHS, incomplete=20, death_lag=30) | {REPORTED: published}
    result = run_step(sird_rt, tmp_path, tables)
    rows = result[SIRD_RT].set_index("place")
    assert not result.failed_checks
    assert set(rows.loc["PE", "source"]) == {"reported"}
    assert rows.loc["PE", "rt"].notna().all()
    assert rows.loc["PB", "status"] == "too_few_cases"
    town = rows.loc[RECIFE].set_index("date")
    assert town["rt"].last_valid_index() == CASES.index[-21]
    assert town["mu"].last_valid_index() == CASES.index[-51]
    assert town["rt"].equals(
        fit_sird(CASES[:-20], None, 3e6).set_index("date")["rt"].reindex(town.index)
    )


@pytest.mark.parametrize(("source", "delay"), [("srag", 2), ("reported", 16)])
def test_the_comparison_moves_each_estimate_to_the_day_of_onset(tmp_path, source, delay):
    def rows(lag, name):
        spike = by_day(np.where(np.arange(100) == 50 + lag, 2, 0.8)).rename(name)
        return spike.reset_index().assign(place="PE", series="covid", status="ok", source=source)

    tables = {RT: rows(3, "mean"), SIR_FIT: rows(1, "rt_mean_7"), SIRD_RT: rows(delay, "rt")}
    aligned = run_step(rt_comparison, tmp_path, tables)[RT_COMPARISON].set_index("date")
    assert set(aligned[["cori", "sir", "sird"]].idxmax()) == {pd.Timestamp("2020-04-20")}
    assert aligned["same_side"].all()
    assert (aligned["status"] == "ok").equals(aligned[["cori", "sir", "sird"]].notna().all(axis=1))
