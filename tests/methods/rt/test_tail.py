"""Rt of the last weeks, over many simulated places with a known growth rate."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt.places import rt_of_places
from epi_pipeline.settings.rt import RtOptions
from tests.methods.nowcast.simulated import SATURDAY, reports, typed_by

PLACES = [f"26{number:05}" for number in range(30)]


def by_day(cases):
    counts = cases.groupby(["onset_date", "municipality"]).size().unstack(fill_value=0)
    return counts.reindex(pd.date_range(counts.index[0], SATURDAY), fill_value=0)


def corrected(cases, options, least_share=0.05):
    result, counts = estimate_nowcast(cases, as_of=SATURDAY), by_day(typed_by(cases))
    grid = Grid.of(result.weeks, result.completeness, counts.columns)
    known = np.ones(counts.shape, dtype=bool)
    return pd.concat(rt_of_places(counts, known, grid, options, "srag", least_share))


@pytest.mark.parametrize(("growth", "truth"), [(-0.02, 0.91), (0, 1), (0.03, 1.15)])
def test_the_false_fall_is_gone_and_the_interval_holds_the_truth(growth, truth):
    cases = pd.concat(reports(30, growth, days=210, place=place) for place in PLACES)
    rows, raw = corrected(cases, RtOptions()), estimate_rt(by_day(typed_by(cases)))
    final = estimate_rt(by_day(cases))
    for days in (2, 7, 14):
        now, uncorrected, later = (
            table[table["date"] == pd.Timestamp(SATURDAY) - pd.Timedelta(days=days)]
            for table in (rows, raw, final)
        )
        assert set(now["status"]) == {"nowcast"}
        assert uncorrected["mean"].mean() < 0.92 * truth
        assert now["mean"].mean() == pytest.approx(truth, abs=0.07)
        assert ((now["q025"] < truth) & (truth < now["q975"])).mean() >= 0.9
        assert now["sd"].mean() > 1.05 * later["sd"].mean()


def test_a_window_with_almost_nothing_reported_is_masked():
    rows = corrected(reports(days=210, least=9), RtOptions())
    assert set(rows["status"].tail(4)) == {"incomplete"}
    assert rows["mean"].tail(4).isna().all()
    assert rows["status"].iloc[-14] == "nowcast"


def test_the_errors_of_the_serial_interval_and_the_nowcast_add_up():
    cases = reports(200, 0.05, days=210)
    plain, unsure = (corrected(cases, RtOptions(mean_si_error=e)).iloc[-15] for e in (0, 1))
    assert plain["status"] == unsure["status"] == "nowcast"
    assert unsure["sd"] > 1.3 * plain["sd"]


@pytest.mark.parametrize("days_early", [0, 2, 5])
def test_the_newest_day_is_not_low_on_any_weekday(days_early):
    day = SATURDAY - timedelta(days=days_early)
    cases = reports(1000, days=210, delay=9)
    result, counts = (
        estimate_nowcast(cases, as_of=day),
        by_day(typed_by(cases, day))[: pd.Timestamp(day)],
    )
    grid = Grid.of(result.weeks, result.completeness, counts.columns)
    known = np.ones(counts.shape, dtype=bool)
    rows = pd.concat(rt_of_places(counts, known, grid, RtOptions(), "srag", 0.05))
    np.testing.assert_allclose(rows["mean"].tail(3), 1, atol=0.035)
