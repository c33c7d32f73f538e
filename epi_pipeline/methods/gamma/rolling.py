"""Forecasts from every day of a series at once, each made from that day and earlier ones only."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from epi_pipeline.methods.gamma.diffusion import NO_SPREAD, Floats
from epi_pipeline.settings.gamma import GammaOptions

FEWEST_CHANGES = 4
MISS_RATE = 0.05
TAILS = (MISS_RATE / 2, 1 - MISS_RATE / 2)


@dataclass(frozen=True)
class Intervals:
    """Central forecasts and their 95% intervals. The last axis is the day forecast from."""

    centre: Floats
    lower: Floats
    upper: Floats

    def score(self, outcome: Floats) -> Floats:
        """The interval score (Gneiting and Raftery, 2007): the width, plus 40 times any miss."""
        miss = np.maximum(self.lower - outcome, 0) + np.maximum(outcome - self.upper, 0)
        return self.upper - self.lower + 2 / MISS_RATE * miss


def shifted(values: Floats, days: int) -> Floats:
    """The value that many days before each day, or after it if negative. NaN off the ends."""
    moved = np.full(values.shape, np.nan)
    kept = max(values.shape[-1] - abs(days), 0)
    if kept:
        if days >= 0:
            moved[..., -kept:] = values[..., :kept]
        else:
            moved[..., :kept] = values[..., -kept:]
    return moved


def widening(pairs: ArrayLike, lag: int) -> Floats:
    """What a forecast's variance is multiplied by, because xi and lam are only estimates.

    Pairs overlap, so n of them hold about n / lag separate changes. The factor makes a normal 95%
    interval as wide as Student's prediction interval from that many.
    """
    counts, at = np.unique(pairs, return_inverse=True)
    changes = np.maximum(counts / lag, FEWEST_CHANGES)
    stretch = special.stdtrit(changes - 1, TAILS[1]) / special.ndtri(TAILS[1])
    return ((1 + 1 / changes) * stretch**2)[at]


def trailing_fits(
    rt: Floats, lag: int, window: int, min_pairs: int, *, widened: bool = False
) -> tuple[Floats, Floats]:
    """xi and lam from the pairs that end in the `window` days to each day, or NaN.

    This is the paper's closed form, which needs only running sums. It differs from the exact
    solution by under 0.1% wherever the gamma's shape is above 3.
    """
    x = shifted(rt, lag)
    terms = np.array([np.where(x * rt > 0, 1, 0), x**2, x * rt, x**2 * np.log(rt / x), x**-2])
    n, xx, xy, logs, inverses = _trailing_sums(np.where(x * rt > 0, terms, 0), window)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = xx / xy
        k = (xx * np.log(slope) + logs) / lag
        xi = (n + np.sqrt(n**2 - 8 * k * inverses * lag / 6)) / (-4 * k)
    xi[(n < min_pairs) | ~(-k * lag > NO_SPREAD * n)] = np.nan
    if widened:
        xi /= widening(n, lag)
    return xi, xi * slope


def choose_windows(
    rt: Floats, lag: int, options: GammaOptions
) -> tuple[NDArray[np.int_], Floats, Floats]:
    """For each day, the window whose past forecasts have scored best, and its xi and lam.

    Only forecasts whose outcome is known by that day count. The longer window wins a tie, and a
    window with too few pairs gives way to the next longer one.
    """
    windows = np.array(options.windows[::-1])
    fits = np.array([trailing_fits(rt, lag, w, options.min_pairs, widened=True) for w in windows])
    used = np.repeat(windows[:, None], len(rt), axis=1)
    for shorter in range(1, len(windows)):
        empty = np.isnan(fits[shorter, 0])
        fits[shorter][:, empty] = fits[shorter - 1][:, empty]
        used[shorter, empty] = used[shorter - 1, empty]
    xi, lam = fits[:, 0], fits[:, 1]
    scores = shifted(_rough_intervals(rt, lag, xi, lam).score(shifted(rt, -lag)), lag)
    totals = _trailing_sums(np.where(np.isnan(scores).any(axis=0), 0, scores), options.scoring_days)
    best = np.where(np.isnan(xi), np.inf, totals.round(9)).argmin(axis=0), np.arange(len(rt))
    return used[best], xi[best], lam[best]


def gamma_intervals(rt: Floats, lag: int, xi: Floats, lam: Floats) -> Intervals:
    shape, rate = xi * rt**2 / lag, lam * rt / lag
    return Intervals(shape / rate, *(special.gammaincinv(shape, p) / rate for p in TAILS))


def no_change_intervals(rt: Floats, lag: int, options: GammaOptions) -> Intervals:
    """Rt stays as it is, give or take the size that 95% of its recent changes stayed within."""
    errors = pd.Series(np.abs(rt - shifted(rt, lag)))
    recent = errors.rolling(options.scoring_days, min(options.min_pairs, options.scoring_days))
    margin = recent.quantile(1 - MISS_RATE, interpolation="higher").to_numpy()
    return Intervals(rt, np.maximum(rt - margin, 0), rt + margin)


def _rough_intervals(rt: Floats, lag: int, xi: Floats, lam: Floats) -> Intervals:
    """Wilson and Hilferty's cube-root quantiles: close enough to rank windows, and far faster."""
    mean, spread = xi / lam * rt, lag / (9 * xi * rt**2)
    ends = (np.maximum(1 - spread + special.ndtri(p) * np.sqrt(spread), 0) ** 3 for p in TAILS)
    return Intervals(mean, *(mean * end for end in ends))


def _trailing_sums(values: Floats, window: int) -> Floats:
    totals = np.cumsum(values, axis=-1)
    return totals - np.nan_to_num(shifted(totals, window))
