from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.waves import find_waves, found_rows
from epi_pipeline.settings import DEFAULT_WAVES
from tests.assets.tables import bump, by_day, seasons


def test_each_season_is_a_wave_and_the_last_is_open():
    counts = seasons()
    waves = find_waves(counts)
    assert list(waves["wave"]) == ["2023a", "2024a", "2025a"]
    assert list(waves["status"]) == ["ok", "ok", "open"]
    assert (waves["peak_date"][:2] - counts.index[[150, 515]]).abs().max().days <= 7
    assert waves.iloc[2][["peak_date", "closed_on"]].isna().all()
    assert set(waves["start_date"].dt.day_name()) == {"Sunday"}
    assert list(waves["cases"]) == [counts[w.start_date : w.end_date].sum() for w in waves.iloc]


@pytest.mark.parametrize("mean", [0, 0.1, 2, 300])
def test_a_steady_level_has_no_wave(mean):
    assert find_waves(by_day(np.random.default_rng(0).poisson(mean, 1500))).empty


@pytest.mark.parametrize("days", [0, 3, 7, 20])
def test_a_few_days_have_no_wave(days):
    assert find_waves(by_day(np.arange(days) ** 2)).empty


@pytest.mark.parametrize("seed", range(5))
def test_new_weeks_rename_nothing_and_move_no_closed_wave(seed):
    random = np.random.default_rng(seed)
    counts = by_day(random.poisson(200 * np.exp(random.normal(0, 0.06, 1400).cumsum())))
    days, values = counts.index, counts.to_numpy(float)
    final = list(found_rows(days, values))
    assert len(final) > 1
    assert all(a["end_date"] < b["start_date"] for a, b in pairwise(final))
    for stop in range(7, len(values), 7):
        for then, now in zip(found_rows(days, values[:stop]), final, strict=False):
            assert (then["wave"], then["start_date"]) == (now["wave"], now["start_date"])
            assert then == now or then["status"] == "open"


def test_unknown_days_are_no_trough_and_cut_a_wave():
    counts = by_day(bump(500, 200, 40, 300, floor=10))
    counts.iloc[190:220] = np.nan
    assert list(find_waves(counts)["status"]) == ["partial_period"] * 2
    counts.iloc[170:] = np.nan
    assert list(find_waves(counts)["status"]) == ["open"]


def test_a_rise_to_a_new_level_does_not_stay_open_for_ever():
    waves = find_waves(by_day(np.r_[np.full(100, 10), np.full(800, 40)]))
    assert list(waves["status"]) == ["ok"]


def test_the_covid_waves_are_the_paper_s(shared):
    rows = pd.read_parquet(shared / "data/counts/srag_covid_municipality_daily_2020_2022.parquet")
    counts = rows.groupby(pd.to_datetime(rows["date"]))["srag_covid"].sum()
    waves = find_waves(counts.asfreq("D", fill_value=0))
    for wave, name in zip(waves.iloc, ["wave_1", "wave_2", "wave_3"], strict=False):
        paper = DEFAULT_WAVES[name]
        assert abs(wave.start_date.date() - paper.start).days <= 21
        assert abs(wave.end_date.date() - paper.end).days <= 21
