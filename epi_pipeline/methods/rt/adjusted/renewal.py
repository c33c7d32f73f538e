"""The renewal equation on a smooth curve: between the growth rate, Rt and incidence."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from epi_pipeline.methods import serial_interval
from epi_pipeline.methods.rt.posterior import Floats
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions, SerialInterval

# The daily growth rates at which Rt is tabulated. Those beyond count as the last.
FASTEST, STEPS = 1.0, 2000
RATES = np.linspace(-FASTEST, FASTEST, STEPS + 1)
Z_975 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Renewal:
    """`interval` says which serial interval holds on each day. The others have a row for each.

    `log_rt` and `log_rt_sd`, at each of `RATES`, are over the errors of the serial interval.
    """

    interval: NDArray[np.int_]
    log_rt: Floats
    log_rt_sd: Floats
    leads: Floats

    @classmethod
    def of(cls, options: RtOptions, series: Series | None, dates: pd.DatetimeIndex) -> Self:
        periods = serial_interval.by_day(options, series, dates, always=True)
        which = np.argmax([days for _, days in periods], axis=0)
        log_rt, sd = np.array([_euler_lotka(interval) for interval, _ in periods]).swapaxes(0, 1)
        return cls(which, log_rt, sd, np.array([_lead(interval) for interval, _ in periods]))

    def summarise(self, day: NDArray[np.int_], growth: Floats, sd: Floats) -> dict[str, Floats]:
        """Rt on those days, from a normal growth rate. It passes 1 where that passes 0."""
        first = self.interval[day] * len(RATES)
        middle, low, high = (
            _look_up(self.log_rt, first, growth + z * sd) for z in (0, -Z_975, Z_975)
        )
        if self.log_rt_sd.any():
            unsure = Z_975 * _look_up(self.log_rt_sd, first, growth)
            low, high = (
                middle - np.hypot(middle - low, unsure),
                middle + np.hypot(high - middle, unsure),
            )
        # The mean and sd are those of the log-normal with this median and as wide an interval.
        variance = ((high - low) / (2 * Z_975)) ** 2
        mean = np.exp(middle + variance / 2)
        return {
            "mean": mean,
            "sd": mean * np.sqrt(np.expm1(variance)),
            "q025": np.exp(low),
            "median": np.exp(middle),
            "q975": np.exp(high),
            "p_above_1": special.ndtr(growth / sd),
        }


@lru_cache(maxsize=32)
def _euler_lotka(interval: SerialInterval) -> tuple[Floats, Floats]:
    """The mean and sd of log Rt, where 1 / Rt = sum w(k) exp(-rate k)."""
    nodes = serial_interval.quadrature([interval])
    logs = []
    for _, z_mean, z_sd in nodes:
        weights = serial_interval.weights_at(interval, z_mean, z_sd)
        # In a steep fall the far tail would outweigh all the rest, though no such case is seen.
        weights = weights[: np.searchsorted(np.cumsum(weights), 0.9999) + 1]
        exponents = -RATES[:, None] * np.arange(len(weights))
        logs.append(-special.logsumexp(exponents, axis=1, b=weights / weights.sum()))
    shares = [share for share, _, _ in nodes]
    mean = np.average(logs, axis=0, weights=shares)
    return mean, np.sqrt(np.average((logs - mean) ** 2, axis=0, weights=shares))


def _lead(interval: SerialInterval) -> tuple[float, float, float]:
    """Log incidence as a sum of the level, the growth rate that goes with Rt, and its change.

    A change in Rt moves that day's cases at once, and their slope only afterwards. These are the
    first three terms of log I(t) = log Rt + sum w(k) log I(t - k), written in daily differences.
    """
    weights = serial_interval.discretise(interval.mean_si, interval.sd_si)
    days = np.arange(len(weights))
    first, second, third = (weights @ special.comb(days + n - 1, n) for n in (1, 2, 3))
    return 1.0, second / first, (second / first) ** 2 - third / first


def _look_up(table: Floats, first: NDArray[np.int_], rates: Floats) -> Floats:
    position = np.clip((rates + FASTEST) * (STEPS / 2 / FASTEST), 0, STEPS - 1e-6)
    below = position.astype(int)
    lower, upper = table.take(first + below), table.take(first + below + 1)
    return lower + (position - below) * (upper - lower)
