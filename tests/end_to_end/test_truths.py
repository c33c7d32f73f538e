"""What the simulator planted comes out at the far end of the whole graph."""

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.sample.official import BAD_ONSETS
from epi_pipeline.sample.scenario import CAUSES, RSV_PREVENTED

KEY = ["uf", "municipality", "date", "age_group", "agent"]


def overlap(demo, found, planted):
    """The people of the municipalities in both, over those of the municipalities in either."""
    people = demo.query("FROM municipalities").set_index("municipality")["population"]
    return people[[*{*found} & {*planted}]].sum() / people[[*{*found, *planted}]].sum()


def test_the_bad_rows_and_no_others_are_rejected(demo):
    report = demo.query("FROM ingest_report")
    assert report["rows_rejected"].tolist() == [len(BAD_ONSETS)] * 4
    assert report["rows_kept"].sum() == len(demo.truth.records)


@pytest.mark.parametrize(("outcome", "day"), [("cases", "onset_date"), ("deaths", "death_date")])
def test_incidence_equals_the_records(demo, outcome, day):
    records = demo.truth.records.rename(columns={day: "date"}).dropna(subset="date")
    counted = demo.query(f"FROM daily_incidence WHERE {outcome} > 0")
    found = counted.fillna({"municipality": ""}).set_index(KEY)[outcome]
    assert found.to_dict() == records.fillna({"municipality": ""}).groupby(KEY).size().to_dict()


def test_rt_follows_the_true_rt_and_its_intervals_hold_it(demo):
    found = demo.query("FROM rt WHERE length(place) = 2 AND status = 'ok'")
    rows = found.merge(demo.truth.rt.query("expected >= 15"), on=["place", "series", "date"])
    assert len(rows) > 3000
    assert abs((rows["mean"] - rows["rt"]).mean()) < 0.01
    assert np.polyfit(rows["rt"], rows["mean"], 1)[0] == pytest.approx(1, abs=0.1)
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
    assert len(rows) >= 4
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


def test_the_laboratory_s_tables_equal_the_records(demo):
    records = demo.truth.records
    viruses = demo.query("FROM weekly_viruses WHERE place = 'BR'")
    found = records["virus"].value_counts()
    found["rhinovirus"] += records["with_rhinovirus"].sum()
    assert viruses.groupby("virus")["cases"].sum().to_dict() == found.to_dict()
    assert viruses["codetections"].sum() == 2 * records["with_rhinovirus"].sum() > 0
    for table, column in (("weekly_viruses", "subtype"), ("weekly_testing", "lab_result")):
        counts = records[column].value_counts()
        totals = demo.query(f"FROM {table} WHERE place = 'BR'")[counts.index].sum()
        assert totals.to_dict() == counts.to_dict()
    assert set(counts.index) == {"positive", "negative", "awaiting", "not_tested"}


def test_the_season_stops_on_a_rise_of_influenza_and_rsv_while_covid_falls(demo):
    trends = demo.query("FROM trends WHERE place = 'BR' AND weeks = 6").set_index("series")["trend"]
    assert set(trends[["srag", "influenza", "rsv"]]) == {"growing"}
    assert trends["covid"] in ("falling", "likely_falling")
    levels = demo.query("FROM activity_levels WHERE place = 'BR' ORDER BY week_start")
    assert levels.groupby("series")["level"].last()["srag"] in ("Alerta", "Risco", "Alto risco")


def test_every_week_of_the_channel_has_three_years(demo):
    channel = demo.query("FROM endemic_channel WHERE length(place) = 2 AND epi_week < 53")
    assert set(zip(channel["years"], channel["status"], strict=True)) == {(3, "ok")}


def test_fatality_is_right_while_cases_are_open(demo):
    eventual = demo.truth.eventual_records
    april = eventual[eventual["onset_date"].between("2026-04-01", "2026-04-30")]
    (found,) = demo.query(
        "SELECT sum(deaths) / sum(followed) AS fatality, sum(deaths) / sum(cases) AS crude "
        "FROM severity WHERE (place, series, month) = ('BR', 'srag', '2026-04-01')"
    ).itertuples()
    truth = april["death_date"].notna().mean()
    assert found.fatality == pytest.approx(truth, rel=0.15)
    assert abs(found.fatality - truth) < abs(found.crude - truth)


def test_the_area_of_high_risk_leads_every_phase(demo):
    planted = demo.truth.high_risk
    tops = demo.query("FROM clusters WHERE outcome = 'cases' AND cluster = 1").set_index("phase")
    assert set(tops.index) == {"XBB", "JN_1", "2025a", "2026a"}
    members = demo.query("FROM cluster_members WHERE outcome = 'cases' AND cluster = 1")
    for _, towns in members.groupby("phase")["municipality"]:
        assert overlap(demo, towns, planted.members) >= 0.7
    assert tops.loc["2025a", "relative_risk"] == pytest.approx(planted.risk, rel=0.2)
    leading = demo.truth.variant_shares.idxmax(axis=1)
    for top in tops.loc[["XBB", "JN_1"]].itertuples():
        assert top.variant in (leading.asof(top.start_date), leading.asof(top.end_date))
    assert tops.loc["2025a", "virus"] in ("rsv", "influenza_a")


def test_the_outbreak_is_new_and_the_only_signal(demo):
    signals = demo.query("FROM cluster_history")
    assert "influenza" in set(signals["series"])
    for signal in signals.itertuples():
        assert (signal.state, signal.scan_date.date()) == ("new", demo.truth.extracted)
        assert overlap(demo, signal.members.split(), demo.truth.outbreak.members) >= 0.6
        assert signal.viruses.startswith("influenza_a")


def test_the_predominant_variants_are_the_true_ones(demo):
    shares = demo.truth.variant_shares
    clear = shares[shares.max(axis=1) > 0.7].idxmax(axis=1).rename("truth")
    rows = demo.query("FROM predominant_variants").join(clear, on="month", how="inner")
    assert len(rows) == len(clear) * len(demo.truth.area)
    assert rows["variant"].tolist() == rows["truth"].tolist()


def test_the_seasonal_study_finds_the_cases_that_the_vaccine_prevented(demo):
    totals = demo.query("FROM counterfactual_totals")
    assert set(totals["mode"]) == {"free_running", "baseline"}
    for found in totals.itertuples():
        prevented = demo.truth.prevented.query("virus == 'rsv' and onset_date <= @found.end_date")
        assert found.lower < -len(prevented) < found.upper < 0
        assert found.ratio == pytest.approx(1 - RSV_PREVENTED, abs=0.15)


@pytest.mark.parametrize(("series", "virus"), [("rsv", "rsv"), ("influenza", "influenza_a")])
def test_the_growth_curves_find_the_peak_of_each_past_season(demo, series, virus):
    peaks = demo.query(
        "FROM growth_fits WHERE (place, outcome) = ('BR', 'cases') AND series = ?", [series]
    )["peak_date"]
    for wave in CAUSES[virus].waves[:-1]:
        assert (peaks - pd.Timestamp(wave.peak)).abs().min().days <= 5


def test_the_gamma_model_expects_little_change_and_covers_its_pairs(demo):
    fits = demo.query("FROM gamma_parameters WHERE pairs > 150 AND series = 'srag' AND NOT restart")
    assert set(fits["place"]) == {"BR", *demo.truth.area}
    assert fits["ratio"].between(0.96, 1.02).all()
    assert fits["coverage"].min() > 0.9
    assert fits["coverage"].mean() == pytest.approx(0.95, abs=0.02)


def test_sir_returns_the_deaths_and_more_doses_save_more_lives(demo):
    deaths = demo.query("FROM sir_scenario_summary WHERE place = 'BR'").set_index("scenario")
    reported = demo.truth.reference["reported"].query("place == 'BR'")
    assert deaths.loc["observed", "deaths"] == pytest.approx(reported["deaths"].sum())
    assert deaths.loc["less_distancing", "deaths"] > deaths.loc["observed", "deaths"]
    by_doses = ["no_vaccines", "vaccines_minus_30", "observed", "vaccines_plus_10"]
    assert (np.diff(deaths.loc[by_doses, "deaths"]) < 0).all()
    doses = demo.query("SELECT sum(doses) AS n FROM sir_doses WHERE place = 'BR'")["n"].item()
    assert doses == demo.truth.reference["vaccinations"]["doses"].sum()


def test_the_other_two_estimates_of_rt_are_on_the_true_side_of_one(demo):
    truth = demo.truth.rt.query("place == 'BR' and series == 'covid'")
    middle_of_window = truth.assign(date=truth["date"] - pd.Timedelta(days=3))
    rows = demo.query("FROM rt_comparison WHERE place = 'BR'").merge(middle_of_window, on="date")
    # The SIR model's is worked back from two or three deaths a day.
    for method, least in (("sir", 0.7), ("sird", 0.8)):
        clear = rows[((rows["rt"] - 1).abs() > 0.1) & rows[method].notna()]
        assert len(clear) > 100
        assert ((clear[method] > 1) == (clear["rt"] > 1)).mean() > least
