"""The steps from records to Rt, trends and weekly tables, one after another."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.assets import incidence, nowcast, rt, weekly
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.unit import units_of
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.settings import Settings
from epi_pipeline.settings.ingest import StatedCoverage
from epi_pipeline.store.home import Home
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS, NOWCAST, TRENDS
from epi_pipeline.tables.reference import MUNICIPALITIES
from epi_pipeline.tables.rt import RT, RT_ADJUSTED
from epi_pipeline.tables.weekly import WEEKLY_BY_AGE, WEEKLY_INCIDENCE
from tests.methods.nowcast.simulated import (
    FORTALEZA,
    OLINDA,
    RECIFE,
    SATURDAY,
    reports,
    rows_of,
    typed_by,
)
from tests.support import put, run_step

OWN_STEPS = (nowcast.nowcast, rt.rt_adjusted, rt.rt, weekly.weekly_incidence)
PAULISTA = "2610707"


def records(cases, source="INFLUD22"):
    number = np.arange(len(cases))
    death = (cases["onset_date"] + pd.Timedelta(days=9)).where(number % 6 == 0)
    return cases.assign(
        source=source,
        residence_code=cases["municipality"].str[:6],
        residence_uf=cases["uf"],
        age=np.where(number % 11 == 0, np.nan, number % 90),
        agent=np.where(number % 3, "covid", "unknown"),
        classified=True,
        death_date=death,
        died=death.notna(),
    )


def build_all(folder, rows, settings=None, steps=OWN_STEPS):
    places = builtin_municipalities().query(
        f"municipality in {[RECIFE, OLINDA, PAULISTA, FORTALEZA]}"
    )
    home = Home(folder).prepare()
    stated = {source: StatedCoverage(places=["PE", "CE"]) for source in set(rows["source"])}
    settings = (settings or Settings()).model_copy(update={"coverage": stated})
    put(home, MUNICIPALITIES, places.assign(population_60_plus=places["population"] // 5))
    put(home, SRAG_CASES, rows.reset_index(drop=True))
    for step in (incidence.data_coverage, incidence.daily_incidence):
        with executed(next(iter(units_of(step, home, settings)))):
            pass
    tables = {}
    for step in steps:
        result = run_step(step, folder, settings=settings)
        assert not result.failed_checks
        tables |= result.tables
    return tables


@pytest.fixture(scope="module")
def cases():
    parts = [reports(growth=0.03), reports(0.1, place=OLINDA), reports(30, place=FORTALEZA)]
    rows = pd.concat(parts, ignore_index=True)
    rows.loc[::40, "municipality"] = None
    rows.loc[::200, "uf"] = None
    return records(rows)


@pytest.fixture(scope="module")
def built(cases, tmp_path_factory):
    return build_all(tmp_path_factory.mktemp("home"), cases, Settings(as_of=SATURDAY))


def test_later_entries_are_never_read(cases, built, tmp_path):
    later = cases["entry_date"] > pd.Timestamp(SATURDAY)
    others = records(reports(500, days=20, least=20, place=PAULISTA)).assign(agent="influenza")
    assert later.sum() > 1000
    changed = build_all(tmp_path, pd.concat([cases[~later], others]), Settings(as_of=SATURDAY))
    for table, rows in built.items():
        pd.testing.assert_frame_equal(changed[table], rows)


@pytest.mark.parametrize("table", [RT, RT_ADJUSTED], ids=lambda table: table.name)
def test_recent_rt_comes_from_corrected_counts(built, table):
    for place, truth in ((RECIFE, 1.15), (FORTALEZA, 1)):
        rows = rows_of(built[table], place).set_index("date")
        complete = rows_of(built[DATA_COMPLETENESS], place)["last_complete_date"].item()
        assert set(rows["status"][:complete].tail(200)) == {"ok"}
        tail = rows[rows.index > complete]
        assert set(tail["status"]) <= {"nowcast", "incomplete"}
        tail = tail.dropna()
        assert tail.index[-1] >= pd.Timestamp(SATURDAY - timedelta(days=3))
        assert tail["mean"].mean() == pytest.approx(truth, abs=0.05)


def test_every_place_has_rt_or_a_reason(built):
    rows = built[RT][built[RT]["series"] == "srag"]
    assert set(rows["place"]) == set(built[DATA_COMPLETENESS]["place"])
    regions = rows[rows["place"].str.len() == 5]
    assert regions.groupby("place")["mean"].count().min() > 300
    for town in (OLINDA, PAULISTA):
        assert rows_of(rows, town)["status"].tolist() == ["too_few_cases"]


def test_the_trend_tells_the_growing_place_from_the_flat_one(built):
    six_weeks = built[TRENDS].query("weeks == 6 and series == 'srag'").set_index("place")
    assert six_weeks.loc[RECIFE, "trend"] == "growing"
    assert six_weeks.loc[FORTALEZA, "trend"] not in ("growing", "falling")
    assert six_weeks.loc[RECIFE, "borrowed"] == 0


def test_a_town_with_few_cases_borrows_its_rt_and_its_trend(built):
    region = builtin_municipalities().set_index("municipality")["health_region"]
    around = rows_of(built[RT_ADJUSTED], region[RECIFE]).iloc[-10]
    assert around["q025"] > 1
    for town in (OLINDA, PAULISTA):
        own = rows_of(built[RT_ADJUSTED], town).iloc[-10]
        assert own["median"] == pytest.approx(around["median"], abs=0.02)
        assert own["sd"] > around["sd"]
        trend = rows_of(built[TRENDS], town).set_index("weeks").loc[6]
        assert trend["trend"].endswith("growing")
        assert min(own["borrowed"], trend["borrowed"]) > 0.9
    assert rows_of(built[RT_ADJUSTED], "PE")["borrowed"].max() == 0


def test_just_past_a_peak_the_trend_is_todays(tmp_path):
    rows = reports(100, 0.06, delay=3)
    age = (pd.Timestamp(SATURDAY) - rows["onset_date"]).dt.days
    kept = np.random.default_rng(0).random(len(rows)) < np.exp(-0.11 * (14 - age).clip(lower=0))
    tables = build_all(tmp_path, records(typed_by(rows[kept])), steps=OWN_STEPS[:2])
    trend, newest = rows_of(tables[TRENDS]).iloc[-1], rows_of(tables[RT_ADJUSTED]).iloc[-1]
    assert (trend["weeks"], trend["turning"]) == (6, True)
    assert 0 > trend["growth_rate"] == pytest.approx(newest["growth_rate"], abs=1e-4)
    assert trend["p_growth"] == pytest.approx(newest["p_above_1"], abs=1e-3)


def test_weekly_tables_conserve_each_week_at_every_level(cases, built):
    known = typed_by(cases)
    onsets = known.groupby("onset_date").size().resample("W-SUN", closed="left", label="left").sum()
    for rows in (built[WEEKLY_INCIDENCE].query("series == 'srag'"), built[WEEKLY_BY_AGE]):
        sums = rows.pivot_table("cases", "week_start", "level", aggfunc="sum")
        assert sums.shape[1] == 4
        assert sums.eq(onsets.to_numpy(), axis=0).all(axis=None)
        unknown = rows[rows["place"].isna()].groupby("level")["cases"].sum()
        assert unknown["municipality"] == known["municipality"].isna().sum()
        assert unknown["state"] == known["uf"].isna().sum()


def test_weekly_rates_and_statuses(built):
    people = builtin_municipalities().set_index("municipality")["population"][RECIFE]
    rows = rows_of(built[WEEKLY_INCIDENCE])
    np.testing.assert_allclose(rows["cases_per_100k"], 1e5 * rows["cases"] / people)
    assert rows["status"][rows["status"] != rows["status"].shift()].tolist() == [
        "deaths_incomplete",
        "ok",
        "deaths_incomplete",
        "incomplete",
    ]
    assert rows.iloc[-1][["epi_year", "epi_week"]].tolist() == [2022, 25]
    ages = built[WEEKLY_BY_AGE].query(f"place == '{RECIFE}'")
    older = ages["age_group"] == "60+"
    expected = (1e5 * ages["cases"] / (people // 5)).where(older)
    np.testing.assert_allclose(ages["cases_per_100k"], expected)


def test_without_entry_dates_or_outcomes_nothing_is_invented(cases, tmp_path):
    rows = typed_by(cases).assign(entry_date=None, died=None, death_date=None)
    tables = build_all(tmp_path, rows)
    for table in (RT, RT_ADJUSTED):
        estimates = rows_of(tables[table], FORTALEZA)
        assert set(estimates["status"].tail(35)) == {"no_entry_dates"}
        assert estimates["mean"].tail(35).isna().all()
        assert estimates["status"].iloc[-36] == "ok"
    assert rows_of(tables[NOWCAST])["status"].iloc[-1] == "no_entry_dates"
    assert tables[WEEKLY_INCIDENCE]["deaths"].isna().all()


def test_a_gap_between_sources_is_unknown_and_not_a_fall(tmp_path):
    old = records(reports(20, days=100, last=SATURDAY - timedelta(days=240)), "INFLUD21")
    tables = build_all(
        tmp_path, pd.concat([old, records(reports(20, days=120))]), steps=OWN_STEPS[:3]
    )
    rows = rows_of(tables[RT])
    runs = rows["status"][rows["status"] != rows["status"].shift()]
    assert runs.tolist() == ["warm_up", "ok", "no_data", "warm_up", "ok"]
    assert rows["mean"].dropna().between(0.7, 1.4).all()
    rows = rows_of(tables[RT_ADJUSTED])
    assert rows["status"][rows["status"] != rows["status"].shift()].tolist() == [
        "ok",
        "no_data",
        "ok",
    ]
    assert rows["mean"].dropna().between(0.9, 1.1).all()
    assert rows_of(tables[NOWCAST])["status"].iloc[0] == "no_data"


@pytest.mark.parametrize("count", [0, 1, 9])
def test_a_tiny_home_gives_reasons(cases, tmp_path, count):
    tables = build_all(tmp_path, cases.head(count * 50).iloc[::50])
    assert tables[RT]["mean"].isna().all()
    assert tables[TRENDS]["trend"].isna().all()
    assert len(tables[DATA_COMPLETENESS]) >= 9
    assert (
        tables[WEEKLY_INCIDENCE].query("place == 'BR' and series == 'srag'")["cases"].sum() == count
    )


def test_records_that_await_classification_count_toward_their_agent(tmp_path):
    rows = records(typed_by(reports(100)))
    waited = (pd.Timestamp(SATURDAY) - rows["entry_date"]).dt.days
    rows["classified"] = waited >= np.random.default_rng(0).exponential(12, len(rows))
    rows["agent"] = np.where(rows["classified"], "covid", "unknown")
    weeks = build_all(tmp_path, rows, steps=[nowcast.nowcast])[NOWCAST]
    newest = weeks.query("place == 'BR' and series == 'covid'").sort_values("week_start")[-3:]
    np.testing.assert_allclose(newest["estimate"], 700, rtol=0.2)


def test_rsv_waits_for_its_test_and_influenza_for_its_classification(tmp_path):
    rows, random = records(typed_by(reports(200, delay=6))), np.random.default_rng(0)
    waited = (pd.Timestamp(SATURDAY) - rows["entry_date"]).dt.days
    tested, closed = (waited >= random.gamma(2, days / 2, len(rows)) for days in (2, 12))
    rsv = random.random(len(rows)) < 0.5
    rows["agent"] = np.select([rsv & tested, ~rsv & closed], ["rsv", "influenza"], "unknown")
    rows["classified"] = rows["agent"] != "unknown"
    rows["lab_result"] = np.where(tested, "positive", "awaiting")
    weeks = build_all(tmp_path, rows, steps=[nowcast.nowcast])[NOWCAST]
    for series in ("rsv", "influenza"):
        np.testing.assert_allclose(rows_of(weeks, "BR", series)["estimate"][-3:], 700, rtol=0.25)
