"""A scan whose expected counts are any table of days by sites, and its search of the real data.

`cylinders` needs them to be a site's share times a day's. Strata, such as weekdays, break that.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan.circles import Circles
from epi_pipeline.methods.scan.likelihood import ROUNDING, log_likelihood_ratio, may_reach
from epi_pipeline.methods.scan.observed import Candidate
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.scan import SearchOptions

# A task tries about this many cylinders, some hundredths of a second.
CYLINDERS_PER_TASK = 1 << 25
# Sums in another order differ by less than this share.
TIE = 1e-12
# A count c has risen from b when c - b is at least sqrt(RISE (c + b)): two standard deviations.
RISE = 4.0


class Grid(NamedTuple):
    """`expected` has each site's running total, by day and site, under a row of zeros."""

    members: NDArray[Any]
    starts: NDArray[np.int64]
    expected: NDArray[np.float64]
    total: float
    min_days: int
    max_days: int
    first_end: int
    min_cases: int

    @property
    def days(self) -> int:
        return len(self.expected) - 1

    @property
    def cylinders(self) -> int:
        """How many there are, or a few more."""
        ends = self.days - self.first_end + 1
        return len(self.members) * ends * (self.max_days - self.min_days + 1)


class Demands(NamedTuple):
    """What more an early warning asks of a cylinder. By default, nothing.

    Its ratio is divided by its circle's `variance_factor`, and must then pass `floor`. Its count
    must have risen from that in `lately`, which has running totals as `expected` does.
    """

    floor: float = ROUNDING
    overdispersion: tuple[float, float] = (0.0, 0.0)
    lately: NDArray[np.float64] = np.zeros((0, 0))


@compiled
def variance_factor(overdispersion: tuple[float, float], expected: float) -> float:
    """1 + max(a sqrt(E), b E), for a circle that expects E over the longest window."""
    waves, noise = overdispersion
    return 1 + max(waves * math.sqrt(expected), noise * expected)


def lay_out_grid(
    circles: Circles,
    expected: NDArray[np.float64],
    total: float,
    options: SearchOptions,
    prospective: bool,
) -> Grid:
    """From the expected counts of the days that a window can reach, by day and site."""
    days = len(expected)
    first_end = days if prospective else options.min_days
    longest = min(options.max_days, days)
    limits = options.min_days, longest, first_end, options.min_cases
    return Grid(*circles, running(expected), float(total), *limits)


def running(daily: NDArray[Any]) -> NDArray[np.float64]:
    totals = np.zeros((len(daily) + 1, daily.shape[1]))
    np.cumsum(daily, axis=0, out=totals[1:])
    return totals


def best_in_grid(
    grid: Grid, counts: NDArray[Any], workers: Workers, demands: Demands | None = None
) -> list[Candidate]:
    """Each centre's cylinder with the greatest ratio, for counts by day and site.

    Ties go to fewer sites, then to the earlier end, then to the shorter window.
    """
    centres = len(grid.starts) - 1
    size = max(1, centres * CYLINDERS_PER_TASK // grid.cylinders)
    tasks = [(first, min(first + size, centres)) for first in range(0, centres, size)]
    shared = grid, running(counts), demands or Demands()
    workers = workers if len(tasks) > 1 else SERIAL
    parts = list(workers.map(_search_task, shared, tasks, label="Clusters", releases_gil=True))
    ratios, shapes = (np.concatenate(part).tolist() for part in zip(*parts, strict=True))
    return [
        Candidate(llr, grid.members[first : first + sites], start, end)
        for first, llr, (sites, start, end) in zip(grid.starts[:-1], ratios, shapes, strict=True)
        if sites
    ]


def _search_task(
    shared: tuple[Grid, NDArray[np.float64], Demands], centres: tuple[int, int]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    return _search(*shared, *centres)


@compiled
def _search(
    grid: Grid, observed: NDArray[np.float64], demands: Demands, first: int, stop: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Each centre's best ratio, and its number of sites, start and end."""
    floor, spread, lately = demands
    ratios, shapes = np.full(stop - first, floor), np.zeros((stop - first, 3), np.int64)
    members, total, least, rise = grid.members, grid.total, float(grid.min_cases), len(lately) > 0
    for end in range(grid.first_end, len(observed)):
        cases, means = _windows(grid, observed, end), _windows(grid, grid.expected, end)
        before = _windows(grid, lately, end) if rise else np.zeros_like(cases)
        width, longest = cases.shape[1], min(grid.max_days, end) - grid.min_days
        c, e, b, hopes = (
            np.empty(width),
            np.empty(width),
            np.empty(width),
            np.empty(width, np.bool_),
        )
        for row in range(stop - first):
            c[:], e[:], b[:], best = 0.0, 0.0, 0.0, ratios[row]
            origin, factor = grid.starts[first + row], 1.0
            for size in range(1, grid.starts[first + row + 1] - origin + 1):
                site, hopeful = members[origin + size - 1], 0
                # The factor only grows, so the last one serves until a cylinder is hopeful.
                bar = best * factor
                # Without a branch, this loop is vectorised.
                for k in range(width):
                    c[k] += cases[site, k]
                    e[k] += means[site, k]
                    b[k] += before[site, k]
                    risen = (c[k] - b[k]) * abs(c[k] - b[k]) >= rise * RISE * (c[k] + b[k])
                    hopes[k] = (c[k] >= least) & risen & may_reach(c[k], e[k], total, bar)
                    hopeful += hopes[k]
                if hopeful:
                    factor = variance_factor(spread, e[longest])
                for k in range(width if hopeful else 0):
                    if hopes[k] and may_reach(c[k], e[k], total, best * factor):
                        ratio = log_likelihood_ratio(c[k], e[k], total) / factor
                        if ratio > best * (1 - TIE if size < shapes[row, 0] else 1 + TIE):
                            best, shapes[row, 0] = ratio, size
                            shapes[row, 1], shapes[row, 2] = end - grid.min_days - k, end
            ratios[row] = best
    return ratios, shapes


@compiled
def _windows(grid: Grid, totals: NDArray[np.float64], end: int) -> NDArray[np.float64]:
    """Each site's sums over the windows with that end, shortest first, then zeros to fill up."""
    durations = min(grid.max_days, end) - grid.min_days + 1
    sums = np.zeros((totals.shape[1], (durations + 7) // 8 * 8))
    for k in range(durations):
        for site in range(len(sums)):
            sums[site, k] = totals[end, site] - totals[end - grid.min_days - k, site]
    return sums
