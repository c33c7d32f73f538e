"""Which places and days the data speaks for. Outside them a count is unknown, not zero."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.geography.places import BRAZIL, COLUMN_OF_LEVEL, is_local
from epi_pipeline.settings.base import Outcome, Period

# What a source may record or lack, beside the cases themselves.
Detail = Literal["deaths", "ages", "lab_results", "municipalities"]
EVERY_DETAIL: frozenset[Detail] = frozenset(["deaths", "ages", "lab_results", "municipalities"])


@dataclass(frozen=True)
class Span:
    """Days on which one source has all of a place's cases, or deaths."""

    period: Period
    outcome: Outcome = "cases"
    records: frozenset[Detail] = EVERY_DETAIL
    known_on: date | None = None


@dataclass(frozen=True)
class Covered:
    """The part of a wanted period that can be analysed, and a status that says how much it is."""

    period: Period | None
    status: str


# The spans that hold for a municipality. Municipalities with the same ones are one part of a place.
Part = frozenset[Span]


@dataclass(frozen=True)
class Timeline:
    """One place's days. A count is known on a day when it is known in every part of the place."""

    parts: frozenset[Part]

    @classmethod
    def of_spans(cls, *spans: Span) -> "Timeline":
        return cls(frozenset([frozenset(spans)]))

    @cached_property
    def whole(self) -> Period | None:
        """From the first day of any part to the last, gaps and all. None when there is no data."""
        periods = [span.period for part in self.parts for span in part]
        if not periods:
            return None
        return Period.of(min(p.start for p in periods), max(p.end for p in periods))

    def stretches(self, outcome: Outcome = "cases", needs: Detail | None = None) -> list[Period]:
        """The unbroken stretches of days on which such counts are known, oldest first."""
        each = [_join(_periods(part, outcome, needs)) for part in self.parts]
        return reduce(_shared, each) if each else []

    def of(
        self, wanted: Period, outcome: Outcome = "cases", needs: Detail | None = None
    ) -> Covered:
        """The longest unbroken part of `wanted` on which such counts are known."""
        somewhere = any(span.period.overlap(wanted) for part in self.parts for span in part)
        steps = (
            ("partial_coverage" if somewhere else "outside_data", self.stretches()),
            ("no_death_data", self.stretches(outcome)),
            ("no_age_data", self.stretches(outcome, needs)),
        )
        for reason, stretches in steps:
            parts = _shared(stretches, [wanted])
            if not parts:
                return Covered(None, reason)
        longest = max(parts, key=lambda part: part.days)
        return Covered(longest, "ok" if longest == wanted else "partial_period")

    def known(
        self, dates: pd.DatetimeIndex, outcome: Outcome = "cases", needs: Detail | None = None
    ) -> NDArray[np.bool_]:
        """For each date, whether its count is known."""
        return _within(dates, self.stretches(outcome, needs))

    def partly_known(
        self, dates: pd.DatetimeIndex, outcome: Outcome = "cases"
    ) -> NDArray[np.bool_]:
        """For each date, whether the count is known in some of the place and not in the rest."""
        anywhere = (period for part in self.parts for period in _periods(part, outcome, None))
        return _within(dates, _join(anywhere)) & ~self.known(dates, outcome)


class Coverage:
    """The one judge of whether a count is known.

    `spans` are by state or municipality, or under `BR` for a source that names no state. `towns`
    has the study area's municipalities, with the places that hold them.
    """

    def __init__(self, spans: Mapping[str, Iterable[Span]], towns: pd.DataFrame) -> None:
        self._spans = {place: frozenset(own) for place, own in spans.items()}
        self._towns = towns

    @cached_property
    def parts(self) -> dict[str, Part]:
        """Each municipality's spans."""
        none: Part = frozenset()
        states = {uf: self._spans.get(uf, none) for uf in self._towns["uf"].unique()}
        return {
            town: states[uf] | self._spans[town] if town in self._spans else states[uf]
            for town, uf in self._towns[["municipality", "uf"]].to_numpy()
        }

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """Each place's municipalities."""
        members: dict[str, list[str]] = {BRAZIL: list(self.parts)}
        for column in COLUMN_OF_LEVEL.values():
            for place, town in zip(self._towns[column], self.parts, strict=True):
                if isinstance(place, str):
                    members.setdefault(place, []).append(town)
        return members

    @property
    def whole(self) -> Period | None:
        """From the first day of data anywhere to the last. None when there is no data."""
        return self.at(BRAZIL).whole

    def narrowed(self) -> "Coverage":
        """The same for a study of just the municipalities that are covered, if any is."""
        covered = np.array([bool(part) for part in self.parts.values()])
        return Coverage(self._spans, self._towns[covered]) if covered.any() else self

    def at(self, place: str) -> Timeline:
        """A place's timeline. That of a place outside the study area has no day."""
        return self._timelines.get(place) or Timeline.of_spans()

    def known(
        self,
        dates: pd.DatetimeIndex,
        places: Sequence[str],
        outcome: Outcome = "cases",
        needs: Detail | None = None,
    ) -> NDArray[np.bool_]:
        """Days by places: whether the count is known."""
        return self._by_place(dates, places, lambda own: own.known(dates, outcome, needs))

    def partly_known(
        self, dates: pd.DatetimeIndex, places: Sequence[str], outcome: Outcome = "cases"
    ) -> NDArray[np.bool_]:
        """Days by places: whether the count is a total over places that are not all covered."""
        return self._by_place(dates, places, lambda own: own.partly_known(dates, outcome))

    def explained(self, rows: pd.DataFrame, day: str = "date") -> pd.DataFrame:
        """The rows, with `partial_coverage` for `no_data` where part of the place is covered."""
        blank = np.flatnonzero((rows["status"] == "no_data").to_numpy())
        place, places = pd.factorize(rows["place"].iloc[blank])
        if all(len(self.at(name).parts) == 1 for name in places):
            return rows
        at, dates = pd.factorize(pd.to_datetime(rows[day].iloc[blank]))
        partly = self.partly_known(pd.DatetimeIndex(dates), list(places))[at, place]
        status = rows["status"].to_numpy(object, copy=True)
        status[blank[partly]] = "partial_coverage"
        return rows.assign(status=status)

    @cached_property
    def _timelines(self) -> dict[str, Timeline]:
        made: dict[tuple[frozenset[Part], bool], Timeline] = {}
        timelines = {}
        for place, towns in self.members.items():
            parts = frozenset(self.parts[town] for town in towns)
            if place == BRAZIL:
                parts = frozenset(part.union(self._spans.get(BRAZIL, ())) for part in parts)
            key = parts, is_local(place)
            if key not in made:
                made[key] = Timeline(frozenset(map(_with_towns, parts)) if key[1] else parts)
            timelines[place] = made[key]
        return timelines

    def _by_place(
        self,
        dates: pd.DatetimeIndex,
        places: Sequence[str],
        ask: Callable[[Timeline], NDArray[np.bool_]],
    ) -> NDArray[np.bool_]:
        columns: dict[Timeline, int] = {}
        chosen = [columns.setdefault(self.at(place), len(columns)) for place in places]
        answers = np.array([ask(timeline) for timeline in columns], dtype=bool)
        return answers.reshape(len(columns), len(dates))[np.array(chosen, dtype=int)].T


def _with_towns(part: Part) -> Part:
    return frozenset(span for span in part if "municipalities" in span.records)


def _periods(part: Part, outcome: Outcome, needs: Detail | None) -> list[Period]:
    return [s.period for s in part if s.outcome == outcome and (not needs or needs in s.records)]


def _within(dates: pd.DatetimeIndex, periods: Iterable[Period]) -> NDArray[np.bool_]:
    days = dates.to_numpy().astype("datetime64[D]")
    inside = np.zeros(len(days), dtype=bool)
    for period in periods:
        inside |= (days >= np.datetime64(period.start)) & (days <= np.datetime64(period.end))
    return inside


def _shared(one: list[Period], other: list[Period]) -> list[Period]:
    return [both for a in one for b in other if (both := a.overlap(b))]


def _join(periods: Iterable[Period]) -> list[Period]:
    joined: list[Period] = []
    for period in sorted(periods, key=lambda p: p.start):
        if joined and (period.start - joined[-1].end).days <= 1:
            joined[-1] = Period.of(joined[-1].start, max(joined[-1].end, period.end))
        else:
            joined.append(period)
    return joined
