"""The adjusted Rt and the trends of thousands of places, from the largest down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.geography.places import COLUMN_OF_LEVEL, level_of
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt.adjusted.curves import Curves, days_of, fit_curves
from epi_pipeline.methods.rt.adjusted.estimate import COLUMNS, rows_of
from epi_pipeline.methods.rt.adjusted.renewal import Renewal
from epi_pipeline.methods.rt.adjusted.reports import Reports
from epi_pipeline.methods.rt.adjusted.slopes import contrasts_of, trends_of
from epi_pipeline.methods.rt.posterior import window_sums
from epi_pipeline.methods.trends import estimate_trends
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.settings.rt import RtOptions

CELLS_PER_CHUNK = 250_000
# A municipality that never has enough cases for Cori's Rt keeps these last days. Its curve starts
# some days sooner.
RECENT_DAYS, LEAD_IN_DAYS = 364, 42

# Further digits mean nothing, and would make the table ten times as large.
DECIMALS = dict.fromkeys(["mean", "sd", "q025", "median", "q975", "p_above_1"], 3)
DECIMALS |= {"borrowed": 2, "growth_rate": 4}

Rows = NDArray[np.int_]


def parents_of(municipalities: pd.DataFrame) -> dict[str, str]:
    """A municipality borrows from its health region, and any other place from its state."""
    parents: dict[str, str] = {}
    for column in COLUMN_OF_LEVEL.values():
        if column != "uf" and column in municipalities:
            parents.update(municipalities[[column, "uf"]].dropna().to_numpy().tolist())
    parents.update(municipalities[["municipality", "health_region"]].dropna().to_numpy().tolist())
    return parents


@dataclass(frozen=True)
class Places:
    """One series. `counts` is days by places, with NaN where unknown, and `grid` has its places.

    `parents` names the place from which each borrows. One that is not in `counts` lends nothing.
    """

    counts: pd.DataFrame
    parents: Mapping[str, str]
    grid: Grid
    options: RtOptions
    nowcast: NowcastOptions
    series: Series

    def estimates(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """The rows of `rt_adjusted` and of `trends`, some places at a time."""
        if self.counts.empty:
            trends = estimate_trends(self.grid, self.nowcast)
            yield (
                pd.DataFrame(columns=[*COLUMNS, "series"]),
                trends.assign(series=self.series, borrowed=np.nan, turning=False),
            )
            return
        lenders = pd.Index(np.unique(self._parent[self._parent >= 0]))
        # The last row stays unknown, for the places that have no parent.
        spans = len(set(self.nowcast.trend_weeks))
        lent = Curves.unknown(len(lenders) + 1, len(self._dates), spans)
        for rows, first, shown in self._chunks(lenders):
            around = lent.take(lenders.get_indexer(pd.Index(self._parent[rows])), first)
            curves, trends = self._fit(rows, first, around)
            if not first:
                at = lenders.get_indexer(pd.Index(rows))
                lent.put(at[at >= 0], curves.take(np.flatnonzero(at >= 0)))
            counts = self.counts.iloc[shown:, rows]
            days = np.arange(shown, len(self.counts)) - first
            dates, cases = pd.DatetimeIndex(counts.index), counts.to_numpy(float).T
            rt = rows_of(curves, self._renewal, counts.columns, dates, days, cases)
            yield rt.round(DECIMALS).assign(series=self.series), trends.assign(series=self.series)

    def _fit(self, rows: Rows, first: int, around: Curves) -> tuple[Curves, pd.DataFrame]:
        dates, grid = self._dates[first:], self.grid.of_rows(rows)
        values = np.full((len(rows), len(dates)), np.nan)
        values[:, : len(self.counts) - first] = self.counts.iloc[first:, rows].to_numpy(float).T
        reports = Reports.arriving(values, dates, grid, self.nowcast.min_share_reported)
        contrasts = contrasts_of(grid, dates, self.nowcast)
        curves = fit_curves(reports, days_of(dates, self._renewal), around, contrasts)
        last = self.counts.index[-1]
        return curves, trends_of(curves, contrasts, self._renewal, grid, dates, last, self.nowcast)

    def _chunks(self, lenders: pd.Index) -> Iterator[tuple[Rows, int, int]]:
        """Places whose parents have come before, with the first day of their curves and rows."""
        last = len(self.counts) - 1
        recent = max(last + 1 - RECENT_DAYS, 0)
        small = np.array([level_of(place) == "municipality" for place in self.counts.columns])
        small &= self.counts.iloc[recent:].notna().any().to_numpy()
        small[lenders] = False
        for rows in np.array_split(np.flatnonzero(small), small.sum() // 500 + 1):
            values = np.nan_to_num(self.counts.iloc[:, rows].to_numpy(float).T)
            most = window_sums(values, self.options.window).max(axis=1, initial=0)
            small[rows] = most < self.options.min_cases
        kinds = (
            (self._covered & ~small, 0, 0),
            (small, max(recent - LEAD_IN_DAYS, 0), recent),
            (~self._covered, last, last),
        )
        level = self._parent < 0
        while level.any():
            for kind, first, shown in kinds:
                rows = np.flatnonzero(level & kind)
                size = max(CELLS_PER_CHUNK // (len(self._dates) - first), 1)
                for start in range(0, len(rows), size):
                    yield rows[start : start + size], first, shown
            level = level[self._parent] & (self._parent >= 0)

    @cached_property
    def _covered(self) -> NDArray[np.bool_]:
        return self.counts.notna().any().to_numpy(bool)

    @cached_property
    def _parent(self) -> Rows:
        names = pd.Index([self.parents.get(place, "") for place in self.counts.columns])
        parent = self.counts.columns.get_indexer(names)
        return np.where(self._covered[parent], parent, -1)

    @cached_property
    def _dates(self) -> pd.DatetimeIndex:
        """The days of the counts, and on to the end of the nowcast's last week."""
        ends = self.grid.weeks + pd.Timedelta(days=6)
        return pd.date_range(self.counts.index[0], max([self.counts.index[-1], *ends]))

    @cached_property
    def _renewal(self) -> Renewal:
        return Renewal.of(self.options, self.series, self._dates)
