"""The null model of the space-time permutation scan (Kulldorff and others, 2005).

Within each stratum, such as a weekday, every case keeps its site and the days are shuffled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.scan.circles import Sites


@dataclass(frozen=True)
class Permutation:
    """Cases by stratum and site over the whole period, and by stratum and day on its last days."""

    site_totals: NDArray[np.int64]
    day_totals: NDArray[np.int64]
    seed: int

    @property
    def expected(self) -> NDArray[np.float64]:
        """By day and site: over the strata, the day's total times the site's share."""
        shares = self.site_totals / np.maximum(self.site_totals.sum(axis=1, keepdims=True), 1)
        return np.asarray(np.einsum("sd,sz->dz", self.day_totals.astype(np.float64), shares))

    def merged(self, sites: Sites) -> "Permutation":
        """The same by site, from one by place."""
        return Permutation(sites.summed(self.site_totals), self.day_totals, self.seed)

    @cached_property
    def _urn(self) -> NDArray[Any]:
        """Each case's site, a stratum after another."""
        strata, sites = self.site_totals.shape
        numbers = np.arange(sites, dtype=np.uint16 if sites <= 1 << 16 else np.uint32)
        return np.repeat(np.tile(numbers, strata), self.site_totals.ravel())

    def fill(self, first: int, counts: NDArray[Any]) -> None:
        """Write the replicates from `first` on, which share a random stream of their own."""
        stream = np.random.SeedSequence(self.seed, spawn_key=(first,))
        random = np.random.Generator(np.random.SFC64(stream))
        urn, sizes = self._urn.copy(), self.site_totals.sum(axis=1)
        points = np.empty(self.day_totals.sum())
        for replicate in counts:
            _deal(random.random(out=points), urn, sizes, self.day_totals, replicate)


def permutation(
    strata: Sequence[NDArray[np.int64]], by_weekday: bool, days: int, seed: int
) -> Permutation:
    """From each stratum's counts by day and site. Only the last `days` days are drawn."""
    step = 7 if by_weekday else 1
    site_totals, day_totals = [], []
    for counts in strata:
        for weekday in range(step):
            totals = np.zeros(len(counts), np.int64)
            totals[weekday::step] = counts[weekday::step].sum(axis=1)
            site_totals.append(counts[weekday::step].sum(axis=0))
            day_totals.append(totals[-days:])
    return Permutation(np.array(site_totals), np.array(day_totals), seed)


@compiled
def _deal(
    points: NDArray[np.float64],
    urn: NDArray[Any],
    sizes: NDArray[np.int64],
    day_totals: NDArray[np.int64],
    counts: NDArray[Any],
) -> None:
    """Draw each day's cases from their stratum without replacement, by Fisher and Yates's swaps."""
    counts[:] = 0
    stop = used = 0
    for stratum in range(len(sizes)):
        case, stop = stop, stop + sizes[stratum]
        for day in range(len(counts)):
            for _ in range(day_totals[stratum, day]):
                other = np.uint64(case + int(points[np.uint64(used)] * (stop - case)))
                site = urn[other]
                urn[other] = urn[np.uint64(case)]
                urn[np.uint64(case)] = site
                counts[day, site] += 1
                case, used = case + 1, used + 1
