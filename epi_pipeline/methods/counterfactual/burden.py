"""Observed against expected, by day, by month and in all.

The interval of any sum comes from summing each path, never from summing daily bounds.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epi_pipeline.methods.counterfactual.exposure import Exposure
from epi_pipeline.methods.counterfactual.projection import Forecast
from epi_pipeline.methods.counterfactual.scaling import Floats

QUANTILES = (0.025, 0.975)
POWER = 0.8
PER = 100_000

# Sums an array's first axis, which is the day, into the rows of a table.
Summing = Callable[[Floats], Floats]

_RATES = {
    "observed_rate": "observed",
    "expected_rate": "expected",
    "attributable_rate": "attributable",
    "rate_lower": "lower",
    "rate_upper": "upper",
}
_CUMULATIVE = {
    "attributable": "cumulative",
    "lower": "cumulative_lower",
    "upper": "cumulative_upper",
    "ratio": "cumulative_ratio",
    "attributable_rate": "cumulative_rate",
}


def by_day(exposure: Exposure, forecast: Forecast) -> pd.DataFrame:
    low, high = _interval(forecast.expected, forecast.paths)
    return (
        _compare(exposure, forecast, lambda days: days)
        .assign(date=exposure.dates, days=exposure.step, expected_lower=low, expected_upper=high)
        .join(_cumulative(exposure, forecast, lambda days: days))
    )


def by_month(exposure: Exposure, forecast: Forecast) -> pd.DataFrame:
    months = exposure.dates.to_numpy().astype("datetime64[M]")
    names, starts, lengths = np.unique(months, return_index=True, return_counts=True)

    def monthly(days: Floats) -> Floats:
        return np.add.reduceat(days, starts)

    daily = pd.Series((exposure.exposed - forecast.expected) / exposure.step).groupby(months)
    summary = daily.agg(daily_min="min", daily_max="max", daily_mean="mean", daily_sd="std")
    return (
        _compare(exposure, forecast, monthly)
        .assign(month=names.astype("datetime64[s]"), days=lengths * exposure.step)
        .join([summary.reset_index(drop=True), _cumulative(exposure, forecast, monthly)])
    )


def in_total(exposure: Exposure, forecast: Forecast, days: int | None = None) -> pd.DataFrame:
    """One row, for all the exposed days or for at most the first `days` of them."""
    counted = len(exposure.exposed[:days]) * exposure.step
    rows = _compare(exposure, forecast, lambda values: values[:days].sum(axis=0, keepdims=True))
    return rows.assign(
        intervention=pd.Timestamp(exposure.intervention),
        end_date=pd.Timestamp(exposure.day(counted - 1)),
        days=counted,
    )


def detectable_fall(forecast: Forecast) -> float:
    """The least fall, as a share, that would leave the total under its interval 4 times in 5."""
    low, usual = np.quantile(forecast.paths.sum(axis=0), [QUANTILES[0], POWER])
    return float(1 - low / usual) if usual > 0 else np.nan


def _compare(exposure: Exposure, forecast: Forecast, summed: Summing) -> pd.DataFrame:
    observed, expected = summed(exposure.exposed), summed(forecast.expected)
    low, high = _interval(expected, summed(forecast.paths))
    columns = {
        "observed": observed,
        "expected": expected,
        "attributable": observed - expected,
        "lower": observed - high,
        "upper": observed - low,
        "ratio": _ratio(observed, expected),
        "ratio_lower": _ratio(observed, high),
        "ratio_upper": _ratio(observed, low),
    }
    per_person = PER / exposure.population if exposure.population else np.nan
    columns |= {rate: columns[count] * per_person for rate, count in _RATES.items()}
    for kind, paths in forecast.kinds.items():
        low, high = np.quantile(summed(paths), QUANTILES, axis=1)
        columns |= {f"{kind}_lower": observed - high, f"{kind}_upper": observed - low}
    return pd.DataFrame(columns)


def _cumulative(exposure: Exposure, forecast: Forecast, summed: Summing) -> pd.DataFrame:
    rows = _compare(exposure, forecast, lambda days: summed(days).cumsum(axis=0))
    return rows[list(_CUMULATIVE)].rename(columns=_CUMULATIVE)


def _interval(expected: Floats, paths: Floats) -> tuple[Floats, Floats]:
    """It always holds the mean, which is above both quantiles if nearly every path counts zero."""
    low, high = np.quantile(paths, QUANTILES, axis=1)
    return np.minimum(low, expected), np.maximum(high, expected)


def _ratio(observed: Floats, expected: Floats) -> Floats:
    return observed / np.where(expected > 0, expected, np.nan)
