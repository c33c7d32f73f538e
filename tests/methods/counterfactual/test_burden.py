from datetime import date

import numpy as np
import pytest

from epi_pipeline.methods.counterfactual import burden
from epi_pipeline.methods.counterfactual.baseline import baseline_forecast
from epi_pipeline.methods.counterfactual.diagnostics import (
    assess_fit,
    engle_granger,
    error_measures,
)
from epi_pipeline.methods.counterfactual.exposure import Exposure
from epi_pipeline.methods.counterfactual.noise import (
    draw_counts,
    fit_dispersion,
    fit_drift,
    with_drift,
)
from epi_pipeline.methods.counterfactual.projection import Forecast
from tests.methods.counterfactual.simulated import small, wave

EXPOSURE = Exposure(date(2021, 1, 30), exposed=np.array([12.0, 16, 9, 30]), population=50_000)


def test_months_have_their_sums_summaries_rates_and_ratios():
    rows = burden.by_month(EXPOSURE, Forecast(np.full(4, 10.0), np.full((4, 50), 10.0)))
    assert rows["month"].astype(str).tolist() == ["2021-01-01", "2021-02-01"]
    wanted = {
        "days": [2, 2],
        "observed": [28, 39],
        "attributable": [8, 19],
        "daily_min": [2, -1],
        "daily_max": [6, 20],
        "daily_mean": [4, 9.5],
        "daily_sd": [4 / 2**0.5, 21 / 2**0.5],
        "ratio": [1.4, 1.95],
        "attributable_rate": [16, 38],
        "cumulative": [8, 27],
        "cumulative_ratio": [1.4, 67 / 40],
    }
    for name, values in wanted.items():
        np.testing.assert_allclose(rows[name], values, err_msg=name)


def test_the_interval_of_a_sum_comes_from_summed_paths():
    swing = np.linspace(-5, 5, 41)
    forecast = Forecast(np.full(4, 10.0), 10 + np.array([swing, -swing, swing, -swing]))
    days = burden.by_day(EXPOSURE, forecast)
    np.testing.assert_allclose(days["upper"] - days["lower"], 9.5)
    np.testing.assert_allclose(days["cumulative_lower"], [-2.75, 8, 2.25, 27])
    np.testing.assert_allclose(burden.in_total(EXPOSURE, forecast)[["lower", "upper"]], 27)


def test_nothing_expected_has_no_ratio_and_no_population_no_rate():
    exposure = Exposure(date(2021, 1, 1), exposed=np.ones(2))
    rows = burden.by_day(exposure, Forecast(np.zeros(2), np.zeros((2, 9))))
    assert rows.filter(regex="ratio|rate").isna().all(axis=None)


def test_the_four_error_measures():
    found = error_measures(np.array([10.0, 20, 0]), np.array([12.0, 16, 1]))
    assert found == pytest.approx({"mse": 7, "rmse": 7**0.5, "mae": 7 / 3, "mape": 20})


def test_engle_granger_tells_a_fit_from_a_stranger():
    rng = np.random.default_rng(1)
    walk, stranger = rng.normal(size=(2, 300)).cumsum(axis=1)
    assert max(engle_granger(walk, walk + rng.normal(size=300)).values()) < 0.01
    assert min(engle_granger(walk, stranger).values()) > 0.05


@pytest.mark.parametrize(("gain", "status"), [(1, "ok"), (0.5, "poor_fit")])
def test_the_noise_of_small_counts_is_no_poor_fit(gain, status):
    means = wave(400) / 100
    counts = np.random.default_rng(0).poisson(means).astype(float)
    checkpoint = {"held_out": np.arange(393)[None] % 2 == 0}
    assert assess_fit(counts, gain * means[None, 7:], checkpoint, small())["status"] == status


@pytest.mark.parametrize("dispersion", [0, 0.1])
def test_dispersion_is_recovered(dispersion):
    means = np.linspace(5, 500, 20_000)
    counts = draw_counts(means, dispersion, np.random.default_rng(0))
    assert fit_dispersion(counts, means) == pytest.approx(dispersion, abs=0.005)


def test_drift_is_recovered_from_placebos_that_drifted():
    rng = np.random.default_rng(0)
    level = np.full(70, 1000.0)
    drifted = with_drift(np.tile(level[:, None], 1000), 0.001, 1000, rng)
    assert fit_drift([(path, level) for path in drifted.T]) == pytest.approx(0.001, rel=0.15)


def test_the_baseline_carries_on_a_level_and_its_weekly_pattern():
    rng = np.random.default_rng(0)
    means = np.resize([600.0, 500, 500, 500, 500, 400, 300], 154)
    expected, paths = baseline_forecast(rng.poisson(means[:140]).astype(float), 14, 200, rng)
    np.testing.assert_allclose(expected, means[140:], rtol=0.08)
    np.testing.assert_allclose(paths.mean(axis=1), expected, rtol=0.03)
