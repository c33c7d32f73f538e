"""Following signals from one week's scan to the next.

The scans fall on fixed days and see only what had been entered by then, so a history is the same
whenever it is built.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from epi_pipeline.methods.scan.warning import DayScan, Finding
from epi_pipeline.settings.scan import ProspectiveOptions

# Day 2 of 1970's count was a Saturday, on which epidemiological weeks end.
SATURDAY = 2
# A signal is traced this many weeks beyond the history, to find the day on which it began.
WEEKS_TRACED = 26


@dataclass(frozen=True)
class Sighting:
    """A signal on one scan's day. One that has `ended` keeps its last finding."""

    day: int
    signal: str
    state: str
    first_seen: int
    finding: Finding


def days_needed(options: ProspectiveOptions) -> int:
    """How many days before the last a replay can read."""
    return options.study_days + 7 * (options.history_weeks + 1 + WEEKS_TRACED)


def scan_days(last: int, weeks: int) -> list[int]:
    """That many Saturdays, and then the last day.

    None is less than a week before the last day. So whatever has appeared since a look at the
    results a week ago, on any weekday, is new.
    """
    saturday = last - 7 - (last - SATURDAY) % 7
    return [*range(saturday - 7 * (weeks - 1), saturday + 1, 7), last]


def replay(scan: Callable[[int], DayScan], last: int, weeks: int) -> tuple[DayScan, list[Sighting]]:
    """The last day's scan, and the sightings of it and of the weeks before."""
    days = scan_days(last, weeks)
    scans = {day: scan(day) for day in days}
    traced = scans[days[0]].findings
    for day in range(days[0] - 7, days[0] - 7 * WEEKS_TRACED - 1, -7):
        scans[day] = scan(day)
        traced = [old for old in scans[day].findings if any(_shared(old, new) for new in traced)]
        if not traced:
            break
    sightings: list[Sighting] = []
    alive: list[Sighting] = []
    for day in sorted(scans):
        today = list(_follow(alive, scans[day].findings, day))
        alive = [sighting for sighting in today if sighting.state != "ended"]
        sightings += today if day >= days[0] else []
    return scans[last], sightings


def _follow(alive: list[Sighting], findings: list[Finding], day: int) -> Iterator[Sighting]:
    """Signals and findings are paired off, those that have the most cases in common first.

    Where a signal splits, the other parts get names of their own, and are not new. Where signals
    merge, the others go on under the one name, and so have not ended.
    """
    pairs = [
        (_cases_in_common(old.finding, finding), number, old)
        for number, finding in enumerate(findings)
        for old in alive
        if _shared(old.finding, finding)
    ]
    parents: dict[int, Sighting] = {}
    heirs: dict[int, Sighting] = {}
    for _, number, old in sorted(pairs, key=lambda pair: -pair[0]):
        parents.setdefault(number, old)
        if all(old is not other for other in heirs.values()):
            heirs.setdefault(number, old)
    for number, finding in enumerate(findings):
        signal = heirs[number].signal if number in heirs else _name(finding, day)
        if parent := heirs.get(number, parents.get(number)):
            state = "growing" if finding.growing else "ongoing"
            yield Sighting(day, signal, state, parent.first_seen, finding)
        else:
            yield Sighting(day, signal, "new", day, finding)
    for old in alive:
        if not any(_shared(old.finding, finding) for finding in findings):
            yield replace(old, day=day, state="ended")


def _shared(one: Finding, other: Finding) -> bool:
    return not set(one.members["municipality"]).isdisjoint(other.members["municipality"])


def _cases_in_common(old: Finding, new: Finding) -> int:
    inside = np.isin(new.members["municipality"], old.members["municipality"])
    return int(new.members["observed"][inside].sum())


def _name(finding: Finding, day: int) -> str:
    """The day, and the place with the most cases beyond those expected."""
    members = finding.members
    place = members["municipality"][np.argmax(members["observed"] - members["expected"])]
    return f"{np.datetime64(day, 'D')}_{place}"
