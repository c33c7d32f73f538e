"""Checking what a scan is given, since compiled code checks nothing."""

from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError

# Beyond this, running totals are no longer exact in floating point.
MOST_CASES = 10**14


def checked(counts: pd.DataFrame, places: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both frames with the same places, as text and in order, and with `at_risk` filled in."""
    if missing := {"latitude", "longitude", "population"} - set(places.columns):
        raise InputError(f"The places have no {' or '.join(sorted(missing))} column. Add it.")
    places = places.rename(index=str).sort_index()
    places = places.assign(at_risk=places.get("at_risk", places["population"]))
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


def _refuse(codes: pd.Index, faulty: Any, fault: str) -> None:
    if faulty.any():
        raise InputError(f"Place {codes[np.asarray(faulty)][0]} {fault}.")
