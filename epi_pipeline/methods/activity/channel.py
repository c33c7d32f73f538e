"""The endemic channel: the quartiles of each epidemiological week in earlier years."""

import numpy as np
import pandas as pd

from epi_pipeline.methods.activity.thresholds import FEWEST_WEEKLY_CASES
from epi_pipeline.methods.weeks import is_pandemic, numbered

MOST_YEARS = 10
# Quartiles of fewer years than the first are marked, and of fewer than the second not given.
ENOUGH_YEARS, FEWEST_YEARS = 3, 2


def endemic_channel(counts: pd.DataFrame) -> pd.DataFrame:
    """53 rows for each column of weekly counts, from the years before the newest week's.

    A year with no week 53 lends the mean of its week 52 and the week after.
    """
    starts = pd.DatetimeIndex(counts.index)
    year, week = numbered(starts).to_numpy().T
    usable = counts.to_numpy(float).copy()
    usable[is_pandemic(starts) | (year == year[-1]) | (year < year[-1] - MOST_YEARS)] = np.nan
    years = np.full((year[-1] - year[0] + 1, 53, counts.shape[1]), np.nan)
    years[year - year[0], week - 1] = usable
    for last in np.flatnonzero((week[:-1] == 52) & (week[1:] == 1)):
        after = np.where(np.isnan(usable[last + 1]), usable[last], usable[last + 1])
        years[year[last] - year[0], 52] = (usable[last] + after) / 2
    known = np.isfinite(years).sum(axis=0)
    # Sorting puts the unknown years last, and is far quicker than a quantile that skips them.
    years.sort(axis=0)
    columns = {}
    for name, share in {"q25": 0.25, "median": 0.5, "q75": 0.75}.items():
        at = share * np.maximum(known - 1, 0)
        low, high = (
            np.take_along_axis(years, i.astype(int)[None], 0)[0]
            for i in (np.floor(at), np.ceil(at))
        )
        columns[name] = np.where(known >= FEWEST_YEARS, low + (at % 1) * (high - low), np.nan)
    status = np.select(
        [known < FEWEST_YEARS, known < ENOUGH_YEARS], ["short_history", "few_years"], "ok"
    )
    rows = pd.DataFrame(
        {
            "place": counts.columns.repeat(53),
            "epi_week": np.tile(np.arange(1, 54), counts.shape[1]),
            **{name: values.T.ravel() for name, values in columns.items()},
            "years": known.T.ravel(),
            "status": status.T.ravel(),
        }
    )
    # A place with no channel keeps the newest week's row, to say why.
    few = np.nansum(usable, axis=0) < FEWEST_WEEKLY_CASES * np.isfinite(usable).sum(axis=0)
    rows.loc[few.repeat(53), ["q25", "median", "q75", "status"]] = [np.nan] * 3 + ["too_few_cases"]
    some = np.repeat((known >= FEWEST_YEARS).any(axis=0) & ~few, 53)
    return rows[some | (rows["epi_week"] == week[-1])]
