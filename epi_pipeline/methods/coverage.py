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

# Records are strays when they are at most this share of a source, and a long silence parts them
# from the rest: half a year before it, or after it two weeks that should have had many cases.
STRAY_SHARE = 0.005
SILENCE_BEFORE_DAYS, SILENCE_AFTER_DAYS, MANY_CASES = 180, 14, 20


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


def span_of_onsets(days: NDArray[np.datetime64], counts: NDArray[np.int64]) -> Period:
    """From the first to the last of these sorted days with cases, less mistyped strays.

    One onset typed a year late would otherwise turn a year without data into a year of zeros.
    """
    day = days.astype("datetime64[D]")
    number = day.astype(np.int64)
    silence, so_far = np.diff(number) - 1, np.cumsum(counts)
    few = STRAY_SHARE * so_far[-1]
    month_before = so_far - np.append(0, so_far)[np.searchsorted(number, number - 27)]
    early = (silence > SILENCE_BEFORE_DAYS) & (so_far[:-1] <= few)
    late = (
        (silence > SILENCE_AFTER_DAYS)
        & (so_far[-1] - so_far[:-1] <= few)
        & (month_before[:-1] / 28 * silence >= MANY_CASES)
    )
    first = np.flatnonzero(early)[-1] + 1 if early.any() else 0
    last = np.flatnonzero(late)[0] if late.any() else -1
    return Period.of(day[first].item(), day[last].item())


def _join(periods: Iterable[Period]) -> list[Period]:
    joined: list[tuple[date, date]] = []
    for period in sorted(periods, key=lambda p: p.start):
        if joined and (period.start - joined[-1][1]).days <= LONGEST_BRIDGED_GAP_DAYS:
            joined[-1] = (joined[-1][0], max(joined[-1][1], period.end))
        else:
            joined.append((period.start, period.end))
    return [Period.of(start, end) for start, end in joined]
