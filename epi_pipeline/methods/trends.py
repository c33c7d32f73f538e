"""Whether cases are growing: the slope of the log of the last weeks' corrected counts."""

import numpy as np
import pandas as pd
from scipy import special

from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.spread import log_variance
from epi_pipeline.methods.nowcast.triangle import Floats
from epi_pipeline.settings.nowcast import NowcastOptions

CLASSES = ("falling", "likely_falling", "stable", "likely_growing", "growing")
CLASS_BOUNDS = (0.05, 0.25, 0.75, 0.95)

# The weeks before a trend's end from which the noise of weekly counts is measured.
NOISE_WEEKS = 20


def estimate_trends(grid: Grid, options: NowcastOptions) -> pd.DataFrame:
    """A row per place and span. Each ends with the place's last whole week that has an estimate."""
    spans = sorted(set(options.trend_weeks))
    rows = [_trend(grid, weeks, options.trend_min_weekly_cases) for weeks in spans]
    return pd.concat(rows, ignore_index=True)


def _trend(grid: Grid, weeks: int, min_weekly_cases: float) -> pd.DataFrame:
    last = np.where(grid.ended, np.arange(len(grid.weeks)), -1).max(axis=1, initial=-1)
    reported, missing, log_sd = (
        _ending_at(values, last, weeks) for values in (grid.reported, grid.missing, grid.log_sd)
    )
    counts = reported + missing + 0.5
    centred = np.arange(weeks) - (weeks - 1) / 2
    slope = centred / (7 * centred @ centred)
    rate = np.log(counts) @ slope
    noise = _dispersion(_ending_at(grid.reported + grid.missing, last, NOISE_WEEKS))
    unreported = log_variance(slope * log_sd * missing / counts)
    sd = np.sqrt(noise * (slope**2 / counts).sum(axis=1) + unreported)

    status = grid.reason.copy()
    status[reported.sum(axis=1) < min_weekly_cases * weeks] = "too_few_cases"
    status[np.isnan(rate)] = "no_data"
    rate[(status == "too_few_cases") | (status == "no_data")] = np.nan
    chance = special.ndtr(rate / sd)
    trend = np.array(CLASSES, dtype=object)[np.digitize(np.nan_to_num(chance), CLASS_BOUNDS)]
    with np.errstate(divide="ignore"):
        days = np.log(2) / np.abs(rate)
    ends = (grid.weeks + pd.Timedelta(days=6)).insert(len(grid.weeks), pd.NaT)[last]
    margin = special.ndtri(0.95) * sd
    return pd.DataFrame(
        {
            "place": grid.places,
            "weeks": weeks,
            "start_date": ends - pd.Timedelta(days=7 * weeks - 1),
            "end_date": ends,
            "cases": (reported + missing).sum(axis=1),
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
