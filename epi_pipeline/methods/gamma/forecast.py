"""Forecasts of Rt, and two ways to judge them.

Each function takes a daily series of Rt that ends on the last complete day, with NaN on the days
that have no usable estimate.
"""

from itertools import product

import numpy as np
import pandas as pd

from epi_pipeline.methods.daily import daily
from epi_pipeline.methods.gamma import rolling
from epi_pipeline.methods.gamma.diffusion import Floats, GammaDiffusion, fit_pairs, pairs
from epi_pipeline.settings.gamma import GammaOptions

DEFAULTS = GammaOptions()
FEWEST_SCORED = 30
TRAINING_DAYS = {"all": None, "last_90_days": 90}

_OK = {"status": "ok"}
_FORECAST_COLUMNS = [
    "lag_days", "origin_date", "date", "rt_now", "mean", "sd", "q025", "median", "q975",
    "p_above_1", "window_days", "xi", "lam", "baseline_q025", "baseline_q975", "status",
]  # fmt: skip
_SCORE_COLUMNS = [
    "lag_days", "method", "forecasts", "coverage", "interval_score", "absolute_error", "status",
]  # fmt: skip
_TEST_COLUMNS = [
    "lag_days", "test_days", "training", "test_start", "test_end", "xi", "lam", "pairs",
    "coverage", "status",
]  # fmt: skip


def forecast_rt(rt: pd.Series, options: GammaOptions = DEFAULTS) -> pd.DataFrame:
    """A row per lag: Rt that many days after the series' last, trained on the best window."""
    dates, values = _usable(rt)
    rows = []
    for lag in options.lags:
        row: dict[str, object] = {"lag_days": lag, "status": "no_current_rt"}
        if len(dates):
            row |= {"origin_date": dates[-1], "date": dates[-1] + pd.Timedelta(days=lag)}
            if values[-1] > 0:
                row |= _forecast(values, lag, options)
        rows.append(row)
    return pd.DataFrame(rows, columns=_FORECAST_COLUMNS)


def score_forecasts(rt: pd.Series, options: GammaOptions = DEFAULTS) -> pd.DataFrame:
    """A row per lag and method, over the past days from which every method has a forecast."""
    _, values = _usable(rt)
    rows = []
    for lag in options.lags:
        _, *chosen = rolling.choose_windows(values, lag, options)
        all_past = rolling.trailing_fits(values, lag, len(values), options.min_pairs)
        methods = {
            "gamma": rolling.gamma_intervals(values, lag, *chosen),
            "gamma_all_past": rolling.gamma_intervals(values, lag, *all_past),
            "no_change": rolling.no_change_intervals(values, lag, options),
        }
        outcome = rolling.shifted(values, -lag)
        scored = np.isfinite([made.score(outcome) for made in methods.values()]).all(axis=0)
        for method, made in methods.items():
            row = {"lag_days": lag, "method": method, "forecasts": int(scored.sum())}
            if scored.sum() < FEWEST_SCORED:
                rows.append(row | {"status": "too_few_forecasts"})
                continue
            figures = {
                "coverage": (made.lower <= outcome) & (outcome <= made.upper),
                "interval_score": made.score(outcome),
                "absolute_error": np.abs(made.centre - outcome),
            }
            rows.append(row | {name: v[scored].mean() for name, v in figures.items()} | _OK)
    return pd.DataFrame(rows, columns=_SCORE_COLUMNS)


def predictive_test(rt: pd.Series, options: GammaOptions = DEFAULTS) -> pd.DataFrame:
    """The share of the last days' pairs inside the 2 sd envelope fitted to the days before."""
    dates, values = _usable(rt)
    rows = []
    for lag, days, training in product(options.lags, options.test_days, TRAINING_DAYS):
        split = max(len(values) - days, 0)
        first = max(split - (TRAINING_DAYS[training] or split), 0)
        model, status = fit_pairs(*pairs(values[first:split], lag), lag, options.min_pairs)
        x, y = pairs(values[max(split - lag, 0) :], lag)
        row = {"lag_days": lag, "test_days": days, "training": training, "pairs": len(x)}
        if len(dates):
            row |= {"test_start": dates[split], "test_end": dates[-1]}
        if model is None or len(x) < days / 2:
            rows.append(row | {"status": "too_few_pairs" if model else status})
        else:
            rows.append(
                row | {"xi": model.xi, "lam": model.lam, "coverage": model.coverage(x, y)} | _OK
            )
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def _forecast(rt: Floats, lag: int, options: GammaOptions) -> dict[str, object]:
    now, window = rt[-1], int(rolling.choose_windows(rt, lag, options)[0][-1])
    x, y = pairs(rt[-window - lag :], lag)
    fit, status = fit_pairs(x, y, lag, options.min_pairs)
    if fit is None:
        return {"rt_now": now, "status": status}
    widening = float(rolling.widening(len(x), lag))
    model = GammaDiffusion(fit.xi / widening, fit.lam / widening, lag)
    baseline = rolling.no_change_intervals(rt, lag, options)
    return {
        "rt_now": now,
        "mean": model.ratio * now,
        "sd": model.sd,
        **dict(
            zip(("q025", "median", "q975"), model.quantile([0.025, 0.5, 0.975], now), strict=True)
        ),
        "p_above_1": 1 - float(model.cdf(1, now)),
        "window_days": min(window, len(rt)),
        "xi": model.xi,
        "lam": model.lam,
        "baseline_q025": baseline.lower[-1],
        "baseline_q975": baseline.upper[-1],
        "status": status,
    }


def _usable(rt: pd.Series) -> tuple[pd.Index, Floats]:
    rt = daily(rt, "Rt estimates", allow_unknown=True)
    return rt.index, rt.where(rt > 0).to_numpy()
