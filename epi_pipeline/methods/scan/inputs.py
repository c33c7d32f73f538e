"""Checking what a scan is given, since compiled code checks nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError

# Beyond this, running totals are no longer exact in floating point.
MOST_CASES = 10**14
# The permutation model holds each case in memory.
MOST_PERMUTED = 10**8


def checked(
    counts: pd.DataFrame, places: pd.DataFrame, needs_population: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both frames with the same places, as text and in order, and with `at_risk` filled in."""
    needed = {"latitude", "longitude", *["population"] * needs_population}
    if missing := needed - set(places.columns):
        raise InputError(f"The places have no {' or '.join(sorted(missing))} column. Add it.")
    places = places.rename(index=str).sort_index()
    population = places.get("population", np.nan)
    at_risk = places.get("at_risk", population) if needs_population else 1
    places = places.assign(population=population, at_risk=at_risk)
    places = places[["latitude", "longitude", "population", "at_risk"]].astype(np.float64)
    counts = counts.rename(columns=str)
    for codes in (places.index, counts.columns):
        _refuse(codes, codes.duplicated(), "is given twice. Merge the two")
    _refuse(counts.columns, ~counts.columns.isin(places.index), "has counts and no place. Add it")
    on_earth = (places["latitude"].abs() <= 90) & (places["longitude"].abs() <= 180)
    _refuse(places.index, ~on_earth, "has no valid coordinates. Give them in decimal degrees")
    peopled = np.isfinite(places["at_risk"]) & (places["at_risk"] >= 0)
    _refuse(places.index, ~peopled, "has a missing or negative population. Correct it")

    days = counts.index
    if (
        not isinstance(days, pd.DatetimeIndex)
        or (days[1:] - days[:-1] != pd.Timedelta(days=1)).any()
    ):
        raise InputError("The counts must have a row for every day, in order, indexed by date.")
    values = counts.reindex(columns=places.index, fill_value=0).to_numpy(
        np.float64, na_value=np.nan
    )
    whole = ((values >= 0) & (values == np.floor(values))).all(axis=0)
    _refuse(places.index, ~whole, "has a count that is missing, negative or not whole. Correct it")
    if values.sum() > MOST_CASES:
        raise InputError(f"The counts add up to more than {MOST_CASES:.0e}. Check their column.")
    stranded = (values.sum(axis=0) > 0) & (places["at_risk"].to_numpy() == 0)
    _refuse(places.index, stranded, "has cases and no population. Give it one, or leave it out")
    return pd.DataFrame(values.astype(np.int64), days, places.index, copy=False), places


def checked_strata(
    counts: pd.DataFrame | Sequence[pd.DataFrame], places: pd.DataFrame
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The same for the permutation model, where the cases are what is at risk."""
    given = [counts] if isinstance(counts, pd.DataFrame) else counts
    pairs = [checked(stratum, places, needs_population=False) for stratum in given]
    strata = [stratum for stratum, _ in pairs]
    if not strata or not all(stratum.index.equals(strata[0].index) for stratum in strata):
        raise InputError("Give the counts of one stratum or more, each with the same days.")
    cases = sum(stratum.to_numpy().sum(axis=0) for stratum in strata)
    if np.sum(cases) > MOST_PERMUTED:
        raise InputError(
            f"The permutation model shuffles at most {MOST_PERMUTED:,} cases, and the counts add "
            "up to more. Check their column, or scan a shorter period."
        )
    return strata, pairs[0][1].assign(at_risk=np.asarray(cases, np.float64))


def _refuse(codes: pd.Index, faulty: Any, fault: str) -> None:
    if faulty.any():
        raise InputError(f"Place {codes[np.asarray(faulty)][0]} {fault}.")
