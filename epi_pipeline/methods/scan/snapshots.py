"""The last days as they stand on a scan's day, and as they stood on that weekday of earlier weeks.

Every snapshot is as incomplete as its own day left it. So a place that enters its records sooner
than the others is set against itself at the same point, and no delay has to be estimated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled

# What a place was having lately is the mean of this many snapshots, from before its window.
RECENT_WEEKS = 4


class Cases(NamedTuple):
    """Numbers of cases, each with its place's position, its day and its day of entry.

    Unless they are `dated`, the days of entry are stand-ins, and earlier snapshots are too full.
    """

    place: NDArray[np.int64]
    day: NDArray[np.int64]
    entered: NDArray[np.int64]
    number: NDArray[np.int64]
    dated: bool = True


@dataclass(frozen=True)
class Snapshots:
    """Week 0 is the scan's own. A snapshot's days run from its oldest to its last.

    `latest` has the first snapshots in full, by week, day and place. The others are sums: over
    the days (`by_week` and place), the places (`day_totals`, by week and day) and the weeks
    (`usual`, by day and place). `whole` is `usual` with the records entered since. `entries`
    counts what was entered on each of the scan's days, whatever its onset. `by_onset` has all
    the known cases, by week of onset and place.
    """

    latest: NDArray[np.int64]
    by_week: NDArray[np.int64]
    day_totals: NDArray[np.int64]
    usual: NDArray[np.int64]
    whole: NDArray[np.int64]
    entries: NDArray[np.int64]
    by_onset: NDArray[np.int64]

    @property
    def now(self) -> NDArray[np.int64]:
        return np.asarray(self.latest[0])

    def lately(self, dated: bool) -> NDArray[np.float64]:
        """The mean of the newest snapshots that share no day with the scan's own.

        Without days of entry, any fall of the whole area is taken for records still to come.
        """
        mean = self.latest[weeks_of(len(self.usual)) :].mean(axis=0)
        if not dated and mean.sum() > self.now.sum():
            mean *= np.minimum(self.day_totals[0] / np.maximum(mean.sum(axis=1), 1), 1)[:, None]
        return np.asarray(mean)


def weeks_of(days: int) -> int:
    return -(-days // 7)


def fewest_days(window: int) -> int:
    """The days of data that give a window, and the recent weeks to set it against."""
    return window + 7 * (weeks_of(window) + RECENT_WEEKS - 1)


def take_snapshots(cases: Cases, places: int, first: int, last: int, window: int) -> Snapshots:
    """Snapshots of `window` days, as many as fit between the days `first` and `last`."""
    weeks = (last - first + 1 - window) // 7 + 1
    shapes = [(weeks_of(window) + RECENT_WEEKS, window, places), (weeks, places), (weeks, window)]
    arrays = [
        np.zeros(shape, np.int64) for shape in [*shapes, *[(window, places)] * 3, (weeks, places)]
    ]
    _count(cases, last, *arrays)
    return Snapshots(*arrays)


@compiled
def _count(
    cases: Cases,
    last: int,
    latest: NDArray[np.int64],
    by_week: NDArray[np.int64],
    day_totals: NDArray[np.int64],
    usual: NDArray[np.int64],
    whole: NDArray[np.int64],
    entries: NDArray[np.int64],
    by_onset: NDArray[np.int64],
) -> None:
    weeks, window = day_totals.shape
    for row in range(len(cases.day)):
        place, number, entered = cases.place[row], cases.number[row], cases.entered[row]
        age, delay = last - cases.day[row], entered - cases.day[row]
        if entered > last or age < 0:
            continue
        if last - entered < window:
            entries[window - 1 - (last - entered), place] += number
        if age < 7 * weeks:
            by_onset[age // 7, place] += number
        for lag in range(age % 7, min(age + 1, window), 7):
            week, day = (age - lag) // 7, window - 1 - lag
            if week >= weeks:
                continue
            whole[day, place] += number
            if delay <= lag:
                usual[day, place] += number
                by_week[week, place] += number
                day_totals[week, day] += number
                if week < len(latest):
                    latest[week, day, place] += number
