"""The days that a source speaks for: those around its records, less the implausible silences.

Days are whole numbers. `days` are the sorted days that have records, and `counts` their records.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.int64]
Stretch = tuple[int, int]

# A silence is a gap when minus the log of its chance is above this, and it lasts so many days.
SURPRISE, SHORTEST_GAP = 18, 3
# The usual pace is that of the nearest days with records, so that a gap does not dilute it.
NEIGHBOURS, FEWEST_NEIGHBOURS = 20, 8
# Daily counts are taken as negative binomial, of this shape.
SHAPE = 5
# Where records are too few to have a pace, only a silence this long is a gap.
LONGEST_SILENCE = 300
# The last days of an export are thin by nature, so only a longer silence is a gap there.
THIN_TAIL_DAYS, SHORTEST_GAP_IN_TAIL = 28, 14
# Records are strays when they are at most this share of all, and come at under this share of the
# pace that stops or starts abruptly beside them. That pace must be so many a week.
STRAY_SHARE, STRAY_PACE, BRISK_WEEK = 0.02, 0.05, 35


def stretches_of(days: Days, counts: Days) -> list[Stretch]:
    """The unbroken stretches of records. Strays, such as a mistyped year, lie outside them."""
    kept = ~_beside_a_step(days, counts)
    days, counts = days[kept], counts[kept]
    silence = np.diff(days) - 1
    shortest = np.where(days[:-1] > days[-1] - THIN_TAIL_DAYS, SHORTEST_GAP_IN_TAIL, SHORTEST_GAP)
    # The largest count tells how surprising a silence can be at most, which spares most a look.
    suspects = np.flatnonzero(
        (silence >= shortest) & (silence * _pace(counts.max() + 1) > SURPRISE)
    )
    gaps = [int(i) + 1 for i in suspects if is_gap(days, counts, days[i] + 1, days[i + 1] - 1)]
    islands = list(pairwise([0, *gaps, len(days)]))
    few = max(2, STRAY_SHARE * counts.sum())
    large = [(a, b) for a, b in islands if b - a >= FEWEST_NEIGHBOURS or counts[a:b].sum() > few]
    return [(int(days[a]), int(days[b - 1])) for a, b in large or islands]


def is_gap(days: Days, counts: Days, first: int, last: int, least: float = 0) -> bool:
    """Whether the pace on each side makes it implausible that those days had no record.

    A pace at which an empty day is less surprising than `least` makes nothing implausible.
    """
    before, after = np.searchsorted(days, first), np.searchsorted(days, last, side="right")
    sides = (slice(max(before - NEIGHBOURS, 0), before), slice(after, after + NEIGHBOURS))
    paces = [
        _surprise_a_day(days[side], counts[side])
        for side in sides
        if len(days[side]) >= FEWEST_NEIGHBOURS
    ]
    length = last - first + 1
    pace = min(paces, default=0)
    if pace < least:
        return False
    return length > LONGEST_SILENCE or (length >= SHORTEST_GAP and length * pace > SURPRISE)


def _surprise_a_day(days: Days, counts: Days) -> float:
    """Minus the log of the chance of an empty day. Quantiles keep a few strays from moving it."""
    spacing = np.quantile(np.diff(days), 0.75)
    return float(np.log(4) / spacing) if spacing > 1 else _pace(float(np.median(counts)))


def _pace(count: float) -> float:
    return float(SHAPE * np.log1p(count / SHAPE))


def _beside_a_step(days: Days, counts: Days) -> NDArray[np.bool_]:
    """The days in a trickle that begins or ends where a brisk pace stops or starts at once.

    No epidemic rises or falls twentyfold from one week to the next.
    """
    daily = np.zeros(days[-1] - days[0] + 1)
    daily[days - days[0]] = counts
    rises, falls = _steps(daily), len(daily) - _steps(daily[::-1])
    stray = np.zeros(len(daily), dtype=bool)
    for start in (0, *falls):
        end = rises[rises > start].min(initial=len(daily))
        edges = [daily[start - 7 : start]] * bool(start) + [daily[end : end + 7]] * bool(
            end < len(daily)
        )
        trickle = daily[start:end]
        if edges and trickle.sum() <= STRAY_SHARE * daily.sum():
            stray[start:end] |= trickle.mean() <= STRAY_PACE * min(edge.mean() for edge in edges)
    return stray[days - days[0]]


def _steps(daily: NDArray[np.float64]) -> Days:
    """The days on which a brisk week follows two weeks of next to nothing."""
    total, day = np.append(0, np.cumsum(daily)), np.arange(14, len(daily) - 6)
    week, before = total[day + 7] - total[day], (total[day] - total[day - 14]) / 2
    steps: Days = day[
        (week >= BRISK_WEEK) & (before <= STRAY_PACE * week) & (28 * daily[day] >= week)
    ]
    return steps
