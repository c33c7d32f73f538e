"""Whether cases are growing: the slope of the log of the last weeks' corrected counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.spread import log_variance
from epi_pipeline.methods.nowcast.triangle import Floats
from epi_pipeline.settings.nowcast import NowcastOptions

CLASSES = ("falling", "likely_falling", "stable", "likely_growing", "growing")
CLASS_BOUNDS = (0.05, 0.25, 0.75, 0.95)

# The weeks before a trend's end from which the noise of weekly counts is measured.
NOISE_WEEKS = 20


@dataclass(frozen=True)
class Span:
    """The last `weeks` of each place. They end with its last whole week that has an estimate."""

    grid: Grid
    weeks: int

    @cached_property
    def last(self) -> NDArray[np.int_]:
        numbers = np.where(self.grid.ended, np.arange(len(self.grid.weeks)), -1)
        return np.asarray(numbers.max(axis=1, initial=-1))

    @cached_property
    def ends(self) -> pd.DatetimeIndex:
        weeks = self.grid.weeks
        return pd.DatetimeIndex(
            (weeks + pd.Timedelta(days=6)).insert(len(weeks), pd.NaT)[self.last]
        )

    @property
    def slope(self) -> Floats:
        """The weight of each week's log count in the least-squares daily growth rate."""
        centred = np.arange(self.weeks) - (self.weeks - 1) / 2
        return centred / (7 * centred @ centred)

    def of(self, values: Floats) -> Floats:
        return _ending_at(values, self.last, self.weeks)

    def has_cases(self, options: NowcastOptions) -> NDArray[np.bool_]:
        reported = self.of(self.grid.reported).sum(axis=1)
        return np.asarray(reported >= options.trend_min_weekly_cases * self.weeks)

    def growth(self) -> tuple[Floats, Floats]:
        """The slope of the log of the corrected counts, and its sd."""
        grid = self.grid
        reported, missing, log_sd = map(self.of, (grid.reported, grid.missing, grid.log_sd))
        counts = reported + missing + 0.5
        noise = _dispersion(_ending_at(grid.reported + grid.missing, self.last, NOISE_WEEKS))
        unreported = log_variance(self.slope * log_sd * missing / counts)
        variance = noise * (self.slope**2 / counts).sum(axis=1) + unreported
        return np.log(counts) @ self.slope, np.sqrt(variance)

    def rows(self, rate: Floats, sd: Floats, few: NDArray[np.bool_]) -> pd.DataFrame:
        """A row per place, from its growth rate, which is NaN where it is not known."""
        cases = self.of(self.grid.reported + self.grid.missing).sum(axis=1)
        status = self.grid.reason.copy()
        status[few] = "too_few_cases"
        status[np.isnan(rate + cases)] = "no_data"
        rate = np.where((status == "too_few_cases") | (status == "no_data"), np.nan, rate)
        status[self.grid.reason == "partial_coverage"] = "partial_coverage"
        chance = special.ndtr(rate / sd)
        trend = np.array(CLASSES, dtype=object)[np.digitize(np.nan_to_num(chance), CLASS_BOUNDS)]
        with np.errstate(divide="ignore"):
            days = np.log(2) / np.abs(rate)
        margin = special.ndtri(0.95) * sd
        return pd.DataFrame(
            {
                "place": self.grid.places,
                "weeks": self.weeks,
                "start_date": self.ends - pd.Timedelta(days=7 * self.weeks - 1),
                "end_date": self.ends,
                "cases": cases,
                "p_growth": chance,
                "trend": np.where(np.isnan(rate), None, trend),
                "growth_rate": rate,
                "growth_rate_q05": rate - margin,
                "growth_rate_q95": rate + margin,
                "doubling_days": np.where(chance >= CLASS_BOUNDS[2], days, np.nan),
                "halving_days": np.where(chance < CLASS_BOUNDS[1], days, np.nan),
                "status": status,
            }
        )


def spans_of(grid: Grid, options: NowcastOptions) -> list[Span]:
    return [Span(grid, weeks) for weeks in sorted(set(options.trend_weeks))]


def direction(scores: Floats) -> NDArray[np.int_]:
    """1, 0 or -1: the way that the class of each growth rate, over its sd, points."""
    chance = special.ndtr(scores)
    return (chance >= CLASS_BOUNDS[2]).astype(int) - (chance < CLASS_BOUNDS[1])


def estimate_trends(grid: Grid, options: NowcastOptions) -> pd.DataFrame:
    """A row per place and span, from its weekly counts alone."""
    rows = [span.rows(*span.growth(), ~span.has_cases(options)) for span in spans_of(grid, options)]
    return pd.concat(rows, ignore_index=True)


def _ending_at(values: Floats, last: np.ndarray, count: int) -> Floats:
    """Each row's `count` values up to its `last`, with NaN for those before the first."""
    padded = np.pad(values, ((0, 0), (count, 0)), constant_values=np.nan)
    return np.take_along_axis(padded, last[:, None] + 1 + np.arange(count), axis=1)


def _dispersion(counts: Floats) -> Floats:
    """The variance of weekly counts over the Poisson one, and at least 1.

    On the square-root scale Poisson noise has variance 1, and third differences, which have 20
    times the variance, remove the smooth course of the epidemic.
    """
    squares = np.diff(2 * np.sqrt(counts + 3 / 8), 3, axis=1) ** 2 / 20
    seen = np.isfinite(squares).sum(axis=1)
    return np.maximum(np.nansum(squares, axis=1) / np.maximum(seen, 1), 1)
