"""Whether each place can be corrected, and the last day on which it needs no correction."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.delays import weeks_stalled
from epi_pipeline.methods.nowcast.fit import Delays
from epi_pipeline.methods.nowcast.horizon import Horizon
from epi_pipeline.methods.nowcast.triangle import Floats, Ints, Tree, by_week
from epi_pipeline.methods.weeks import weeks_ending_with
from epi_pipeline.settings.nowcast import NowcastOptions

# Delays cannot be learnt from fewer weeks or fewer cases than these.
FEWEST_WEEKS, FEWEST_CASES = 8, 50
# The last weeks, in which most of a state's cases must have an entry date.
DATED_WEEKS = 8


@dataclass(frozen=True)
class Completeness:
    """For each place: `ok` or why it is not corrected, and the end of its complete onsets.

    `complete_to` may lie past the horizon's last day, which leaves room for slower things.
    """

    status: NDArray[np.object_]
    complete_to: NDArray[np.datetime64]
    horizon: Horizon

    def last_day(self, lag_days: int) -> NDArray[np.datetime64]:
        """The last complete day of what takes that much longer than entry."""
        return np.minimum(self.complete_to - lag_days, np.datetime64(self.horizon.last_day))


def without_entry_dates(tree: Tree, horizon: Horizon, options: NowcastOptions) -> Completeness:
    end = np.datetime64(horizon.last_day - timedelta(days=options.assumed_incomplete_days))
    status = np.full(len(tree.places), "no_entry_dates", dtype=object)
    return Completeness(status, np.full(len(tree.places), end), horizon)


def from_delays(delays: Delays, horizon: Horizon, options: NowcastOptions) -> Completeness:
    known_on = np.datetime64(delays.calendar.known_on)
    assumed = known_on - options.assumed_incomplete_days
    status = np.full(len(delays.tree.places), "ok", dtype=object)
    closed_for = (delays.calendar.known_on - horizon.last_day).days
    if closed_for >= 7 * options.max_delay_weeks:
        return Completeness(status, np.full(len(status), known_on), horizon)
    weeks_covered = len(np.unique(delays.calendar.week_at[delays.covered]))
    if weeks_covered < FEWEST_WEEKS or _dated_cases(delays) < FEWEST_CASES:
        status[:] = "short_history"
        return Completeness(status, np.full(len(status), assumed), horizon)
    complete_to = known_on - _days_to_complete(delays, delays.today[0], options)
    stalled = weeks_stalled(delays.known, delays.tree, delays.covered[1:, 0])
    shares_then = delays.shares[np.arange(len(stalled)), -1 - stalled]
    stopped = known_on - 7 * stalled - _days_to_complete(delays, shares_then, options)
    status[stalled > 0], complete_to[stalled > 0] = "entry_stalled", stopped[stalled > 0]
    undated = _mostly_undated(delays, horizon)
    status[undated], complete_to[undated] = "no_entry_dates", assumed
    return Completeness(status, complete_to, horizon)


def _dated_cases(delays: Delays) -> int:
    cases = delays.cases
    inside = cases["onset_date"] >= delays.calendar.weeks[0]
    return int(cases["cases"][inside & cases["entry_date"].notna()].sum())


def _days_to_complete(delays: Delays, shares: Floats, options: NowcastOptions) -> Ints:
    """The age in days at which each place's share, taken at mid-week, reaches the complete one."""
    newest = (pd.Timestamp(delays.calendar.known_on) - delays.weeks[-1]).days - 3
    age = (shares < options.complete_share).sum(axis=1)
    rows = np.arange(len(shares))
    # What is missing falls about exponentially from one week to the next.
    wanted = np.log1p(-options.complete_share)
    gap = np.log(np.maximum(1 - shares, (1 - options.complete_share) / 100))
    before, after = gap[rows, np.maximum(age - 1, 0)], gap[rows, age]
    part = (wanted - after) / np.maximum(before - after, 1e-12)
    days = np.ceil(newest + 7 * (age - part))
    return np.where(age == 0, 0, np.maximum(days, 0)).astype(int)


def _mostly_undated(delays: Delays, horizon: Horizon) -> NDArray[np.bool_]:
    """The states whose recent cases mostly lack an entry date, with the places in them."""
    cases, tree = delays.cases, delays.tree
    weeks = weeks_ending_with(horizon.last_day, DATED_WEEKS)
    undated = by_week(cases[cases["entry_date"].isna()], tree, weeks).sum(axis=1)
    states = (tree.depth == 1) & (2 * undated > by_week(cases, tree, weeks).sum(axis=1))
    return states | states[tree.parent]
