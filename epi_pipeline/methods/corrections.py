"""Negative counts, which a publisher issues to take back cases or deaths that it had reported."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

LOOK_BACK_DAYS = 14


def spread_corrections(counts: pd.Series) -> pd.Series:
    """Daily counts with the same total and no negative day.

    A negative day becomes zero, and what it takes back comes off the 14 days before it, highest
    days first. So a mistyped peak is undone, and a purge of duplicates lowers a fortnight evenly.
    Where those days hold too little, earlier ones give the rest, and failing them later ones.
    Whole numbers stay whole and unknown days stay unknown. A negative total leaves all zeros.
    """
    given = counts.to_numpy(dtype=float, na_value=np.nan)
    values = np.nan_to_num(given)
    whole = bool(np.all(values == np.round(values)))
    corrections = {int(day): -values[day] for day in np.flatnonzero(values < 0)}
    values = np.maximum(values, 0)
    for day, amount in corrections.items():
        for days in (values[:day][::-1], values[day:]):
            enough = int(np.searchsorted(np.cumsum(days), amount)) + 1
            amount -= _level_down(days[: max(enough, LOOK_BACK_DAYS)], amount, whole)
    values[np.isnan(given)] = np.nan
    return pd.Series(values, index=counts.index, name=counts.name).astype(counts.dtype)


def _level_down(days: NDArray[np.float64], amount: float, whole: bool) -> float:
    """Lower the highest days, in place, to the level that removes `amount`. Gives what it took."""
    total = float(days.sum())
    if amount <= 0:
        return 0.0
    if amount >= total:
        days[:] = 0
        return total
    # Cutting the k highest days to a common level; the right k gives the highest such level.
    level = np.max((np.cumsum(np.sort(days)[::-1]) - amount) / np.arange(1, len(days) + 1))
    level = np.ceil(level) if whole else level
    np.minimum(days, level, out=days)
    if whole:
        left = int(amount - (total - days.sum()))
        days[np.flatnonzero(days == level)[:left]] -= 1
    return amount
