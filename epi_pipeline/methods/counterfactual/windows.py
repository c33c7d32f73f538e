"""Cutting a history into windows, and splitting them so that both parts keep its dependence."""

import math

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epi_pipeline.methods.counterfactual.scaling import Floats

LONGEST_LAG_DAYS = 120
_PLAIN_DRAWS = 100


def windows_before(values: Floats, days: int) -> Floats:
    """Row i holds the `days` values that come before `values[days + i]`."""
    return sliding_window_view(values[:-1], days)


def autocorrelation(history: Floats) -> pd.DataFrame:
    """ACF and PACF from lag 1, with the 5% threshold of white noise, as R plots them."""
    from statsmodels.tsa.stattools import acf, pacf

    lags = min(len(history) // 2 - 1, LONGEST_LAG_DAYS)
    return pd.DataFrame(
        {
            "lag_days": np.arange(1, lags + 1),
            "acf": acf(history, nlags=lags)[1:],
            "pacf": pacf(history, nlags=lags, method="ldb")[1:],
            "threshold": 1.96 / math.sqrt(len(history)),
        }
    )


def dependence_days(correlations: pd.DataFrame) -> int:
    """The last lag before the autocorrelation first stops being significant. 0 for noise."""
    return int((correlations["acf"] > correlations["threshold"]).cumprod().sum())


def longest_gap(chosen: NDArray[np.bool_]) -> int:
    """The most days between one chosen window and the next, or to just beyond either end."""
    return int(np.diff(np.flatnonzero(chosen), prepend=-1, append=len(chosen)).max())


def constrained_split(
    windows: int, share: float, max_gap: int, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Which windows are held out: `share` of them at random, with no long gap in either part.

    A limit that so few held-out windows cannot meet is raised to the smallest that they can.
    """
    count = min(max(round(windows * share), 1), windows // 2)
    max_gap = max(max_gap, math.ceil((windows + 1) / (count + 1)), 2)
    for _ in range(_PLAIN_DRAWS):
        held_out = rng.permutation(windows) < count
        if max(longest_gap(held_out), longest_gap(~held_out)) <= max_gap:
            return held_out
    # The limit is tight, so deal the training windows out among the gaps instead. Each inner gap
    # starts with one, and none takes more than the limit allows.
    least = np.r_[0, np.ones(count - 1, dtype=int), 0]
    spare = windows - count - int(least.sum())
    runs = least + rng.multivariate_hypergeometric(max_gap - 1 - least, spare)
    held_out = np.zeros(windows, dtype=bool)
    held_out[np.cumsum(runs[:-1] + 1) - 1] = True
    return held_out
