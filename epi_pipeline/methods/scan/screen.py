"""Integer tables that tell, for all durations at once, where a ratio above a floor could lie.

Let P be the running total of a shell's outermost circle. To beat the floor, a window needs
P(end) - P(start) >= needed(start, end). That count is nearly linear in the duration, so take a
`drift` F off P, and let A(end) be the least of needed - (F(end) - F(start)) over the starts. Then

    P(end) - min over starts of (P - F)(start)  >=  A(end) + F(end) = bar(end)

holds wherever the floor is beaten. That is true of any F: a good one only makes false alarms rare.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.scan.cylinders import Cylinders, Shells, cut_shells
from epi_pipeline.methods.scan.lanes import LANES
from epi_pipeline.methods.scan.likelihood import critical_counts

# A band of durations has at most this many, the width of the kernel's sliding minimum.
BAND_DURATIONS = 16
# Over a wider ratio of durations, the needed count is too far from linear.
BAND_RATIO = 3

Curve = Callable[[NDArray[np.float64]], NDArray[np.float64]]


class Screen(NamedTuple):
    """The tables for one floor.

    `bands` has the shortest and longest duration of each band. `tables` is indexed by level, band,
    block of lanes, drift or bar, and lane. A lane is the latest start of a band's windows, so its
    end lies the band's shortest duration later. `in_use` has a bit for each lane with a window.
    Unless counts stray from what is expected, no lane's value exceeds `magnitude`.
    """

    floor: float
    shells: Shells
    bands: NDArray[np.int64]
    tables: NDArray[np.int64]
    in_use: NDArray[np.int64]
    magnitude: float


def build_screen(cylinders: Cylinders, floor: float) -> Screen:
    shells = cut_shells(cylinders, floor)
    bands = duration_bands(cylinders.min_days, cylinders.max_days)
    critical = _critical_curve(cylinders, floor)
    rates = shells.grid[:, None] * cylinders.rate
    thickest = shells.grid.copy()
    np.maximum.at(thickest, shells.levels, shells.outer)
    blocks = cylinders.days // LANES + 1
    tables = np.zeros((len(rates), len(bands), 2, blocks * LANES), np.int64)
    in_use = np.zeros((len(bands), blocks * LANES), np.int64)
    magnitude = cylinders.most_expected / 2
    for band, (shortest, longest) in enumerate(bands):
        drift = _drift(cylinders, rates, critical, shortest, longest)
        ends = np.arange(max(cylinders.first_end, shortest), cylinders.days + 1)
        bar = _bar(cylinders, rates, critical, drift, ends, range(shortest, longest + 1))
        tables[:, band, 0, : cylinders.days + 1] = drift
        tables[:, band, 1, ends - shortest] = bar
        in_use[band, ends - shortest] = 1
        swing = max(
            np.ptp(people[:, None] * cylinders.rate * cylinders.exposure - drift, axis=1).max()
            for people in (shells.grid, thickest)
        )
        magnitude = max(magnitude, swing + np.abs(bar - drift[:, ends]).max())
    return Screen(
        floor,
        shells,
        np.array(bands),
        tables.reshape(len(rates), len(bands), 2, blocks, LANES).swapaxes(2, 3).ravel(),
        (in_use.reshape(len(bands), blocks, LANES) << np.arange(LANES)).sum(axis=2),
        float(magnitude),
    )


def duration_bands(shortest: int, longest: int) -> list[tuple[int, int]]:
    bands = []
    while shortest <= longest:
        last = min(longest, shortest * BAND_RATIO, shortest + BAND_DURATIONS - 1)
        bands.append((shortest, last))
        shortest = last + 1
    return bands


def _critical_curve(cylinders: Cylinders, floor: float) -> Curve:
    """A count that is never above the critical one, for any expectation."""
    most = cylinders.most_expected
    nodes = np.concatenate(
        [[0], np.geomspace(most * 1e-7, most, 400 + int(math.sqrt(most) ** 0.5))]
    )
    counts = critical_counts(nodes, cylinders.total, floor)
    return lambda expected: np.interp(expected, nodes, counts)


def _drift(
    cylinders: Cylinders, rates: NDArray[np.float64], critical: Curve, shortest: int, longest: int
) -> NDArray[np.int64]:
    """A running total that climbs as the needed count does, from the shortest to the longest."""
    exposure, days = cylinders.exposure, np.arange(cylinders.days)
    before = np.maximum(days - longest // 2, 0)
    after = np.minimum(days + longest // 2 + 1, cylinders.days)
    usual = rates * (exposure[after] - exposure[before]) / (after - before)
    low, high = usual * (shortest - (shortest == longest) / 2), usual * longest
    slope = (critical(high) - critical(low)) / np.maximum(high - low, 1e-12)
    climb = np.maximum(slope, 1) * rates * np.diff(exposure)
    return np.rint(np.cumsum(np.pad(climb, ((0, 0), (1, 0))), axis=1)).astype(np.int64)


def _bar(
    cylinders: Cylinders,
    rates: NDArray[np.float64],
    critical: Curve,
    drift: NDArray[np.int64],
    ends: NDArray[np.int64],
    durations: range,
) -> NDArray[np.int64]:
    bar = np.full((len(rates), len(ends)), np.iinfo(np.int64).max)
    for days in durations:
        starts = np.maximum(ends - days, 0)
        exposures, which = np.unique(
            cylinders.exposure[ends] - cylinders.exposure[starts], return_inverse=True
        )
        needed = np.maximum(critical(rates * exposures).astype(np.int64) + 1, cylinders.min_cases)
        np.minimum(bar, needed[:, which] + drift[:, starts], out=bar)
    return bar
