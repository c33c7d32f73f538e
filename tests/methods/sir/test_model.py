from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.methods.corrections import spread_corrections
from epi_pipeline.methods.sir import Epidemic, fit_sir, run_scenarios
from epi_pipeline.methods.sir.epidemic import effectiveness_of
from epi_pipeline.methods.sir.mobility import lagged_correlation
from epi_pipeline.methods.sir.vaccines import count_doses
from epi_pipeline.settings.sir import SirOptions
from tests.assets.tables import bump, by_day, vaccinations

PEOPLE = 5_000_000
DEATHS = by_day(bump(500, 380, 50, 30, floor=6))
DOSES = vaccinations("2021-01-20", 200, 10_000)
EPIDEMIC = Epidemic(DEATHS, PEOPLE, DOSES)


def scenario(epidemic=EPIDEMIC, **levers):
    result = run_scenarios(epidemic, SirOptions(scenarios={"own": levers}))
    daily = result.daily.query("scenario == 'own'").set_index("date")
    return daily, result.summary.set_index("scenario").loc["own"]


def test_the_fit_recovers_the_b_of_the_paper_s_equations_run_forward():
    days, lead = 400, 30
    b = 0.11 + 0.03 * np.cos(np.arange(days) / 40)
    s, i, new = np.ones(days), np.zeros(days), np.zeros(days)
    dates = pd.date_range("2020-06-01", periods=days)
    given = DOSES.set_index("date")["doses"].reindex(dates, fill_value=0).to_numpy() / PEOPLE
    for t in range(lead, days):
        new[t] = 1e-3 if t == lead else b[t] * s[t - 1] * i[t - 1]
        s[t] = s[t - 1] - new[t] - s[t - 14] * given[t - 14] * 0.80
        i[t] = i[t - 1] + new[t] - 0.995 * new[t - 12] - 0.005 * new[t - 21]
    deaths = pd.Series(new * 0.005 * PEOPLE, dates).shift(21, fill_value=0)
    fit = fit_sir(Epidemic(deaths, PEOPLE, DOSES)).set_index("date").reindex(dates)
    known = slice(lead + 1, days - 21)
    for name, truth in {"b": b, "s": s, "i": i, "rt": b * s * 12}.items():
        assert fit[name].to_numpy()[known] == pytest.approx(truth[known])
    assert set(fit["status"][-21:]) == {"awaiting_deaths"}
    day = fit.iloc[300]
    assert day["b_mean_28"] == pytest.approx(b[273:301].mean())
    assert day["herd_threshold"] == pytest.approx(1 - 1 / (12 * day["b_mean_28"]))
    assert day["herd_coverage"] == pytest.approx(day["herd_threshold"] / 0.89)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 60)), min_size=1, max_size=25))
def test_any_deaths_come_back_exactly_and_the_stocks_sum_to_one(bursts):
    deaths = by_day([n for gap, count in bursts for n in [0] * gap + [count]], "2020-11-01")
    epidemic = Epidemic(deaths, PEOPLE, DOSES)
    fit = fit_sir(epidemic).dropna(subset="s")
    assert np.allclose(fit[["s", "i", "r"]].sum(axis=1), 1, rtol=0, atol=1e-12)
    daily, totals = scenario(epidemic)
    assert np.allclose(daily["deaths"], deaths.reindex(daily.index, fill_value=0), atol=1e-6)
    assert totals["deaths_averted"] == 0


def test_more_deaths_than_the_fatality_rate_allows_is_a_status_with_a_remedy():
    small = Epidemic(DEATHS, 900_000, DOSES, place="RR")
    fit = fit_sir(small)
    assert fit["s"].min() > 0
    assert (fit["s"].isna() == (fit["status"] == "susceptibles_exhausted")).all()
    _, totals = scenario(small, dose_scale=0, until="2022-01-01")
    assert totals["status"] == "susceptibles_exhausted"
    assert totals["end_date"] < DEATHS.index[-1]
    assert totals["deaths"] <= 900_000 * 0.005 + 1e-6
    raised = fit_sir(small, SirOptions(fatality_rate_by_place={"RR": 0.02}))
    assert "susceptibles_exhausted" not in set(raised["status"])


def test_each_kind_of_dose_adds_its_stated_effectiveness():
    expected = {
        ("2021-02-01", "CoronaVac", "2", 300): ("2", 0.40, "ok"),
        ("2021-02-01", "Janssen", "1", 100): ("single", 0.85, "relabelled"),
        ("2021-02-01", "Pfizer", "single", 5): ("1", 0.80, "relabelled"),
        ("2021-02-02", "COVID-19 SINOVAC/BUTANTAN", "1", 5): ("1", 0.46, "ok"),
        ("2021-03-01", "Sputnik", "1", 5): ("1", 0.46, "unknown_manufacturer"),
        ("2021-03-01", "Pfizer", "2", 400): ("2", 0.15, "ok"),
        ("2021-03-01", "Pfizer", "9", 5): (None, 0, "unknown_dose"),
        ("2021-07-02", "Pfizer", "booster", 5): ("booster", 0.98 - 0.8575, "ok"),
        ("2021-07-03", "Janssen", "2", 5): ("booster", 0.98 - 0.90375, "relabelled"),
    }
    given = pd.DataFrame(list(expected), columns=["date", "manufacturer", "dose", "doses"])
    rows = count_doses(Epidemic(DEATHS, PEOPLE, given).doses, effectiveness_of(SirOptions()))
    counted, added, statuses = zip(*expected.values(), strict=True)
    assert list(rows["counted_as"].fillna("")) == [dose or "" for dose in counted]
    assert list(rows["effectiveness_added"]) == pytest.approx(added)
    assert tuple(rows["status"]) == statuses


def test_levers_that_mean_the_same_give_the_same_deaths():
    def deaths(**levers):
        return scenario(until="2021-07-01", **levers)[1]["deaths"]

    def campaign(start, end, per_day):
        return [
            {"start": start, "end": end, "manufacturer": "pfizer", "dose": 1, "per_day": per_day}
        ]

    halved = deaths(dose_scale=0.5)
    assert halved > deaths() > deaths(dose_shift_days=-90)
    assert deaths(effectiveness={"Pfizer": (0.4, 0.9)}) == pytest.approx(halved)
    assert deaths(doses=campaign("2021-01-20", "2021-08-07", 5000)) == pytest.approx(halved)
    assert deaths(dose_shift_days=-90) == pytest.approx(
        deaths(dose_scale=0, doses=campaign("2020-10-22", "2021-05-09", 10_000))
    )
    assert deaths(behaviour=0.5, infectivity=2) == pytest.approx(deaths())
    assert deaths(behaviour=1.1) == pytest.approx(deaths(infectivity={date(2020, 12, 31): 1.1}))


def test_a_change_in_behaviour_reaches_deaths_21_days_later():
    daily, totals = scenario(behaviour={date(2021, 3, 1): 0.5})
    ratio = daily["deaths"] / daily["observed_deaths"]
    assert (ratio["2021-03-21"], ratio["2021-03-22"]) == pytest.approx((1, 0.5))
    assert totals["deaths_averted"] == pytest.approx(DEATHS.sum() - daily["deaths"].sum())
    assert 0 < totals["averted_lower"] < totals["deaths_averted"] < totals["averted_upper"]
    assert totals["peak_per_million"] == pytest.approx(daily["deaths"].rolling(7).mean().max() / 5)


def test_the_range_is_that_of_whole_runs_under_the_other_assumptions():
    def total(**assumed):
        summary = run_scenarios(EPIDEMIC, SirOptions(**assumed)).summary.set_index("scenario")
        return summary.loc["no_vaccines"]

    ranged = total(fatality_factors=(2,), effectiveness_factors=())
    ends = sorted([total()["deaths"], total(fatality_rate=0.01)["deaths"]])
    assert [ranged["deaths_lower"], ranged["deaths_upper"]] == pytest.approx(ends)
    assert total(fatality_factors=(0.1,), effectiveness_factors=())["assumptions"] == 1


def test_a_scenario_runs_past_the_data_on_the_last_weeks_b():
    daily, totals = scenario(until="2021-12-01")
    assert (daily["status"] == "projected").equals(daily["observed_deaths"].isna())
    assert daily["deaths"].notna().all()
    assert totals["end_date"] == pd.Timestamp("2021-12-01")
    assert totals["baseline_deaths"] == pytest.approx(totals["deaths"])
    held = (daily["rt"] / daily["s"] / 12)["2021-06-23":]
    assert np.allclose(held, fit_sir(EPIDEMIC)["b_mean_28"].dropna().iloc[-1], rtol=0.02)
    _, variant = scenario(infectivity={date(2021, 8, 1): 1, date(2021, 12, 1): 2})
    assert variant["deaths_averted"] == pytest.approx(totals["deaths"] - variant["deaths"])
    assert variant["deaths_averted"] < -10


def test_b_can_be_a_number_or_held_at_its_start():
    daily, _ = scenario(b=0.2, behaviour=0.5)
    assert np.allclose((daily["rt"] / daily["s"] / 12)["2020-12-31":], 0.1)
    daily, _ = scenario(b="start")
    start = fit_sir(EPIDEMIC).set_index("date").loc["2020-12-30", "b_mean_28"]
    assert np.allclose((daily["rt"] / daily["s"] / 12)["2020-12-31":], start, rtol=0.02)


def test_nothing_is_projected_from_too_few_deaths():
    daily, totals = scenario(Epidemic(by_day(bump(300, 100, 20, 30)), PEOPLE), until="2021-01-31")
    assert totals["status"] == "no_base_rate"
    assert daily["deaths"]["2020-12-26":].isna().all()


def test_without_doses_vaccine_scenarios_have_no_result():
    summary = run_scenarios(Epidemic(DEATHS, PEOPLE)).summary.set_index("scenario")
    assert list(summary["deaths"].notna()) == [True, False, False, False, True]
    assert list(summary["status"]) == ["ok", *["no_vaccination_data"] * 4]


@pytest.mark.parametrize(
    ("deaths", "people", "status"),
    [
        (DEATHS[:0], PEOPLE, "no_death_data"),
        (DEATHS * 0, PEOPLE, "no_deaths"),
        (DEATHS, np.nan, "no_population"),
        (by_day([3, 4], "2023-01-01"), PEOPLE, "outside_data"),
        (DEATHS["2021":], PEOPLE, "partial_period"),
    ],
)
def test_what_cannot_be_trusted_says_why(deaths, people, status):
    epidemic = Epidemic(deaths, people, DOSES)
    assert status in set(fit_sir(epidemic)["status"])
    assert set(run_scenarios(epidemic).summary["status"]) == {status}


def test_the_correlation_finds_a_planted_lag():
    home = by_day(np.random.default_rng(0).normal(size=500))
    rows = lagged_correlation(1 - home.rolling(28).mean().shift(17), home, 42)
    assert rows[rows["most_negative"]][["lag_days", "correlation"]].to_numpy().tolist() == [
        [17, pytest.approx(-1)]
    ]


def test_the_paper_s_scenarios(shared):
    folder = shared / "data/reference"
    reported = pd.read_csv(folder / "reported.csv", parse_dates=["date"], index_col="date")
    deaths = spread_corrections(reported.query("place == 'BR'")["deaths"])
    doses = pd.read_csv(folder / "vaccinations.csv", dtype={"dose": str})
    totals = run_scenarios(Epidemic(deaths, 211_755_692, doses)).summary["deaths"]
    assert totals[0] == pytest.approx(619_056, abs=1e-3)
    assert list(totals[1:]) == pytest.approx([897_955, 595_223, 700_714, 629_416], rel=0.03)
