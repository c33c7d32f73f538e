"""The scan of the real data: each centre's best cylinder, and those of them that do not overlap."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan.cylinders import Cylinders, Shells, cut_shells
from epi_pipeline.methods.scan.likelihood import ROUNDING, log_likelihood_ratio, may_reach
from epi_pipeline.methods.workers import Workers

CENTRES_PER_TASK = 64
# The ratio that the shells are cut for. It sets the speed and not the result.
USUAL_RATIO = 14.0

# Tuples compare as the tie rules say: (ratio, -sites, -end, start).
Best = tuple[float, int, int, int]


class Candidate(NamedTuple):
    """A cylinder: its sites from the centre outwards, and its window."""

    llr: float
    sites: NDArray[np.int64]
    start: int
    end: int


def without_overlaps(candidates: Iterable[Candidate], sites: int) -> list[Candidate]:
    """From the most likely down, those that share no site with one taken before."""
    taken = np.zeros(sites, bool)
    clusters = []
    for candidate in sorted(candidates, key=lambda c: (-round(c.llr, 9), c.sites[0])):
        if not taken[candidate.sites[0]] and not taken[candidate.sites].any():
            taken[candidate.sites] = True
            clusters.append(candidate)
    return clusters


def best_of_each_centre(
    cylinders: Cylinders, counts: NDArray[np.int64], workers: Workers
) -> list[Candidate]:
    """Ties go to fewer sites, then to the earlier end, then to the shorter window."""
    running = np.zeros((len(cylinders.population), cylinders.days + 1))
    np.cumsum(counts.T, axis=1, out=running[:, 1:])
    centres = len(cylinders.starts) - 1
    tasks = [(c, min(c + CENTRES_PER_TASK, centres)) for c in range(0, centres, CENTRES_PER_TASK)]
    shared = cylinders, cut_shells(cylinders, USUAL_RATIO), running
    parts = workers.map(_search_task, shared, tasks, label="Clusters", releases_gil=True)
    found = [best for part in parts for best in part]
    return [
        Candidate(llr, cylinders.members[first : first - negated_sites], start, -negated_end)
        for first, (llr, negated_sites, negated_end, start) in zip(
            cylinders.starts[:-1], found, strict=True
        )
        if negated_sites
    ]


def _search_task(
    shared: tuple[Cylinders, Shells, NDArray[np.float64]], centres: tuple[int, int]
) -> list[Best]:
    return _search(*shared, *centres)


@compiled
def _search(
    cylinders: Cylinders, shells: Shells, running: NDArray[np.float64], first: int, stop: int
) -> list[Best]:
    # With a literal 0 in `best`, all that takes it would be compiled twice.
    found, zero = [], stop - stop
    start, end = cylinders.first_end - cylinders.min_days, cylinders.first_end
    for centre in range(first, stop):
        sums = _shell_sums(cylinders, shells, running, centre)
        best = (ROUNDING, zero, zero, zero)
        # A neighbour's best window is a good first guess, and prunes most of the others.
        for slot in range(len(sums) - 1, -1, -1):
            best = _walk_inwards(cylinders, shells, running, sums, centre, slot, start, end, best)
        # From the outside in, passing over ever more shells at once for as long as that works.
        slot, span = len(sums) - 1, 1
        while slot >= 0:
            if span == 1:
                best = _search_shell(cylinders, shells, running, sums, centre, slot, best)
            else:
                people = shells.inner[shells.starts[centre] + max(slot - span + 1, 0)]
                if _next_hope(cylinders, sums[slot], people, cylinders.max_days, best[0]):
                    span //= 2
                    continue
            slot, span = slot - span, span * 2
        if best[1]:
            start, end = best[3], -best[2]
        found.append(best)
    return found


@compiled
def _shell_sums(
    cylinders: Cylinders, shells: Shells, running: NDArray[np.float64], centre: int
) -> NDArray[np.float64]:
    """The running totals of each shell's outermost circle."""
    stops = shells.stops[shells.starts[centre] : shells.starts[centre + 1]]
    sums, total = np.empty((len(stops), running.shape[1])), np.zeros(running.shape[1])
    first = cylinders.starts[centre]
    for slot, stop in enumerate(stops):
        for site in cylinders.members[first:stop]:
            for day in range(len(total)):
                total[day] += running[site, day]
        for day in range(len(total)):
            sums[slot, day] = total[day]
        first = stop
    return sums


@compiled
def _search_shell(
    cylinders: Cylinders,
    shells: Shells,
    running: NDArray[np.float64],
    sums: NDArray[np.float64],
    centre: int,
    slot: int,
    best: Best,
) -> Best:
    totals, exposure = sums[slot], cylinders.exposure
    people = shells.inner[shells.starts[centre] + slot]
    days = _next_hope(cylinders, totals, people, cylinders.max_days, best[0])
    while days > 0:
        for end in range(max(cylinders.first_end, days), len(totals)):
            start = end - days
            expected = people * (exposure[end] - exposure[start]) * cylinders.rate
            if may_reach(totals[end] - totals[start], expected, cylinders.total, best[0]):
                best = _walk_inwards(
                    cylinders, shells, running, sums, centre, slot, start, end, best
                )
        days = _next_hope(cylinders, totals, people, days - 1, best[0])
    return best


@compiled
def _next_hope(
    cylinders: Cylinders, totals: NDArray[np.float64], people: float, longest: int, ratio: float
) -> int:
    """The longest duration up to that in which these counts and people may reach a ratio, or 0."""
    exposure, rate = cylinders.exposure, people * cylinders.rate
    total, min_cases = cylinders.total, float(cylinders.min_cases)
    for days in range(longest, cylinders.min_days - 1, -1):
        first_end = max(cylinders.first_end, days)
        hopeful = 0
        # Without a branch, and with unsigned indices, this loop is vectorised.
        for step in range(len(totals) - first_end):
            start, end = np.uint64(step + first_end - days), np.uint64(step + first_end)
            cases = totals[end] - totals[start]
            expected = rate * (exposure[end] - exposure[start])
            hopeful += (cases >= min_cases) & may_reach(cases, expected, total, ratio)
        if hopeful:
            return days
    return 0


@compiled
def _walk_inwards(
    cylinders: Cylinders,
    shells: Shells,
    running: NDArray[np.float64],
    sums: NDArray[np.float64],
    centre: int,
    slot: int,
    start: int,
    end: int,
    best: Best,
) -> Best:
    """Try one window on a shell's circles, for as long as any that is left could win."""
    shell = shells.starts[centre] + slot
    exposure = cylinders.exposure[end] - cylinders.exposure[start]
    least_expected = shells.inner[shell] * exposure * cylinders.rate
    cases, people = sums[slot, end] - sums[slot, start], shells.outer[shell]
    first = shells.stops[shell - 1] if slot else cylinders.starts[centre]
    for circle in range(shells.stops[shell] - 1, first - 1, -1):
        if cases < cylinders.min_cases:
            break
        if not may_reach(cases, least_expected, cylinders.total, best[0]):
            break
        llr = log_likelihood_ratio(cases, people * exposure * cylinders.rate, cylinders.total)
        tried = (llr, cylinders.starts[centre] - circle - 1, -end, start)
        if tried > best:
            best = tried
        site = cylinders.members[circle]
        cases -= running[site, end] - running[site, start]
        people -= cylinders.population[site]
    return best
