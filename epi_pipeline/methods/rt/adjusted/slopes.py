"""Trends that tell the same story as the adjusted Rt."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt.adjusted.curves import Curves
from epi_pipeline.methods.rt.adjusted.renewal import Renewal
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.posterior import Floats
from epi_pipeline.methods.trends import direction, spans_of
from epi_pipeline.settings.nowcast import NowcastOptions


def contrasts_of(grid: Grid, dates: pd.DatetimeIndex, options: NowcastOptions) -> Floats:
    """Places by spans by days: the weights of the mean growth rate over each trend's weeks."""
    contrasts = []
    for span in spans_of(grid, options):
        before_end = dates.get_indexer(span.ends)[:, None] - np.arange(len(dates))
        inside = (before_end >= 0) & (before_end < 7 * span.weeks)
        contrasts.append(inside * (before_end[:, :1] + 1 >= 7 * span.weeks) / (7 * span.weeks))
    return np.stack(contrasts, axis=1)


def trends_of(
    curves: Curves,
    contrasts: Floats,
    renewal: Renewal,
    grid: Grid,
    dates: pd.DatetimeIndex,
    last_onset: pd.Timestamp,
    options: NowcastOptions,
) -> pd.DataFrame:
    """A row per place and span: the slope of its weekly counts, or if few its curve's growth.

    At a peak or a trough that slope and today's Rt point opposite ways. The row is then `turning`,
    and has today's growth rate. The days after `last_onset` are no gap in a week that the nowcast
    estimates: none of their cases has been entered yet.
    """
    rows, gaps = [], (curves.status == Status.no_data) & (dates <= last_onset)
    for number, span in enumerate(spans_of(grid, options)):
        end, least = dates.get_indexer(span.ends), options.trend_min_weekly_cases * span.weeks
        weights, inside = contrasts[:, number], contrasts[:, number] > 0
        known = weights.any(axis=1) & ~(inside & gaps).any(axis=1)
        own = span.has_cases(options)
        smooth = (weights * curves.growth).sum(axis=1), curves.contrast_variances[:, number] ** 0.5
        rate, sd = np.where(known, np.where(own, span.growth(), smooth), np.nan)
        borrowed = ~own * (weights * curves.borrowed).sum(axis=1)
        lacking = (inside & (curves.status == Status.too_few_cases)).any(axis=1)
        few = ~own & (lacking | ((inside * curves.pooled).sum(axis=1) < least))

        turning, today = _against_rt(direction(rate / sd), curves, renewal, end)
        rate, sd, borrowed = np.where(turning, today, [rate, sd, borrowed])
        found = span.rows(rate, sd, few)
        given = found["trend"].notna().to_numpy()
        rows.append(
            found.assign(borrowed=np.where(given, borrowed, np.nan), turning=turning & given)
        )
    return pd.concat(rows, ignore_index=True)


def _against_rt(
    side: NDArray[np.int_], curves: Curves, renewal: Renewal, end: NDArray[np.int_]
) -> tuple[NDArray[np.bool_], Floats]:
    """Whether each trend contradicts the Rt of its last day, or the newest.

    With it come the growth rate, its sd and the share borrowed on the newest day. Where the two
    days disagree with each other, these are of the more doubtful.
    """
    place, length = np.arange(len(end)), curves.status.shape[1]
    given = curves.status <= Status.nowcast
    newest = length - 1 - np.argmax(given[:, ::-1], axis=1)
    day = np.array([np.where(given[place, end], end, newest), newest])
    growth, sd = curves.growth[place, day], np.sqrt(np.maximum(curves.variance[place, day], 1e-12))
    mean = renewal.summarise(day + len(renewal.interval) - length, growth, sd)["mean"]
    opposed = ((side * (mean - 1) < 0) | (side * growth < 0)).any(axis=0) & given.any(axis=1)
    agreed = (growth[0] * growth[1] > 0) & ((mean[0] - 1) * (mean[1] - 1) > 0)
    which = np.where(agreed, 1, np.abs(growth / sd).argmin(axis=0))
    return opposed, np.array([growth, sd, curves.borrowed[place, day]])[:, which, place]
