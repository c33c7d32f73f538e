"""Rt of thousands of places, a few hundred at a time, with the last weeks corrected."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt.estimate import fit_windows
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.tail import correct_tail
from epi_pipeline.places import level_of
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
    """The rows of the table `rt`. `known` marks the days, and `grid` has the same places.

    Most municipalities never have enough cases in most series. They keep only their last day,
    whose status says why, since their other rows would be most of the table.
    """
    day = np.arange(len(counts))
    size = max(CELLS_PER_CHUNK // max(len(counts), 1), 1)
    for start in range(0, counts.shape[1], size):
        chunk = slice(start, start + size)
        values = counts.iloc[:, chunk].astype(float)
        values.loc[~known] = np.nan
        windows = fit_windows(values, options, series)
        correct_tail(windows, grid.of_rows(chunk), options, series, least_share)
        larger = np.array([level_of(place) != "municipality" for place in windows.places])
        whole = larger | (windows.status <= Status.nowcast).any(axis=1)
        wanted = (whole[:, None] & (day >= options.window)) | (day == len(counts) - 1)
        yield windows.rows(wanted).assign(series=series)
