"""From daily counts to rows of Rt."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.errors import InputError
from epi_pipeline.methods.rt.masking import Status, statuses
from epi_pipeline.methods.rt.posterior import Floats, posterior, summarise
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions

DEFAULTS = RtOptions()


@dataclass(frozen=True)
class Windows:
    """The window that ends on each day, as arrays of places by days."""

    places: pd.Index
    dates: pd.DatetimeIndex
    counts: Floats
    known: NDArray[np.bool_]
    cases: Floats
    shape: Floats
    rate: Floats
    status: NDArray[np.int8]

    def rows(self, wanted: NDArray[np.bool_], *, masked: bool = True) -> pd.DataFrame:
        """A row for each wanted window, place by place."""
        place, day = np.nonzero(np.broadcast_to(wanted, self.status.shape))
        status = self.status[place, day]
        shown = np.flatnonzero(status <= Status.nowcast if masked else status != Status.no_data)
        at = place[shown], day[shown]
        columns = {}
        for name, values in summarise(self.shape[at], self.rate[at]).items():
            columns[name] = np.full(len(status), np.nan)
            columns[name][shown] = values
        return pd.DataFrame(
            {
                "place": self.places.take(place),
                "date": self.dates.take(day),
                **columns,
                "status": pd.Index([status.name for status in Status]).take(status),
                "cases": np.where(status == Status.no_data, np.nan, self.cases[place, day]),
            },
            copy=False,
        )


def estimate_rt(
    counts: "pd.DataFrame | pd.Series[float]",
    options: RtOptions = DEFAULTS,
    *,
    masked: bool = True,
    series: Series | None = None,
    incomplete_days: int = 0,
) -> pd.DataFrame:
    """Rt of each place over sliding windows, the first of which starts on the second day.

    `counts` has a row for every day and a column per place. NaN is a day that is not known. The
    result has place, date (the window's last day), mean, sd, q025, median, q975, p_above_1,
    status and cases. A window whose status is not `ok` has no estimate, unless `masked` is false.
    `series` picks among `options.serial_intervals`. The last `incomplete_days` are masked too.
    """
    windows = fit_windows(pd.DataFrame(counts), options, series)
    windows.status[:, max(len(counts) - incomplete_days, 0) :] = Status.incomplete
    return windows.rows(np.arange(len(counts)) >= options.window, masked=masked)


def fit_windows(counts: pd.DataFrame, options: RtOptions, series: Series | None) -> Windows:
    """The posterior and the status of every window, taking every known count as final."""
    dates, values, _ = validated(counts)
    known = ~np.isnan(values)
    values[~known] = 0
    fit = posterior(values, dates, options, series)
    status = statuses(values, known, fit, dates, options, series)
    return Windows(counts.columns, dates, values, known, fit.cases, fit.shape, fit.rate, status)


def validated(
    counts: pd.DataFrame, steps: tuple[int, ...] = (1,)
) -> tuple[pd.DatetimeIndex, Floats, int]:
    """The dates, the counts as places by dates, and which of the `steps`, in days, they go by."""
    try:
        dates = pd.DatetimeIndex(counts.index)
    except (TypeError, ValueError) as error:
        raise InputError("The counts are not indexed by date. Set the dates as index.") from error
    gaps = np.diff(dates.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    step = next((step for step in steps if (gaps == step).all()), None)
    if step is None:
        each = " or every ".join("day" if step == 1 else "week" for step in steps)
        raise InputError(
            f"The counts need one row for every {each}, in order, with the dates as index. "
            "Use counts.asfreq('D', fill_value=0) if the missing days had no cases."
        )
    values = np.array(counts.to_numpy(dtype=float, na_value=np.nan).T, order="C")
    if len(bad := np.argwhere((values < 0) | np.isinf(values))):
        place, day = bad[0]
        raise InputError(
            f"{counts.columns[place]} has a count of {values[place, day]:g} on "
            f"{dates[day]:%Y-%m-%d}. Spread corrections over the days that they correct."
        )
    return dates, values, step
