"""Every cylinder of a scan, and their grouping into shells that one test can rule out.

A window is the days from `start` up to but not including `end`, so that its count is a difference
of two running totals.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan.circles import Circles
from epi_pipeline.methods.scan.likelihood import ROUNDING, critical_counts
from epi_pipeline.settings.scan import SearchOptions

# A shell is as thick as lets chance sound an alarm only at this many standard deviations. With a
# single last day there are few windows to sound one, so shells can be thicker.
ALARM_DEVIATIONS = 3.5
PROSPECTIVE_ALARM_DEVIATIONS = 2.0
LEVELS_PER_DEVIATION = 7


class Cylinders(NamedTuple):
    """A cylinder expects `people * (exposure[end] - exposure[start]) * rate` cases.

    `exposure` is a running total of days or, with the time adjustment, of cases. It covers the
    last days only where no window reaches further back.
    """

    members: NDArray[Any]
    starts: NDArray[np.int64]
    population: NDArray[np.float64]
    exposure: NDArray[np.float64]
    rate: float
    total: float
    cap: float
    min_days: int
    max_days: int
    first_end: int
    min_cases: int

    @property
    def days(self) -> int:
        return len(self.exposure) - 1

    @property
    def most_expected(self) -> float:
        """What the largest cylinder can expect, and never quite zero."""
        windows = self.exposure[self.max_days :] - self.exposure[: -self.max_days]
        return max(float(self.cap * windows.max() * self.rate), ROUNDING)


class Shells(NamedTuple):
    """Runs of consecutive circles around a centre.

    No circle of a shell has more cases than its outermost, nor fewer people than its innermost.
    The i-th centre has the shells from `starts[i]` to `starts[i + 1]`; a shell's place among
    those is its slot. `stops` is where a shell ends in `members`. `levels` is its `inner`
    population, rounded down to an index into `grid`.
    """

    starts: NDArray[np.int64]
    stops: NDArray[np.int64]
    inner: NDArray[np.float64]
    outer: NDArray[np.float64]
    levels: NDArray[np.int16]
    grid: NDArray[np.float64]


def lay_out(
    circles: Circles,
    population: NDArray[np.float64],
    day_totals: NDArray[np.int64],
    options: SearchOptions,
    prospective: bool,
) -> Cylinders:
    weights = day_totals if options.adjust_time else np.ones_like(day_totals)
    max_days = min(options.max_days, len(weights))
    scanned = weights[-max_days:] if prospective else weights
    total = float(day_totals.sum())
    return Cylinders(
        *circles,
        population=population,
        exposure=np.concatenate([[0.0], np.cumsum(scanned)]),
        rate=total / float(population.sum() * weights.sum()),
        total=total,
        cap=population_cap(population, options),
        min_days=options.min_days,
        max_days=max_days,
        first_end=len(scanned) if prospective else options.min_days,
        min_cases=options.min_cases,
    )


def population_cap(population: NDArray[np.float64], options: SearchOptions) -> float:
    """The most people in a circle. The margin lets in one that meets the cap but for rounding."""
    return float(population.sum()) * options.max_population / 100 * (1 + 1e-14)


def cut_shells(cylinders: Cylinders, ratio: float) -> Shells:
    """Shells that suit a search for ratios above `ratio`. Any others would be as exact."""
    most = cylinders.most_expected
    steps = int(np.clip(LEVELS_PER_DEVIATION * math.sqrt(most), 64, 4096))
    shares = np.linspace(0, 1, steps + 1) ** 2
    needed = np.floor(critical_counts(shares * most, cylinders.total, ratio)) + 1
    needed = np.maximum(needed, cylinders.min_cases)
    # The Poisson mean that lies z deviations under that count, allowing for skew.
    prospective = cylinders.first_end == cylinders.days
    z = min(PROSPECTIVE_ALARM_DEVIATIONS if prospective else ALARM_DEVIATIONS, math.sqrt(ratio))
    tolerated = (np.sqrt(z * z / 3 + 4 * needed - 4 / 3) - z) ** 2 / 4
    return _cut(cylinders, shares * cylinders.cap, tolerated / most * cylinders.cap)


def _cut(cylinders: Cylinders, grid: NDArray[np.float64], reach: NDArray[np.float64]) -> Shells:
    starts, *columns = _walk_outwards(cylinders, grid, reach)
    stops, inner, outer, levels = (column[: starts[-1]].copy() for column in columns)
    return Shells(starts, stops, inner, outer, levels, grid)


@compiled
def _walk_outwards(
    cylinders: Cylinders, grid: NDArray[np.float64], reach: NDArray[np.float64]
) -> tuple[NDArray[Any], ...]:
    members, population = cylinders.members, cylinders.population
    starts = np.zeros_like(cylinders.starts)
    stops, levels = np.empty(len(members), np.int64), np.empty(len(members), np.int16)
    inner, outer = np.empty(len(members)), np.empty(len(members))
    shell = -1
    for centre in range(len(starts) - 1):
        people, limit, level = 0.0, -1.0, 0
        for circle in range(cylinders.starts[centre], cylinders.starts[centre + 1]):
            people += population[members[circle]]
            if people > limit:
                while level + 1 < len(grid) and grid[level + 1] <= people:
                    level += 1
                shell += 1
                inner[shell], levels[shell], limit = people, level, reach[level]
            stops[shell], outer[shell] = circle + 1, people
        starts[centre + 1] = shell + 1
    return starts, stops, inner, outer, levels
