import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.gamma import (
    GammaDiffusion,
    fit_gamma,
    forecast_rt,
    predictive_test,
    rolling,
    score_forecasts,
)
from epi_pipeline.settings.gamma import GammaOptions
from tests.assets.tables import by_day


def noisy(*stretches):
    random = np.random.default_rng(0)
    return by_day(np.concatenate([np.exp(random.normal(0, sd, days)) for days, sd in stretches]))


def test_running_fits_equal_exact_fits_of_each_window():
    rt = noisy((300, 0.1))
    rt.iloc[150:170] = np.nan
    xi, lam = rolling.trailing_fits(rt.to_numpy(), 7, 90, 20)
    for day in (40, 180, 299):
        exact = fit_gamma(rt.iloc[max(day - 96, 0) : day + 1], 7)
        assert (xi[day], lam[day]) == pytest.approx((exact.xi, exact.lam), rel=1e-3)
    assert np.isnan(xi[:26]).all()


def test_a_past_forecast_is_the_one_that_would_have_been_published_that_day():
    rt, options = noisy((200, 0.3), (200, 0.05)), GammaOptions(lags=(7,))
    windows, *parameters = rolling.choose_windows(rt.to_numpy(), 7, options)
    replayed = rolling.gamma_intervals(rt.to_numpy(), 7, *parameters)
    baseline = rolling.no_change_intervals(rt.to_numpy(), 7, options)
    for day in (100, 250, 330):
        then = forecast_rt(rt.iloc[: day + 1], options).iloc[0]
        assert then["window_days"] == min(windows[day], day + 1)
        assert then["q975"] == pytest.approx(replayed.upper[day], rel=1e-3)
        assert then["baseline_q975"] == pytest.approx(baseline.upper[day])


def test_a_stormy_past_is_dropped_once_it_scores_badly():
    forecast = forecast_rt(noisy((400, 0.4), (150, 0.03))).set_index("lag_days").loc[1]
    assert forecast["window_days"] <= 90
    assert forecast["sd"] < 0.07


def test_intervals_hold_95_percent_of_the_model_s_own_paths():
    path = by_day(GammaDiffusion(40_000, 40_000).simulate(1.5, 3000, seed=2)[0])
    assert score_forecasts(path).query("method == 'gamma'")["coverage"].between(0.92, 0.98).all()


def test_the_interval_score_is_the_width_plus_forty_times_the_miss():
    made = rolling.Intervals(np.ones(3), np.full(3, 0.9), np.full(3, 1.1))
    assert made.score(np.array([1, 1.2, 0.85])) == pytest.approx([0.2, 4.2, 2.2])


def test_the_chance_above_one_agrees_with_the_interval():
    high = forecast_rt(1.5 * noisy((200, 0.03)))
    assert (high["q025"] > 1).all()
    assert (high["p_above_1"] > 0.975).all()
    assert list(high["date"] - high["origin_date"]) == list(pd.to_timedelta([1, 7, 15], "D"))


def test_the_predictive_test_never_trains_on_the_days_that_it_tests():
    rt = noisy((300, 0.02), (30, 0.5))
    rows = predictive_test(rt).set_index(["lag_days", "test_days", "training"])
    assert rows.loc[(7, 30, "all"), "xi"] == pytest.approx(fit_gamma(rt.iloc[:300], 7).xi)
    assert rows.loc[(7, 30, "last_90_days"), "xi"] == pytest.approx(fit_gamma(rt[210:300], 7).xi)
    assert rows.loc[(7, 30, "all"), "pairs"] == 30
    assert rows.loc[(7, 30, "all"), "coverage"] < 0.3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "status"),
    [
        ([], "no_current_rt"),
        ([*noisy((100, 0.1)), np.nan], "no_current_rt"),
        ([1.1, 0.9, 1.0], "too_few_pairs"),
        ([1.0] * 100, "no_variation"),
    ],
)
def test_no_forecast_is_invented(values, status):
    rt = by_day(np.array(values, dtype=float))
    forecast = forecast_rt(rt)
    assert set(forecast["status"]) == {status}
    assert forecast["mean"].isna().all()
    for judged in (score_forecasts(rt), predictive_test(rt)):
        assert (judged["coverage"].notna() == (judged["status"] == "ok")).all()
