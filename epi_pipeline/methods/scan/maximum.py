"""The greatest likelihood ratio of a replicate: the loop that takes nearly all of a scan's time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan import lanes
from epi_pipeline.methods.scan.cylinders import Cylinders, Shells
from epi_pipeline.methods.scan.lanes import LANES, WIDE
from epi_pipeline.methods.scan.likelihood import ROUNDING, log_likelihood_ratio, may_reach
from epi_pipeline.methods.scan.screen import Screen, build_screen

# The floors that are tried in turn, as shares of the first.
FALLBACKS = (1, 0.88, 0.7, 0.5, 0.25, 0)


class Maximiser:
    """Finds the maxima of one replicate after another, in memory of its own.

    It looks above the screen's floor first, and lower only if it finds nothing there. So the
    floor sets the speed and not the result.
    """

    def __init__(self, cylinders: Cylinders, screen: Screen) -> None:
        self._cylinders = cylinders
        self._screens = [screen]
        self._memory: dict[tuple[int, type], tuple[NDArray[Any], ...]] = {}

    def __call__(self, counts: NDArray[Any]) -> float:
        """The greatest ratio of counts by day and site, or 0 if no cylinder qualifies."""
        stray = _greatest_stray(self._cylinders, counts)
        for attempt, share in enumerate(FALLBACKS):
            if attempt == len(self._screens):
                self._screens.append(build_screen(self._cylinders, self._screens[0].floor * share))
            screen = self._screens[attempt]
            tables, rows, sums = self._arrays(attempt, lane_type(screen.magnitude + stray))
            _pack(counts, rows)
            floor = max(screen.floor, ROUNDING)
            best = _search(
                self._cylinders,
                screen.shells,
                screen.bands,
                screen.in_use,
                tables,
                rows,
                sums,
                floor,
            )
            if best > floor:
                return best
            if screen.floor == 0:
                break
        return 0.0

    def _arrays(self, attempt: int, dtype: type) -> tuple[NDArray[Any], ...]:
        if (attempt, dtype) not in self._memory:
            screen = self._screens[attempt]
            width = screen.in_use.shape[1] * LANES
            tables = lanes.aligned(len(screen.tables), dtype)
            tables[:] = screen.tables
            rows = lanes.aligned(len(self._cylinders.population) * width, dtype)
            # A row of zeros comes first, and a spare one takes the loads that run past the end.
            sums = lanes.aligned((np.diff(screen.shells.starts).max() + 2) * width, dtype)
            self._memory[attempt, dtype] = tables, rows, sums
        return self._memory[attempt, dtype]


def lane_type(magnitude: float) -> type:
    """The narrowest integer that holds a value. Running totals may wrap; their differences not."""
    fitting = (dtype for dtype in (np.int16, np.int32) if magnitude + 4 < np.iinfo(dtype).max)
    return next(fitting, np.int64)


@compiled
def _greatest_stray(cylinders: Cylinders, counts: NDArray[Any]) -> float:
    """A bound on how far any circle's count in any window lies from its expectation."""
    population = cylinders.population
    residual, low, high = (
        np.zeros(len(population)),
        np.zeros(len(population)),
        np.zeros(len(population)),
    )
    for day in range(len(counts)):
        rate = (cylinders.exposure[day + 1] - cylinders.exposure[day]) * cylinders.rate
        for site in range(len(population)):
            residual[site] += counts[day, site] - population[site] * rate
            low[site] = min(low[site], residual[site])
            high[site] = max(high[site], residual[site])
    strays = np.empty(len(population), np.int64)
    for site in range(len(population)):
        strays[site] = int(high[site] - low[site]) + 1
    greatest = 0
    for centre in range(len(cylinders.starts) - 1):
        stray = 0
        for circle in range(cylinders.starts[centre], cylinders.starts[centre + 1]):
            stray += strays[cylinders.members[np.uint64(circle)]]
        greatest = max(greatest, stray)
    return float(greatest)


@compiled
def _pack(counts: NDArray[Any], rows: NDArray[Any]) -> None:
    """Write each site's running totals in its row."""
    days, sites = counts.shape
    width = len(rows) // sites
    for site in range(sites):
        total = 0
        for day in range(days):
            total += counts[day, site]
            rows[np.uint64(site * width + day + 1)] = total


@compiled
def _search(
    cylinders: Cylinders,
    shells: Shells,
    bands: NDArray[np.int64],
    in_use: NDArray[np.int64],
    tables: NDArray[Any],
    rows: NDArray[Any],
    sums: NDArray[Any],
    best: float,
) -> float:
    """The greatest ratio, if it is above the tables' floor, which `best` starts at."""
    width = in_use.shape[1] * LANES
    alarms = np.empty((len(sums) // LANES * len(bands), 4), np.int64)
    outermost = sums[width:]
    for centre in range(len(cylinders.starts) - 1):
        own = slice(shells.starts[centre], shells.starts[centre + 1])
        _accumulate(
            cylinders.members, cylinders.starts[centre], shells.stops[own], rows, sums, width
        )
        count = _sound_alarms(shells.levels[own], bands, in_use, tables, outermost, alarms)
        if count:
            best = _inspect(cylinders, shells, bands, rows, outermost, centre, alarms[:count], best)
    return best


@compiled
def _accumulate(
    members: NDArray[Any],
    first: int,
    stops: NDArray[np.int64],
    rows: NDArray[Any],
    sums: NDArray[Any],
    width: int,
) -> None:
    """Make each row of `sums` the one before it plus the rows of a shell's sites."""
    for slot, stop in enumerate(stops):
        for day in range(0, width - width % WIDE, WIDE):
            wide = lanes.load_wide(sums, slot * width + day)
            for circle in range(first, stop):
                wide = lanes.add(
                    wide, lanes.load_wide(rows, members[np.uint64(circle)] * width + day)
                )
            lanes.store(sums, (slot + 1) * width + day, wide)
        for day in range(width - width % WIDE, width, LANES):
            total = lanes.load(sums, slot * width + day)
            for circle in range(first, stop):
                total = lanes.add(total, lanes.load(rows, members[np.uint64(circle)] * width + day))
            lanes.store(sums, (slot + 1) * width + day, total)
        first = stop


@compiled
def _sound_alarms(
    levels: NDArray[np.int16],
    bands: NDArray[np.int64],
    in_use: NDArray[np.int64],
    tables: NDArray[Any],
    sums: NDArray[Any],
    alarms: NDArray[np.int64],
) -> int:
    """List the (slot, band, block, lanes) that pass the screen's test, and count them."""
    blocks = in_use.shape[1]
    count = 0
    for slot in range(len(levels)):
        for band in range(len(bands)):
            shortest = bands[band, 0]
            entry = (levels[slot] * len(bands) + band) * blocks * 2 * LANES
            # The least of the last 1, 2, 4 and 8 lanes, as the block before left them.
            last_1 = last_2 = last_4 = last_8 = lanes.highest_like(sums)
            for block in range(blocks):
                at = (slot * blocks + block) * LANES
                of_1 = lanes.subtract(lanes.load(sums, at), lanes.load(tables, entry))
                of_2 = lanes.least(of_1, lanes.delay_1(last_1, of_1))
                of_4 = lanes.least(of_2, lanes.delay_2(last_2, of_2))
                of_8 = lanes.least(of_4, lanes.delay_4(last_4, of_4))
                of_16 = lanes.least(of_8, lanes.delay_8(last_8, of_8))
                last_1, last_2, last_4, last_8 = of_1, of_2, of_4, of_8
                rise = lanes.subtract(lanes.load(sums, at + shortest), of_16)
                margin = lanes.subtract(rise, lanes.load(tables, entry + LANES))
                flags = lanes.not_negative(margin) & in_use[band, block]
                if flags:
                    alarms[count, 0], alarms[count, 1] = slot, band
                    alarms[count, 2], alarms[count, 3] = block, flags
                    count += 1
                entry += 2 * LANES
    return count


@compiled
def _inspect(
    cylinders: Cylinders,
    shells: Shells,
    bands: NDArray[np.int64],
    rows: NDArray[Any],
    sums: NDArray[Any],
    centre: int,
    alarms: NDArray[np.int64],
    best: float,
) -> float:
    """Try each alarm's windows on its shell's circles, from the outermost in."""
    members, population, total = cylinders.members, cylinders.population, cylinders.total
    width = len(rows) // len(population)
    unwrap = -1 if rows.itemsize == 8 else (1 << 8 * rows.itemsize) - 1
    for alarm in range(len(alarms)):
        slot, band, flags = alarms[alarm, 0], alarms[alarm, 1], alarms[alarm, 3]
        shell = shells.starts[centre] + slot
        innermost = shells.stops[shell - 1] if slot else cylinders.starts[centre]
        while flags:
            end = alarms[alarm, 2] * LANES + lanes.first_lane(flags) + bands[band, 0]
            flags &= flags - 1
            for start in range(max(end - bands[band, 1], 0), end - bands[band, 0] + 1):
                exposure = cylinders.exposure[end] - cylinders.exposure[start]
                least_expected = shells.inner[shell] * exposure * cylinders.rate
                cases = (sums[slot * width + end] - sums[slot * width + start]) & unwrap
                circle, people = shells.stops[shell], shells.outer[shell]
                while (
                    may_reach(cases, least_expected, total, best)
                    and cases >= cylinders.min_cases
                    and circle > innermost
                ):
                    expected = people * exposure * cylinders.rate
                    if may_reach(cases, expected, total, best):
                        best = max(best, log_likelihood_ratio(cases, expected, total))
                    circle -= 1
                    site = members[circle]
                    cases -= (rows[site * width + end] - rows[site * width + start]) & unwrap
                    people -= population[site]
    return best
