"""Rt of the last weeks: from corrected counts where there is a nowcast, and masked where not."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.spread import log_variance
from epi_pipeline.methods.rt.estimate import Windows
from epi_pipeline.methods.rt.masking import Status, statuses
from epi_pipeline.methods.rt.posterior import Floats, Posterior, posterior, window_sums
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions

# The days before the nowcast's first week that are kept, as the sources of its cases.
LEAD_IN_DAYS = 120
# A week with this share missing is filled up to a smooth curve.
MOSTLY_MISSING = 0.6


def correct_tail(
    windows: Windows, grid: Grid, options: RtOptions, series: Series | None, least_share: float
) -> None:
    """Replace, in place, the windows that end after each place's last complete day.

    `grid` has the same places as `windows`. A window with less than `least_share` of its cases
    reported would be a forecast, and is masked.
    """
    days = windows.dates.to_numpy().astype("datetime64[D]")
    late = (days > grid.last_complete[:, None]) & (windows.status != Status.no_data)
    undated = grid.reason[:, None] == "no_entry_dates"
    np.copyto(windows.status, Status.incomplete, where=late & ~undated, casting="unsafe")
    np.copyto(windows.status, Status.no_entry_dates, where=late & undated, casting="unsafe")
    rows = np.flatnonzero((grid.reason == "ok") & late.any(axis=1))
    if not len(rows) or grid.weeks.empty:
        return
    week = (windows.dates - grid.weeks[0]).days.to_numpy() // 7
    kept = np.flatnonzero((week >= -LEAD_IN_DAYS // 7) & (week < len(grid.weeks)))
    at, dates, week = np.ix_(rows, kept), windows.dates[kept], week[kept]
    day = (dates - grid.weeks[0]).days.to_numpy()
    missing = _missing_by_day(grid.of_rows(rows), windows.counts[at], day)
    counts = windows.counts[at] + missing
    fit = posterior(counts, dates, options, series)
    status = statuses(counts, windows.known[at], fit, dates, options, series)
    unsure = np.isnan(grid.missing[rows])[:, np.maximum(week, 0)] & late[at]
    forecast = (windows.cases[at] < least_share * fit.cases) & (status != Status.too_few_cases)
    status[forecast | (window_sums(unsure.astype(float), options.window) > 0)] = Status.incomplete
    status[status == Status.ok] = Status.nowcast
    variance = np.zeros(counts.shape)
    some = ((status == Status.nowcast) & late[at]).any(axis=1)
    log_sd = np.nan_to_num(grid.log_sd[rows[some]])
    variance[some] = _log_variance(fit, some, missing[some], log_sd, week, dates, options, series)
    shape = 1 / (1 / fit.shape + variance)
    rate = fit.rate * shape / fit.shape
    for target, values in (windows.shape, shape), (windows.rate, rate), (windows.status, status):
        target[at] = np.where(late[at], values, target[at])


def _missing_by_day(grid: Grid, counts: Floats, day: NDArray[np.int_]) -> Floats:
    """Each week's missing cases, spread over its days. `day` counts from the grid's first.

    What is missing climbs to the whole of the newest day and then levels off, so a smooth curve
    through it leaves the newest days short, and Rt low. It is the total that is smooth. So the
    more of a week is missing, the more it goes to the days that fall short of that.
    """
    totals = grid.reported + grid.missing
    short = _by_day(pd.DataFrame(totals).ffill(axis=1).to_numpy())
    short[:, day[day >= 0]] -= counts[:, day >= 0]
    short = np.maximum(short, 1e-9).reshape(len(counts), -1, 7)
    short *= (np.nan_to_num(grid.missing) / short.sum(axis=2))[..., None]
    part = np.nan_to_num(grid.missing / np.maximum(totals, 1e-9))
    part = np.minimum(part / MOSTLY_MISSING, 1).repeat(7, axis=1) ** 2
    spread = part * short.reshape(part.shape) + (1 - part) * _by_day(grid.missing)
    return np.asarray(spread[:, np.maximum(day, 0)] * (day >= 0))


def _by_day(weekly: Floats) -> Floats:
    """A smooth daily curve with those weekly sums."""
    running = np.cumsum(np.pad(np.nan_to_num(weekly), ((0, 0), (1, 0))), axis=1)
    curve = PchipInterpolator(7 * np.arange(running.shape[1]), running, axis=1)
    return np.maximum(np.diff(curve(np.arange(7 * weekly.shape[1] + 1)), axis=1), 0)


def _log_variance(
    fit: Posterior,
    some: NDArray[np.bool_],
    missing: Floats,
    log_sd: Floats,
    week: NDArray[np.int_],
    dates: pd.DatetimeIndex,
    options: RtOptions,
    series: Series | None,
) -> Floats:
    """What the errors of the missing counts add to the variance of log Rt, to first order.

    Cases and infectiousness are both linear in the counts, so each week's error moves them by
    what its missing cases alone would give. An error that is common to all weeks mostly cancels.
    """
    cases, infectiousness = (np.maximum(n[some], 1) for n in (fit.cases, fit.infectiousness))
    effects = np.zeros((*missing.shape, log_sd.shape[1]))
    for number in np.unique(week[week >= 0]):
        on = slice(int(np.searchsorted(week, number)), None)
        own = missing[:, on] * (week[on] == number)
        alone = posterior(own, dates[on], options, series, uncertain=False)
        relative = alone.cases / cases[:, on] - alone.infectiousness / infectiousness[:, on]
        effects[:, on, number] = relative * log_sd[:, number, None]
    return log_variance(effects) + window_sums(missing, options.window) / cases**2
