"""Fatality while cases are still open, and intervals for shares."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LONGEST_STAY_DAYS = 120
# Outcomes are timed in the weeks at least this old, if those have so many deaths and discharges.
SETTLED_WEEKS, FEWEST_OUTCOMES = 12, 30
# A state's share of closed cases in a week is drawn toward the area's, which counts for so many.
BORROWED_CASES = 20
LARGEST_ADJUSTMENT = 3
Z = 1.959964


def weight_of_closed(weeks: pd.DataFrame, stays: pd.DataFrame) -> Floats:
    """How many cases a closed one stands for, as regards deaths, in each row of `weeks`.

    `weeks` has uf, week_start, cases and closed. `stays` counts the settled cases by `days` from
    onset to outcome, as `deaths` and `others`.

    Deaths over closed cases is right only if deaths and discharges close alike. The share of a
    week that is closed tells how long its cases have in effect been followed, typing included. By
    then some share of its deaths has closed, and the weight is the one share over the other.
    """
    days = np.arange(LONGEST_STAY_DAYS + 1)
    counts = stays.groupby(stays["days"].clip(upper=days[-1]))[["deaths", "others"]].sum()
    deaths, others = counts.reindex(days, fill_value=0).to_numpy(float).T
    if min(deaths.sum(), others.sum()) < FEWEST_OUTCOMES:
        return np.ones(len(weeks))
    of_all = np.append(0, np.cumsum(deaths + others)) / (deaths + others).sum()
    of_deaths = np.append(0, np.cumsum(deaths)) / deaths.sum()

    def share_closed(rows: pd.DataFrame, by: pd.Series, usual: pd.Series) -> pd.Series:
        closed, cases = (rows[name].groupby(by).transform("sum") for name in ("closed", "cases"))
        return (closed + BORROWED_CASES * usual) / (cases + BORROWED_CASES)

    everywhere = weeks.groupby("week_start")[["closed", "cases"]].transform("sum")
    now = share_closed(weeks, weeks.index.to_series(), everywhere["closed"] / everywhere["cases"])
    age = (weeks["week_start"].max() - weeks["week_start"]).dt.days // 7
    # Some cases are never closed. The last settled year tells how many.
    settled = weeks[["closed", "cases"]].mul(age.between(SETTLED_WEEKS, SETTLED_WEEKS + 52), axis=0)
    overall = pd.Series(settled["closed"].sum() / max(settled["cases"].sum(), 1), weeks.index)
    eventual = share_closed(settled, weeks["uf"].fillna(""), overall)
    reached = (now / eventual.clip(lower=0.01)).clip(0.02, 1).where(age < SETTLED_WEEKS, 1)
    weight = np.interp(reached, of_all, of_deaths) / reached.to_numpy()
    return np.asarray(np.clip(weight, 1 / LARGEST_ADJUSTMENT, LARGEST_ADJUSTMENT))


def share_with_interval(some: Floats, of: Floats) -> tuple[Floats, Floats, Floats]:
    """The share, and Wilson's 95% interval. All are NaN where there is nothing to divide by."""
    of = np.where(of > 0, of, np.nan)
    share = np.minimum(some / of, 1)
    centre = (share + Z**2 / (2 * of)) / (1 + Z**2 / of)
    margin = Z * np.sqrt(share * (1 - share) / of + Z**2 / (4 * of**2)) / (1 + Z**2 / of)
    return share, np.clip(centre - margin, 0, share), np.clip(centre + margin, share, 1)
