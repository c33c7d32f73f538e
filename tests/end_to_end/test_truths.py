"""What the simulator planted comes out at the far end of the whole graph."""

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.sample.official import BAD_ONSETS

KEY = ["uf", "municipality", "date", "age_group", "agent"]


def overlap(found, planted):
    return len(set(found) & set(planted)) / len(set(found) | set(planted))


def test_the_bad_rows_and_no_others_are_rejected(demo):
    report = demo.query("FROM ingest_report")
    assert report["rows_rejected"].tolist() == [len(BAD_ONSETS)] * 3
    assert report["rows_kept"].sum() == len(demo.truth.records)


@pytest.mark.parametrize(("outcome", "day"), [("cases", "onset_date"), ("deaths", "death_date")])
def test_incidence_equals_the_records(demo, outcome, day):
    records = demo.truth.records.rename(columns={day: "date"}).dropna(subset="date")
    counted = demo.query(f"FROM daily_incidence WHERE {outcome} > 0")
    found = counted.fillna({"municipality": ""}).set_index(KEY)[outcome]
    assert found.to_dict() == records.fillna({"municipality": ""}).groupby(KEY).size().to_dict()


def test_rt_follows_the_true_rt_and_its_intervals_hold_it(demo):
    found = demo.query("FROM rt WHERE length(place) = 2 AND status = 'ok' AND cases >= 100")
    rows = found.merge(demo.truth.rt, on=["place", "series", "date"])
    assert len(rows) > 3000
    assert abs((rows["mean"] - rows["rt"]).mean()) < 0.01
    assert np.corrcoef(rows["mean"], rows["rt"])[0, 1] > 0.8
    assert 0.88 < rows["rt"].between(rows["q025"], rows["q975"]).mean() < 0.99


def test_rt_does_not_fall_with_the_late_reports(demo):
    found = demo.query("FROM rt WHERE length(place) = 2 AND series = 'srag' AND status = 'nowcast'")
    rows = found.merge(demo.truth.rt, on=["place", "series", "date"])
    assert set(rows["place"]) == {"BR", *demo.truth.area}
    assert abs((rows["mean"] - rows["rt"]).mean()) < 0.06
    assert rows["rt"].between(rows["q025"], rows["q975"]).mean() > 0.8


def test_the_nowcast_finds_the_cases_that_were_still_to_come(demo):
    eventual = demo.truth.eventual_records
    week = eventual["onset_date"].dt.to_period("W-SAT").dt.start_time.rename("week_start")
    truth = eventual.groupby([eventual["uf"].rename("place"), week]).size().rename("truth")
    rows = demo.query(
        "FROM nowcast WHERE series = 'srag' AND status = 'ok' AND share_reported < 0.95"
    ).join(truth, on=["place", "week_start"], how="inner")
    assert len(rows) >= 6
    error = rows[["estimate", "reported"]].sub(rows["truth"], axis=0).abs().sum()
    assert error["estimate"] < error["reported"] / 4
    assert rows["truth"].between(rows["q05"], rows["q95"]).mean() >= 2 / 3


def test_a_state_that_reports_later_is_complete_earlier(demo):
    complete = demo.query("FROM data_completeness WHERE series = 'srag'").set_index("place")
    delays = pd.Series(demo.truth.mean_delay_days)
    last = complete["last_complete_date"]
    assert last[delays.idxmax()] < last[delays.idxmin()]
    eventual = demo.truth.eventual_records
    for uf in delays.index:
        recent = eventual["onset_date"].between(last[uf] - pd.Timedelta(days=6), last[uf])
        entries = eventual.loc[recent & (eventual["uf"] == uf), "entry_date"]
        assert (entries <= pd.Timestamp(demo.truth.extracted)).mean() > 0.9


def test_trends_tell_the_growing_state_from_the_falling_one(demo):
    trends = demo.query("FROM trends WHERE series = 'srag' AND weeks = 6").set_index("place")
    assert trends.loc[["PB", "AL"], "trend"].tolist() == ["growing", "falling"]
    assert trends.loc["PE", "trend"] not in ("growing", "falling", None)


def test_the_planted_cluster_leads_its_phase(demo):
    planted = demo.truth.cluster
    scan = "phase = 'phase_2' AND outcome = 'cases'"
    (top,) = demo.query(f"FROM clusters WHERE {scan}").itertuples()
    members = demo.query(f"FROM cluster_members WHERE {scan}")["municipality"]
    assert overlap(members, planted.members) >= 0.8
    assert (top.start_date.date(), top.end_date.date()) == (
        planted.period.start,
        planted.period.end,
    )
    assert top.relative_risk == pytest.approx(planted.risk, rel=0.2)
    assert top.p_value < 0.01
    assert top.variant == demo.truth.variant_shares.loc["2020-11-01"].idxmax()


def test_the_live_cluster_is_active(demo):
    members = demo.query("FROM active_cluster_members WHERE cluster = 1")["municipality"]
    assert overlap(members, demo.truth.live_cluster.members) >= 0.6


def test_the_predominant_variants_are_the_true_ones(demo):
    shares = demo.truth.variant_shares
    clear = shares[shares.max(axis=1) > 0.7].idxmax(axis=1).rename("truth")
    rows = demo.query("FROM predominant_variants").join(clear, on="month", how="inner")
    assert len(rows) == len(clear) * len(demo.truth.area)
    assert rows["variant"].tolist() == rows["truth"].tolist()


def test_the_free_running_counterfactual_finds_the_planted_excess(demo):
    totals = demo.query("FROM counterfactual_totals").set_index(["study", "outcome", "mode"])
    excess = demo.truth.excess
    elderly = excess.query("uf == 'PE' and age_group == '60+' and onset_date <= '2021-06-30'")
    for study, planted in (("gamma_all_ages", len(excess)), ("gamma_60_plus", len(elderly))):
        found = totals.loc[study, "cases", "free_running"]
        assert found["attributable"] == pytest.approx(planted, rel=0.25)
        assert found["lower"] < planted < found["upper"]
        # Fed with the observed days, the network takes part of the excess for the norm.
        assert 0 < totals.loc[(study, "cases", "conditional"), "attributable"] < planted


def test_the_growth_curve_finds_the_peak_of_omicron(demo):
    truth = demo.truth.rt.query("place == 'BR' and series == 'covid'").set_index("date")
    peak = truth.loc["2021-12-26":"2022-05-21", "expected"].idxmax()
    (found,) = demo.query(
        "FROM growth_fits WHERE (place, series, outcome, wave) = ('BR', 'covid', 'cases', 'wave_3')"
    )["peak_date"]
    assert abs(found - peak).days <= 5


def test_the_gamma_model_expects_little_change_and_covers_its_pairs(demo):
    fits = demo.query(
        "FROM gamma_parameters WHERE wave = 'all' AND series = 'srag' AND NOT restart"
    )
    assert len(fits) == 12
    assert fits["ratio"].between(0.96, 1.02).all()
    assert fits["coverage"].between(0.9, 0.99).all()


def test_sir_returns_the_deaths_and_more_doses_save_more_lives(demo):
    deaths = demo.query("FROM sir_scenario_summary WHERE place = 'BR'").set_index("scenario")
    reported = demo.truth.reference["reported"].query("place == 'BR' and date <= '2021-12-31'")
    assert deaths.loc["observed", "deaths"] == pytest.approx(reported["deaths"].sum())
    by_doses = ["no_vaccines", "vaccines_minus_30", "observed", "vaccines_plus_10"]
    assert (np.diff(deaths.loc[by_doses, "deaths"]) < 0).all()
    doses = demo.query("SELECT sum(doses) AS n FROM sir_doses WHERE place = 'BR'")["n"].item()
    assert doses == demo.truth.reference["vaccinations"]["doses"].sum()


def test_the_other_two_estimates_of_rt_are_on_the_true_side_of_one(demo):
    truth = demo.truth.rt.query("place == 'BR' and series == 'covid'")
    middle_of_window = truth.assign(date=truth["date"] - pd.Timedelta(days=3))
    rows = demo.query("FROM rt_comparison WHERE place = 'BR'").merge(middle_of_window, on="date")
    for method in ("sir", "sird"):
        clear = rows[((rows["rt"] - 1).abs() > 0.1) & rows[method].notna()]
        assert len(clear) > 100
        assert ((clear[method] > 1) == (clear["rt"] > 1)).mean() > 0.8
