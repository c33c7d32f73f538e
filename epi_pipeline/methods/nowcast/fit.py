"""The cases still missing from each week, for every place of a tree."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.coverage import Timeline
from epi_pipeline.methods.nowcast import delays, spread
from epi_pipeline.methods.nowcast.lengthening import lengthened
from epi_pipeline.methods.nowcast.level import filter_levels
from epi_pipeline.methods.nowcast.strata import Stratum
from epi_pipeline.methods.nowcast.triangle import Calendar, Floats, Tree, by_week, known_at_steps
from epi_pipeline.methods.weeks import days_covered

# The weeks whose share of unclassified cases is taken as the lasting one.
SETTLED_WEEKS = 8
# Pending cases need not resemble classified ones: the sd of that error, per log of the correction.
PENDING_SD = 0.5


@dataclass(frozen=True)
class Missing:
    """Places by weeks, oldest first: the expected count, the sd of its log, and the share in."""

    count: Floats
    log_sd: Floats
    share: Floats


@dataclass(frozen=True)
class Delays:
    """What all the cases together say about delays. Each stratum borrows it."""

    cases: pd.DataFrame
    tree: Tree
    calendar: Calendar
    coverage: Timeline
    half_life: float
    _settled: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def known(self) -> Floats:
        return known_at_steps(self.cases, self.tree, self.calendar)

    @cached_property
    def shares(self) -> Floats:
        return delays.shares_reported(self.known, self.tree, self.half_life)

    @cached_property
    def pace_sd(self) -> Floats:
        return delays.pace_sd(self.shares, self.covered)

    @cached_property
    def today(self) -> tuple[Floats, Floats]:
        """Places by ages: the shares now, and the sd that lengthening delays add to the missing."""
        gone = (pd.Timestamp(self.calendar.known_on) - self.weeks[-1]).days + 1
        return lengthened(self.known, self.shares, self.pace_sd, self.covered, self.tree, gone)

    @cached_property
    def covered(self) -> NDArray[np.bool_]:
        """Steps by ages: whether the data speaks for that week, as far as it has gone."""
        weeks = self.calendar.weeks
        gone = np.minimum((pd.Timestamp(self.calendar.known_on) - weeks).days + 1, 7)
        return (days_covered(weeks, self.coverage) >= gone)[self.calendar.week_at]

    @cached_property
    def weeks(self) -> pd.DatetimeIndex:
        """The weeks that may still lack cases, oldest first."""
        return self.calendar.weeks[-self.calendar.max_delay - 1 :]

    def settled(self, column: str) -> Floats:
        """Places by ages: the share classified or tested so far, of the cases that ever will be."""
        if column not in self._settled:
            self._settled[column] = self._share_settled(column)
        return self._settled[column]

    def _share_settled(self, column: str) -> Floats:
        cases = self.cases[self.cases[column].notna()]
        if column == "classified":  # RSV counts as classified by its test, ahead of the rest.
            cases = cases[cases["agent"] != "rsv"]
        total = by_week(cases, self.tree, self.weeks)[:, ::-1]
        done = by_week(cases[cases[column].astype(bool)], self.tree, self.weeks)[:, ::-1]
        settled = np.flatnonzero(total[0])[-SETTLED_WEEKS:]
        total, done = (np.column_stack([n, n[:, settled].sum(axis=1)]) for n in (total, done))
        share = np.ones(total.shape)
        for depth in np.unique(self.tree.depth):
            here = self.tree.depth == depth
            borrowed = delays.BORROWED_CASES if depth else 1
            prior = share[self.tree.parent[here]]
            share[here] = (done[here] + borrowed * prior) / (total[here] + borrowed)
        return np.clip(share[:, :-1] / share[:, -1:], 0.05, 1)

    def missing(self, stratum: Stratum) -> Missing:
        """The cases still to be entered, and those that wait for a classification or a result."""
        cases = stratum.select(self.cases)
        known = known_at_steps(cases, self.tree, self.calendar) if stratum.where else self.known
        shares, unsure = self.today
        if stratum.settled:
            settled = self.settled(stratum.settled)
            shares, unsure = shares * settled, np.hypot(unsure, PENDING_SD * np.log(settled))
        reported = by_week(cases, self.tree, self.weeks)[:, ::-1]
        levels, variances = filter_levels(reported, shares, self.pace_sd[:, -1], self.covered[-1])
        scales = spread.error_scales(known, self.shares, self.pace_sd, self.covered, self.tree)
        log_sd = np.sqrt(scales * (variances + spread.DELAY_SD**2) + unsure**2)
        return Missing((levels * (1 - shares))[:, ::-1], log_sd[:, ::-1], shares[:, ::-1])
