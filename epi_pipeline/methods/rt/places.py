"""Rt of thousands of places, a few hundred at a time, with the last weeks corrected."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.geography.places import level_of
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt.estimate import fit_windows
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.tail import correct_tail
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions

CELLS_PER_CHUNK = 500_000


def rt_of_places(
    counts: pd.DataFrame,
    known: NDArray[np.bool_],
    grid: Grid,
    options: RtOptions,
    series: Series,
    least_share: float,
) -> Iterator[pd.DataFrame]:
    """The rows of the table `rt`. `known` is days by places, and `grid` has the same places.

    Most municipalities never have enough cases in most series. They keep only their last day,
    whose status says why, since their other rows would be most of the table.
    """
    day = np.arange(len(counts))
    larger = np.array([level_of(place) != "municipality" for place in counts.columns], dtype=bool)
    hopeful = (larger & known.any(axis=0)) | _may_have_enough(counts, grid, options)
    size = max(CELLS_PER_CHUNK // max(len(counts), 1), 1)
    for chunk in np.split(np.flatnonzero(hopeful), range(size, hopeful.sum(), size)):
        windows = fit_windows(
            _with_unknown(counts.iloc[:, chunk], known[:, chunk]), options, series
        )
        correct_tail(windows, grid.of_rows(chunk), options, series, least_share)
        whole = larger[chunk] | (windows.status <= Status.nowcast).any(axis=1)
        wanted = (whole[:, None] & (day >= options.window)) | (day == len(counts) - 1)
        yield windows.rows(wanted).assign(series=series)
    last = slice(-options.window, None)
    windows = fit_windows(
        _with_unknown(counts.iloc[last, ~hopeful], known[last][:, ~hopeful]), options, series
    )
    yield windows.rows(day[last] == len(counts) - 1).assign(series=series)


def _may_have_enough(counts: pd.DataFrame, grid: Grid, options: RtOptions) -> NDArray[np.bool_]:
    """False for the places where no window can have enough cases, even once corrected."""
    total = np.cumsum(counts.to_numpy(), axis=0, dtype=np.int32)
    total[options.window :] -= total[: -options.window].copy()
    weeks_touched = (options.window + 5) // 7 + 1
    missing = np.nan_to_num(grid.missing).max(axis=1, initial=0) * weeks_touched
    return total.max(axis=0, initial=0) + missing >= options.min_cases


def _with_unknown(counts: pd.DataFrame, known: NDArray[np.bool_]) -> pd.DataFrame:
    values = np.where(known, counts.to_numpy(), np.nan)
    return pd.DataFrame(values, counts.index, counts.columns, copy=False)
