"""InfoGripe's thresholds: the exact Fisher-Jenks breaks of earlier weeks, into five classes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.weeks import PANDEMICS, is_pandemic, year_start

THRESHOLDS = ("low", "moderate", "high", "very_high")

# A season's thresholds leave out the last weeks before it, which are still being typed in.
UNSETTLED_WEEKS = 8
FEWEST_WEEKS = 44
FEWEST_WEEKLY_CASES = 1


def natural_breaks(values: NDArray[np.float64], classes: int = 5) -> NDArray[np.float64]:
    """The midpoints between the classes with the least sum of squares within (Fisher, 1958).

    They are NaN where there are fewer distinct values than classes.
    """
    distinct, weights = np.unique(values, return_counts=True)
    if len(distinct) < classes:
        return np.full(classes - 1, np.nan)
    centred = distinct - distinct.mean()
    n, total, squares = (np.append(0, np.cumsum(weights * centred**power)) for power in (0, 1, 2))
    size = n - n[:, None]
    # The cost of a class that runs from the row's value to just before the column's.
    cost = squares - squares[:, None] - (total - total[:, None]) ** 2 / np.maximum(size, 1)
    cost[size <= 0] = np.inf
    best, starts = cost[0], []
    for _ in range(classes - 1):
        with_one_more = best[:, None] + cost
        starts.append(with_one_more.argmin(axis=0))
        best = with_one_more.min(axis=0)
    cuts = [len(distinct)]
    for start in reversed(starts):
        cuts.append(int(start[cuts[-1]]))
    first = np.array(cuts[:0:-1])
    return (distinct[first - 1] + distinct[first]) / 2


def usual_weeks(starts: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """The weeks that thresholds rest on: those since COVID-19's pandemic, or else outside any."""
    since = np.asarray(starts > PANDEMICS[-1][1])
    return since if since.any() else ~is_pandemic(starts)


def weeks_before_season(starts: pd.DatetimeIndex, year: int) -> NDArray[np.bool_]:
    settled = starts < year_start(year) - pd.Timedelta(weeks=UNSETTLED_WEEKS)
    return np.asarray(settled & usual_weeks(starts))


def thresholds_of(
    values: pd.DataFrame,
    counts: pd.DataFrame | None = None,
    without_zeros: NDArray[np.bool_] | None = None,
) -> pd.DataFrame:
    """A row for each column of weekly `values`, in their unit. NaN is a week that is not known.

    `counts` are the cases behind them, where the values are rates. The columns marked
    `without_zeros` leave out their weeks with no case, as InfoGripe's capitals do.
    """
    known = values.notna().to_numpy()
    weeks = known.sum(axis=0)
    status = np.where(weeks < FEWEST_WEEKS, "short_history", "ok").astype(object)
    if counts is not None:
        few = counts.where(known).sum().to_numpy() < FEWEST_WEEKLY_CASES * weeks
        status[(status == "ok") & few] = "too_few_cases"
    breaks, numbers = np.full((values.shape[1], len(THRESHOLDS)), np.nan), values.to_numpy(float)
    for column in np.flatnonzero(status == "ok"):
        own = numbers[known[:, column], column]
        skip = without_zeros is not None and without_zeros[column]
        breaks[column] = natural_breaks(own[own > 0] if skip else own)
    status[(status == "ok") & np.isnan(breaks[:, 0])] = "too_few_cases"
    days = pd.DataFrame(np.where(known, values.index.to_numpy()[:, None], np.datetime64("NaT")))
    return pd.DataFrame(breaks, values.columns, list(THRESHOLDS)).assign(
        start_date=pd.to_datetime(days.min()).to_numpy(),
        end_date=(pd.to_datetime(days.max()) + pd.Timedelta(days=6)).to_numpy(),
        status=status,
    )
