"""One series of the nowcast as arrays of places by weeks, for the methods that build on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.triangle import Floats


@dataclass(frozen=True)
class Grid:
    """`missing` is NaN in a week with no estimate. `reason` is each place's completeness status."""

    places: pd.Index
    weeks: pd.DatetimeIndex
    reported: Floats
    missing: Floats
    log_sd: Floats
    share: Floats
    ended: NDArray[np.bool_]
    last_complete: NDArray[np.datetime64]
    reason: NDArray[np.object_]

    @classmethod
    def of(cls, weeks: pd.DataFrame, completeness: pd.DataFrame, places: pd.Index) -> Self:
        """From one series' rows of `nowcast` and `data_completeness`."""
        starts = pd.DatetimeIndex(weeks["week_start"].unique()).sort_values()
        if len(starts):  # Places whose files ended at other times leave weeks between theirs.
            starts = pd.date_range(starts[0], starts[-1], freq="7D")
        row = places.get_indexer(pd.Index(weeks["place"]))
        weeks, row = weeks[row >= 0], row[row >= 0]
        values = np.full((5, len(places), len(starts)), np.nan)
        values[:, row, starts.get_indexer(pd.DatetimeIndex(weeks["week_start"]))] = [
            *weeks[["reported", "missing", "missing_log_sd", "share_reported"]].to_numpy(float).T,
            (weeks["status"] == "ok").to_numpy(float),
        ]
        own = completeness.set_index("place").reindex(places)
        last = pd.to_datetime(own["last_complete_date"]).to_numpy().astype("datetime64[D]")
        reason = own["status"].fillna("no_data").to_numpy(object)
        reported, missing, log_sd, share, ended = values
        return cls(places, starts, reported, missing, log_sd, share, ended == 1, last, reason)

    def of_rows(self, rows: NDArray[np.int_]) -> Self:
        parts = {name: value[rows] for name, value in vars(self).items() if name != "weeks"}
        return replace(self, **parts)
