"""The maxima of 128 replicates at once, one in each lane of a vector.

A cylinder expects the same in every replicate. So its critical count is looked up once, and one
comparison tells whether any lane can beat the least of the maxima so far. Few can.
"""

import math
from collections.abc import Generator
from contextlib import closing
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan import lanes
from epi_pipeline.methods.scan.grid import Grid
from epi_pipeline.methods.scan.lanes import LANES, WIDE
from epi_pipeline.methods.scan.likelihood import (
    ROUNDING,
    critical_counts,
    log_likelihood_ratio,
    may_reach,
)
from epi_pipeline.methods.workers import Workers

# Critical counts are tabled for ratios this far apart, up to the last. Both set the speed alone.
RUNG, RUNGS = 0.5, 28
# Expected counts are binned by the leading bits of their floating point form, 16 bins an octave.
BIN_SHIFT = 48
LEAST_BINNED = 2.0**-7
FIRST_BIN = int(np.float64(LEAST_BINNED).view(np.int64)) >> BIN_SHIFT
# Loosens a bound by more than single precision can round it.
SINGLE = 1 - 1e-5
# With more cases in all, a count might not fit in a lane.
MOST_CASES = 2**31 - 2


class Null(Protocol):
    def fill(self, first: int, counts: NDArray[Any]) -> None:
        """Write the replicates from `first` on, by replicate, day and site."""


class _Work(NamedTuple):
    grid: Grid
    null: Null
    excess: NDArray[np.float64]


def maxima_abreast(
    grid: Grid, null: Null, replicates: int, workers: Workers
) -> Generator[float, None, None]:
    """Each replicate's greatest ratio, in order. Closing the generator stops the work."""
    tasks = [range(replicates)[first : first + WIDE] for first in range(0, replicates, WIDE)]
    if not tasks:
        return
    work = _Work(grid, null, _least_excess(grid))
    with closing(workers.map(_block, work, tasks, label="Replicates", releases_gil=True)) as blocks:
        for maxima in blocks:
            yield from maxima


def _least_excess(grid: Grid) -> NDArray[np.float64]:
    """By rung and bin, an excess over the expected count under which the ratio is under the rung.

    That excess is concave in the expected count, so within a bin it is least at one of the ends.
    A last row has the least slope of the excess against the square root of the rung.
    """
    most = max(grid.expected[-1].sum(), LEAST_BINNED)
    last = int(np.float64(most).view(np.int64)) >> BIN_SHIFT
    edges = (np.arange(FIRST_BIN, last + 3, dtype=np.int64) << BIN_SHIFT).view(np.float64)
    edges[0] = 0
    edges = np.minimum(edges, grid.total)
    excess = np.array([critical_counts(edges, grid.total, RUNG * n, 10) for n in range(RUNGS)])
    excess -= edges
    excess = np.minimum(excess[:, :-1], excess[:, 1:])
    roots = np.sqrt(np.arange(RUNGS))[:, None]
    slopes = (np.diff(excess, axis=0) / np.diff(roots, axis=0)).min(axis=0)
    return np.vstack([excess, slopes])


def _block(work: _Work, replicates: range) -> list[float]:
    grid = work.grid
    days, sites = grid.days, grid.expected.shape[1]
    drawn = np.empty((LANES, days, sites), np.int32)
    # Narrow lanes are tried first. The draws are the same each time.
    for dtype in (np.int16, np.int32):
        totals = lanes.aligned((days + 1) * sites * WIDE, dtype).reshape(days + 1, sites, WIDE)
        most = np.zeros(sites, np.int64)
        for lane in range(0, len(replicates), LANES):
            some = drawn[: len(replicates) - lane]
            work.null.fill(replicates[lane], some)
            _pack(some, totals, lane, most)
        if _largest_circle(grid, most) < np.iinfo(dtype).max:
            break
    best = np.where(np.arange(WIDE) < len(replicates), 0.0, np.inf)
    window = lanes.aligned(sites * WIDE, dtype)
    spill = lanes.aligned(np.diff(grid.starts).max() * WIDE, dtype)
    bars: NDArray[Any] = np.empty(len(grid.members), dtype)
    _search(grid, work.excess, totals.reshape(-1), window, spill, bars, best)
    return list(best[: len(replicates)].tolist())


@compiled
def _pack(drawn: NDArray[Any], totals: NDArray[Any], lane: int, most: NDArray[np.int64]) -> None:
    """Write running totals in the lanes from `lane` on, and raise each site's `most` to its own."""
    count, days, sites = drawn.shape
    for replicate in range(count):
        for day in range(1, days):
            for site in range(sites):
                drawn[replicate, day, site] += drawn[replicate, day - 1, site]
        for site in range(sites):
            most[site] = max(most[site], drawn[replicate, days - 1, site])
    for day in range(days):
        for site in range(sites):
            for replicate in range(count):
                totals[day + 1, site, np.uint64(lane + replicate)] = drawn[replicate, day, site]


@compiled
def _largest_circle(grid: Grid, counts: NDArray[np.int64]) -> int:
    largest = 0
    for centre in range(len(grid.starts) - 1):
        count = 0
        for circle in range(grid.starts[centre], grid.starts[centre + 1]):
            count += counts[grid.members[np.uint64(circle)]]
        largest = max(largest, count)
    return largest


@compiled
def _search(
    grid: Grid,
    excess: NDArray[np.float64],
    totals: NDArray[Any],
    window: NDArray[Any],
    spill: NDArray[Any],
    bars: NDArray[Any],
    best: NDArray[np.float64],
) -> None:
    """Raise each lane's `best` to its greatest ratio."""
    members, starts, expected = grid.members, grid.starts, grid.expected
    sites, centres = expected.shape[1], len(starts) - 1
    means, tabled, alarms = np.empty(sites), np.zeros(sites), np.empty(len(spill) // WIDE, np.int64)
    roots = np.empty(WIDE, np.float32)
    for lane in range(WIDE):
        roots[lane] = math.sqrt(RUNGS) if best[lane] > 0 else 0.0
    # Where every day expects the same, the bars of one window serve all that are as long.
    rung, rungs = _rung(0.0), np.full(centres, -1)
    for days in range(grid.max_days, grid.min_days - 1, -1):
        for end in range(max(grid.first_end, days), len(expected)):
            moved = False
            for site in range(sites):
                later = lanes.load_wide(totals, (end * sites + site) * WIDE)
                earlier = lanes.load_wide(totals, ((end - days) * sites + site) * WIDE)
                lanes.store(window, site * WIDE, lanes.subtract(later, earlier))
                means[site] = expected[end, site] - expected[end - days, site]
                moved |= not tabled[site] <= means[site] <= tabled[site] * (1 + 2 * ROUNDING)
            if moved:
                rungs.fill(-1)
                for site in range(sites):
                    tabled[site] = means[site] * (1 - ROUNDING)
            for centre in range(centres):
                first, stop = starts[centre], starts[centre + 1]
                if rungs[centre] != rung:
                    _set_bars(members, first, stop, tabled, excess, rung, grid.min_cases, bars)
                    rungs[centre] = rung
                count = _sound_alarms(members, first, stop, window, bars, spill, alarms)
                if count and _inspect(
                    members, first, means, grid.total, excess, rung, bars, spill, alarms[:count],
                    best, roots,
                ):  # fmt: skip
                    rung = _rung(_least(best))


@compiled
def _set_bars(
    members: NDArray[Any],
    first: int,
    stop: int,
    means: NDArray[np.float64],
    excess: NDArray[np.float64],
    rung: int,
    min_cases: int,
    bars: NDArray[Any],
) -> None:
    """For each of a centre's circles, a count that a ratio above the rung must exceed."""
    mean, least, highest = 0.0, min_cases - 1.0, 2.0 ** (8 * bars.itemsize - 1) - 1
    for circle in range(np.uint64(first), np.uint64(stop)):
        mean += means[members[circle]]
        bars[circle] = int(min(max(mean + excess[np.uint64(rung), _bin(mean)], least), highest))


@compiled
def _sound_alarms(
    members: NDArray[Any],
    first: int,
    stop: int,
    window: NDArray[Any],
    bars: NDArray[Any],
    spill: NDArray[Any],
    alarms: NDArray[np.int64],
) -> int:
    """List the circles that pass their bar in some lane, with their counts in `spill`."""
    cases, count = lanes.load_wide(window, 0), 0
    cases = lanes.subtract(cases, cases)
    for circle in range(np.uint64(first), np.uint64(stop)):
        cases = lanes.add(cases, lanes.load_wide(window, members[circle] * WIDE))
        if lanes.any_above(cases, bars[circle]):
            lanes.store(spill, count * WIDE, cases)
            alarms[np.uint64(count)] = circle
            count += 1
    return count


@compiled
def _inspect(
    members: NDArray[Any],
    circle: int,
    means: NDArray[np.float64],
    total: float,
    excess: NDArray[np.float64],
    rung: int,
    bars: NDArray[Any],
    spill: NDArray[Any],
    alarms: NDArray[np.int64],
    best: NDArray[np.float64],
    roots: NDArray[np.float32],
) -> bool:
    """Take the ratios of the lanes that sounded each alarm. True if that raises a maximum."""
    mean, raised, root = 0.0, False, math.sqrt(rung)
    for alarm in range(len(alarms)):
        while circle <= alarms[alarm]:
            mean += means[members[np.uint64(circle)]]
            circle += 1
        # Most alarms come from lanes that stand on a higher rung, and so have a higher bar.
        at, hopeful = _bin(mean), np.int32(0)
        slope = np.float32(excess[RUNGS, at] * SINGLE)
        base = np.float32((mean + excess[rung, at]) * SINGLE - excess[RUNGS, at] * root / SINGLE)
        for lane in range(WIDE):
            cases = np.float32(spill[np.uint64(alarm * WIDE + lane)])
            hopeful = np.int32(hopeful | np.int32(cases >= base + slope * roots[lane]))
        for part in range(0, WIDE if hopeful else 0, LANES):
            flags = lanes.above(lanes.load(spill, alarm * WIDE + part), bars[alarms[alarm]])
            while flags:
                lane = part + lanes.first_lane(flags)
                flags &= flags - 1
                count = spill[alarm * WIDE + lane]
                if may_reach(count, mean, total, best[lane]):
                    ratio = log_likelihood_ratio(count, mean, total)
                    if ratio > best[lane]:
                        best[lane], raised = ratio, True
                        roots[lane] = math.sqrt(_rung(ratio))
    return raised


@compiled
def _least(values: NDArray[np.float64]) -> float:
    least = math.inf
    for value in values:
        least = min(least, value)
    return least


@compiled
def _bin(mean: float) -> np.uint64:
    return np.uint64((np.float64(max(mean, LEAST_BINNED)).view(np.int64) >> BIN_SHIFT) - FIRST_BIN)


@compiled
def _rung(ratio: float) -> int:
    return int(min(ratio / RUNG, RUNGS - 1))
