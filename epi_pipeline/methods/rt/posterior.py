"""The gamma posterior of Rt. Days are the last axis of every array."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, special

from epi_pipeline.methods import serial_interval
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions

Floats = NDArray[np.float64]

QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


@dataclass(frozen=True)
class Posterior:
    """For the window that ends on each day: the gamma's parameters, and the sums behind them."""

    shape: Floats
    rate: Floats
    cases: Floats
    infectiousness: Floats


def window_sums(values: Floats, window: int) -> Floats:
    """The sum of each day and the `window - 1` before it."""
    return _look_back(values, np.ones(window))


def posterior(
    counts: Floats,
    dates: pd.DatetimeIndex,
    options: RtOptions,
    series: Series | None,
    *,
    uncertain: bool = True,
) -> Posterior:
    """Shape a + sum I and rate b + sum L over each window, where L(t) = sum w(k) I(t - k).

    With an uncertain serial interval the posterior is a mixture over its values, and the result
    is the gamma with that mixture's mean and variance.
    """
    prior_rate = options.prior_mean / options.prior_sd**2
    cases = window_sums(counts, options.window)
    shape = options.prior_mean * prior_rate + cases
    periods = serial_interval.by_day(options, series, dates)
    nodes = serial_interval.quadrature([interval for interval, _ in periods if uncertain])
    infectiousness, scale, square = np.zeros((3, *counts.shape))
    for weight, z_mean, z_sd in nodes:
        daily = np.zeros(counts.shape)
        for interval, days in periods:
            weights = serial_interval.weights_at(interval, z_mean, z_sd)
            np.copyto(daily, _look_back(counts, weights), where=days)
        total = window_sums(daily, options.window)
        if len(nodes) == 1:
            return Posterior(shape, prior_rate + total, cases, total)
        infectiousness += weight * total
        scale += weight / (prior_rate + total)
        square += weight / (prior_rate + total) ** 2
    mean = shape * scale
    variance = shape * square + shape**2 * np.maximum(square - scale**2, 0)
    return Posterior(mean**2 / variance, mean / variance, cases, infectiousness)


def summarise(shape: Floats, rate: Floats) -> dict[str, Floats]:
    """Mean, sd, quantiles and P(Rt > 1) of flat arrays of gammas."""
    # Shapes repeat, being whole counts plus the prior's, and the inverse is the costly part.
    which, distinct = pd.factorize(shape)
    quantiles = {
        name: special.gammaincinv(distinct, level)[which] / rate
        for name, level in QUANTILES.items()
    }
    return {
        "mean": shape / rate,
        "sd": np.sqrt(shape) / rate,
        **quantiles,
        "p_above_1": special.gammaincc(shape, rate),
    }


def _look_back(values: Floats, weights: Floats) -> Floats:
    """sum over k of weights(k) values(t - k), with zeros before the first day."""
    weights = weights[: max(values.shape[-1], 1)]
    origin = -(len(weights) // 2)
    return ndimage.convolve1d(values, weights, axis=-1, mode="constant", origin=origin)
