"""Checking the daily series that a model is given, and giving each day its status."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.errors import InputError

# A record that opens on or after this day may have missed the start of COVID-19 in Brazil.
EPIDEMIC_UNDER_WAY = pd.Timestamp("2020-04-01")


def daily(values: pd.Series, what: str, *, allow_unknown: bool = False) -> pd.Series:
    """The values as floats, once it is sure that there is one a day and none is negative."""
    if len(values) and pd.api.types.is_numeric_dtype(values.index):
        raise InputError(f"The {what} are not indexed by date. Set the dates as index.")
    try:
        dates = pd.DatetimeIndex(values.index, name="date").tz_localize(None).normalize()
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} are not indexed by date. Set the dates as index.") from error
    if (np.diff(dates.to_numpy()) != np.timedelta64(1, "D")).any():
        raise InputError(
            f"The {what} need one row for every day, in order. "
            "Use .asfreq('D'), with fill_value=0 if the missing days had none."
        )
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    bad = (numbers < 0) | (np.isinf(numbers) if allow_unknown else ~np.isfinite(numbers))
    if bad.any():
        day = int(bad.argmax())
        raise InputError(
            f"The {what} have a value of {numbers[day]:g} on {dates[day]:%Y-%m-%d}. Cut unknown "
            "days off, and spread negative corrections over the days that they correct."
        )
    return pd.Series(numbers, index=dates, name=values.name)


def longest_known(values: pd.Series) -> pd.Series:
    """The longest unbroken run of days that are not NaN, the earliest of equals."""
    edges = np.flatnonzero(np.diff(values.notna().to_numpy(), prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    if not len(starts):
        return values.iloc[:0]
    run = int((ends - starts).argmax())
    return values.iloc[starts[run] : ends[run]]


def first_that_holds(statuses: Mapping[str, NDArray[np.bool_]]) -> NDArray[np.object_]:
    """For each day, the first of the statuses that holds on it, else `ok`."""
    chosen = np.select(list(statuses.values()), range(len(statuses)), len(statuses))
    return np.array([*statuses, "ok"], dtype=object)[chosen]
