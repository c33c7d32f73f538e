"""Which days the data speaks for. Outside them a count is unknown, not zero."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.settings.base import Outcome, Period

# Two sources this close together are taken to follow each other: a small place can go some
# weeks without a case at the turn of the year.
LONGEST_BRIDGED_GAP_DAYS = 60


@dataclass(frozen=True)
class Span:
    """The days that one source covers, and what it can tell about them."""

    period: Period
    has_deaths: bool = True
    has_ages: bool = True


@dataclass(frozen=True)
class Covered:
    """The part of a wanted period that can be analysed, and a status that says how much it is."""

    period: Period | None
    status: str


@dataclass(frozen=True)
class Coverage:
    """The spans of all the sources in use."""

    spans: tuple[Span, ...]

    @property
    def whole(self) -> Period | None:
        """From the first day of data to the last, gaps and all. None when there is no data."""
        if not self.spans:
            return None
        periods = [span.period for span in self.spans]
        return Period.of(min(p.start for p in periods), max(p.end for p in periods))

    def stretches(self, outcome: Outcome = "cases", *, by_age: bool = False) -> list[Period]:
        """The unbroken stretches of days on which such counts are known, oldest first."""
        return _join(
            span.period
            for span in self.spans
            if (span.has_deaths or outcome == "cases") and (span.has_ages or not by_age)
        )

    def of(self, wanted: Period, outcome: Outcome = "cases", *, by_age: bool = False) -> Covered:
        """The longest unbroken part of `wanted` on which such counts are known."""
        steps = (
            ("outside_data", self.stretches()),
            ("no_death_data", self.stretches(outcome)),
            ("no_age_data", self.stretches(outcome, by_age=by_age)),
        )
        for reason, stretches in steps:
            parts = [part for stretch in stretches if (part := stretch.overlap(wanted))]
            if not parts:
                return Covered(None, reason)
        longest = max(parts, key=lambda part: part.days)
        return Covered(longest, "ok" if longest == wanted else "partial_period")

    def known(self, dates: pd.DatetimeIndex, outcome: Outcome = "cases") -> NDArray[np.bool_]:
        """For each date, whether its count is known."""
        days = dates.to_numpy().astype("datetime64[D]")
        known = np.zeros(len(days), dtype=bool)
        for stretch in self.stretches(outcome):
            known |= (days >= np.datetime64(stretch.start)) & (days <= np.datetime64(stretch.end))
        return known


def _join(periods: Iterable[Period]) -> list[Period]:
    joined: list[tuple[date, date]] = []
    for period in sorted(periods, key=lambda p: p.start):
        if joined and (period.start - joined[-1][1]).days <= LONGEST_BRIDGED_GAP_DAYS:
            joined[-1] = (joined[-1][0], max(joined[-1][1], period.end))
        else:
            joined.append((period.start, period.end))
    return [Period.of(start, end) for start, end in joined]
