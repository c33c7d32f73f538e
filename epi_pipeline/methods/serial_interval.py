"""The serial interval as daily weights: discretised, uncertain, and changing with the period."""

from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions, SerialInterval, SerialIntervalRule

PUBLISHED = (
    # Cowling and others (2009)
    SerialIntervalRule(series="influenza", mean_si=3.6, sd_si=1.6),
    # Vink and others (2014)
    SerialIntervalRule(series="rsv", mean_si=7.5, sd_si=2.1),
    # Backer and others (2022), from the start of Brazil's Omicron wave
    SerialIntervalRule(series="covid", start=date(2021, 12, 26), mean_si=3.5, sd_si=2.4),
)
# Cori's Rt keeps the papers' one serial interval through the years that they study.
AFTER_THE_PAPERS = date(2023, 1, 1)

# The weights stop where less than this is left, which is below the rounding of any count.
NEGLIGIBLE_TAIL = 1e-17
LONGEST_DAYS = 4000

# Gauss-Hermite nodes for an uncertain mean and an uncertain standard deviation.
MEAN_NODES, SD_NODES = 5, 3


@lru_cache(maxsize=256)
def discretise(mean: float, sd: float) -> NDArray[np.float64]:
    """w(0), w(1), ... of one day plus a gamma variable (Cori and others, 2013), not renormalised.

    w(k) is the second difference at k - 1 of E[max(X - x, 0)]. Written with upper tails like
    this, it keeps its precision far from the mean, where the usual form is rounding noise.
    """
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    length = min(int(special.gammainccinv(shape, NEGLIGIBLE_TAIL) * scale) + 3, LONGEST_DAYS)
    x = np.arange(-2.0, length + 1)
    z = np.maximum(x, 0) / scale
    excess = shape * scale * special.gammaincc(shape + 1, z) - x * special.gammaincc(shape, z)
    weights = np.maximum(np.diff(excess, 2), 0)
    weights[0] = 0
    weights.setflags(write=False)
    return weights


def days_holding(interval: SerialInterval, share: float) -> int:
    """The number of days within which that share of serial intervals falls."""
    return int(np.searchsorted(np.cumsum(discretise(interval.mean_si, interval.sd_si)), share))


def published(options: RtOptions, series: Series | None) -> tuple[SerialIntervalRule, ...]:
    """The series' own serial intervals, unless they are turned off, with the user's errors."""
    errors = options.model_dump(include={"mean_si_error", "sd_si_error"})
    own = [rule for rule in PUBLISHED if options.by_virus and rule.series == series]
    return tuple(rule.model_copy(update=errors) for rule in own)


def by_day(
    options: RtOptions, series: Series | None, dates: pd.DatetimeIndex, *, always: bool = False
) -> list[tuple[SerialInterval, NDArray[np.bool_]]]:
    """Each serial interval in use, with the days of onset whose cases it explains.

    Any rule of the user's wins over the `published` ones. Unless `always`, those hold only after
    the papers' years.
    """
    rules = [rule for rule in options.serial_intervals if rule.series in (None, series)]
    rules.sort(key=lambda rule: rule.precedence)
    later = {} if always else {"start": AFTER_THE_PAPERS}
    rules[:0] = [rule.model_copy(update=later) for rule in published(options, series)]
    days = dates.to_numpy().astype("datetime64[D]")
    chosen = np.zeros(len(days), dtype=int)
    for number, rule in enumerate(rules, 1):
        first, last = map(np.datetime64, rule.days)
        chosen[(days >= first) & (days <= last)] = number
    intervals: list[SerialInterval] = [options, *rules]
    return [(intervals[number], chosen == number) for number in np.unique(chosen)]


def quadrature(intervals: list[SerialInterval]) -> list[tuple[float, float, float]]:
    """Weights, with the standard scores of the mean and the sd, that average over their errors."""
    means = _nodes(MEAN_NODES if any(i.mean_si_error for i in intervals) else 1)
    sds = _nodes(SD_NODES if any(i.sd_si_error for i in intervals) else 1)
    return [(u * v, z_mean, z_sd) for z_mean, u in means for z_sd, v in sds]


def weights_at(interval: SerialInterval, z_mean: float, z_sd: float) -> NDArray[np.float64]:
    """The weights at those standard scores. Errors are log-normal, so every value is valid."""
    mean = 1 + _lognormal(interval.mean_si - 1, interval.mean_si_error, z_mean)
    return discretise(mean, _lognormal(interval.sd_si, interval.sd_si_error, z_sd))


def _nodes(count: int) -> list[tuple[float, float]]:
    scores, weights = special.roots_hermitenorm(count)
    return list(zip(scores.tolist(), (weights / weights.sum()).tolist(), strict=True))


def _lognormal(mean: float, sd: float, score: float) -> float:
    variance = np.log1p((sd / mean) ** 2)
    return float(mean * np.exp(score * np.sqrt(variance) - variance / 2))
