"""Cases by place, week of onset and delay, and the tree of places that they add up in."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.geography.places import BRAZIL, COLUMN_OF_LEVEL, level_of, state_of
from epi_pipeline.methods.weeks import weeks_ending_with

Floats = NDArray[np.float64]
Ints = NDArray[np.int_]

# Earlier weeks, which teach the delays and in which the nowcast is replayed to see its errors.
HISTORY_WEEKS = 30

PLACE_COLUMNS = tuple(COLUMN_OF_LEVEL.values())
# Regions of both kinds borrow from their state, and from each other's errors.
_DEPTHS = {"country": 0, "state": 1, "macro_region": 2, "health_region": 2}


@dataclass(frozen=True)
class Tree:
    """Places, Brazil first. `parent` is whom each borrows from: its state, or else Brazil."""

    places: pd.Index
    parent: Ints
    depth: Ints

    @classmethod
    def of(cls, places: list[str]) -> Self:
        states = sorted({state for place in places if (state := state_of(place))})
        index = pd.Index(list(dict.fromkeys([BRAZIL, *states, *places])), name="place")
        depth = np.array([_DEPTHS.get(level_of(place) or "", 3) for place in index])
        parents = [state_of(p) if d > 1 else BRAZIL for p, d in zip(index, depth, strict=True)]
        return cls(index, np.maximum(index.get_indexer(pd.Index(parents)), 0), depth)

    def add_up(self, cases: pd.DataFrame, cell: Ints, cells: int) -> Floats:
        """Places by cells: each case counts in its cell for every place that holds it.

        A cell outside the range is left out.
        """
        inside = (cell >= 0) & (cell < cells)
        cases, cell = cases[inside], cell[inside]
        weights = cases["cases"].to_numpy(float)
        sums = np.zeros((len(self.places), cells))
        sums[0] = np.bincount(cell, weights, cells)
        for column in PLACE_COLUMNS:
            codes, names = pd.factorize(cases[column])
            place = np.append(self.places.get_indexer(pd.Index(list(names))), -1)[codes]
            np.add.at(sums, (place[place > 0], cell[place > 0]), weights[place > 0])
        return sums


@dataclass(frozen=True)
class Calendar:
    """The weeks of onset that matter on the day `known_on`, and the steps back from that day.

    A step is seven days that end on the same weekday as `known_on`, so a week that is two days
    old is compared with earlier weeks when they were two days old. The last step is the present.
    """

    known_on: date
    max_delay: int

    @property
    def weeks(self) -> pd.DatetimeIndex:
        return weeks_ending_with(self.known_on, HISTORY_WEEKS + self.max_delay + 1)

    @property
    def week_at(self) -> Ints:
        """Steps by ages: which of `weeks` had that age, in weeks, at that step."""
        steps, ages = np.ogrid[: HISTORY_WEEKS + 1, : self.max_delay + 1]
        return steps + self.max_delay - ages


def by_week(cases: pd.DataFrame, tree: Tree, weeks: pd.DatetimeIndex) -> Floats:
    """Places by weeks: all cases, whenever they were entered."""
    return tree.add_up(cases, _week_of(cases, weeks), len(weeks))


def known_at_steps(cases: pd.DataFrame, tree: Tree, calendar: Calendar) -> Floats:
    """Places by steps by ages: the cases of the week of that age that were in at that step."""
    cases = cases[cases["entry_date"] <= pd.Timestamp(calendar.known_on)]
    weeks, ages = calendar.weeks, calendar.max_delay + 1
    week = _week_of(cases, weeks)
    steps_back = (pd.Timestamp(calendar.known_on) - cases["entry_date"]).dt.days.to_numpy() // 7
    age = len(weeks) - 1 - week - steps_back
    cell = np.where(age < ages, week * ages + age, -1)
    entered = tree.add_up(cases, cell, len(weeks) * ages).reshape(-1, len(weeks), ages)
    return np.cumsum(entered, axis=-1, out=entered)[:, calendar.week_at, np.arange(ages)]


def _week_of(cases: pd.DataFrame, weeks: pd.DatetimeIndex) -> Ints:
    return np.asarray((cases["onset_date"] - weeks[0]).dt.days // 7, dtype=np.int_)
