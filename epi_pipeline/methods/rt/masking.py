"""Which windows say something about transmission, and why the others do not."""

from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods import serial_interval
from epi_pipeline.methods.rt.posterior import Floats, Posterior, window_sums
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions

# A window starts once this share of its cases' infectors can lie within the record.
WARM_UP_SHARE = 0.95
# A silence that outlasts this share of serial intervals breaks the chain of transmission.
SILENCE_SHARE = 0.999


class Status(IntEnum):
    """A window's status. The first two have an estimate."""

    ok = 0
    nowcast = 1
    too_few_cases = 2
    low_infectiousness = 3
    warm_up = 4
    no_data = 5
    incomplete = 6
    no_entry_dates = 7


def statuses(
    counts: Floats,
    known: NDArray[np.bool_],
    fit: Posterior,
    dates: pd.DatetimeIndex,
    options: RtOptions,
    series: Series | None,
) -> NDArray[np.int8]:
    """The status of the window that ends on each day, taking every known count as final."""
    warm_up, silence = np.zeros((2, len(dates)), dtype=int)
    for interval, days in serial_interval.by_day(options, series, dates):
        warm_up[days] = serial_interval.days_holding(interval, WARM_UP_SHARE)
        silence[days] = serial_interval.days_holding(interval, SILENCE_SHARE)
    status = np.zeros(counts.shape, dtype=np.int8)
    status[_age_of_chain(counts, known, silence) < warm_up + options.window - 1] = Status.warm_up
    status[fit.infectiousness < options.min_infectiousness] = Status.low_infectiousness
    status[fit.cases < options.min_cases] = Status.too_few_cases
    unknown = window_sums((~known).astype(float), options.window) > 0
    status[np.broadcast_to(unknown, status.shape)] = Status.no_data
    return status


def _age_of_chain(
    counts: Floats, known: NDArray[np.bool_], silence: NDArray[np.int_]
) -> NDArray[np.int32]:
    """Days since the record began or resumed, or since the first case after a silence."""
    day = np.arange(counts.shape[-1], dtype=np.int32)
    has_cases = counts > 0
    last_case = np.maximum.accumulate(np.where(has_cases, day, np.int32(-(1 << 20))), axis=-1)
    begins = np.ones(counts.shape, dtype=bool)
    begins[..., 1:] = has_cases[..., 1:] & (day[1:] - last_case[..., :-1] > silence[1:])
    begins[..., 1:] |= ~known[..., :-1]
    return day - np.maximum.accumulate(np.where(begins, day, np.int32(0)), axis=-1)
