"""Drawing a replicate: the same total, spread over sites and days as if risk were even."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled

# Above this many cases per site and day, a binomial for each cell is quicker than a draw per case.
DENSE = 15
# Random numbers are drawn about this many at a time, so that they stay in the cache.
CHUNK = 1 << 15


@dataclass(frozen=True)
class NullModel:
    """`keep` and `alias` are Walker's table of `shares`. Only the last `days` days are drawn."""

    day_totals: NDArray[np.int64]
    keep_day_totals: bool
    days: int
    shares: NDArray[np.float64]
    keep: NDArray[np.float64]
    alias: NDArray[np.uint32]
    seed: int

    def fill(self, first: int, counts: NDArray[Any]) -> None:
        """Write the replicates from `first` on, by replicate, day and site."""
        for replicate, own in enumerate(counts, first):
            self.draw(replicate, own)

    def draw(self, replicate: int, counts: NDArray[Any] | None = None) -> NDArray[Any]:
        """Counts by day and site. Each replicate has a random stream of its own.

        An earlier draw's `counts` are overwritten. Dask's workers hand freed memory straight back
        to the system, so fresh arrays there slow a scan by a tenth.
        """
        stream = np.random.SeedSequence(self.seed, spawn_key=(replicate,))
        random = np.random.Generator(np.random.SFC64(stream))
        totals, total = self.day_totals, self._total
        if not self.keep_day_totals:
            totals = random.multinomial(total, self._even)
        if counts is None:
            dtype = np.int32 if total < 2**31 else np.int64
            counts = np.empty((self.days, len(self.shares)), dtype)
        counts.fill(0)
        scanned = totals[-self.days :]
        if total > DENSE * len(totals) * len(self.shares):
            # The last site takes whatever is left, so it must be one that has people.
            peopled = np.flatnonzero(self.shares)
            counts[:, peopled] = random.multinomial(scanned, self.shares[peopled])
        elif total <= CHUNK:
            points = random.random(sum(scanned.tolist()))
            _scatter(points, scanned, self.keep, self.alias, counts)
        else:
            step = 1 + CHUNK * len(totals) // (total + 1)
            chunks = [slice(first, first + step) for first in range(0, self.days, step)]
            room = np.empty(max(scanned[days].sum() for days in chunks))
            for days in chunks:
                points = random.random(out=room[: scanned[days].sum()])
                _scatter(points, scanned[days], self.keep, self.alias, counts[days])
        return counts

    @cached_property
    def _total(self) -> int:
        return int(self.day_totals.sum())

    @cached_property
    def _even(self) -> NDArray[np.float64]:
        return np.full(len(self.day_totals), 1 / len(self.day_totals))


def null_model(
    population: NDArray[np.float64],
    day_totals: NDArray[np.int64],
    days: int,
    keep_day_totals: bool,
    seed: int,
) -> NullModel:
    shares = population / population.sum()
    return NullModel(day_totals, keep_day_totals, days, shares, *_alias_table(shares), seed)


def _alias_table(shares: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.uint32]]:
    """Vose's construction: a column is its own site with chance `keep`, and else its alias."""
    keep = shares * len(shares)
    alias = np.full(len(shares), shares.argmax(), np.uint32)
    short, tall = np.flatnonzero(keep < 1).tolist(), np.flatnonzero(keep >= 1).tolist()
    while short and tall:
        filled, donor = short.pop(), tall[-1]
        alias[filled] = donor
        keep[donor] -= 1 - keep[filled]
        if keep[donor] < 1:
            short.append(tall.pop())
    return keep, alias


@compiled
def _scatter(
    points: NDArray[np.float64],
    totals: NDArray[np.int64],
    keep: NDArray[np.float64],
    alias: NDArray[np.uint32],
    counts: NDArray[Any],
) -> None:
    """Give each day's cases a site, by a uniform point for each."""
    first = 0
    for day in range(len(totals)):
        for case in range(first, first + totals[day]):
            point = points[np.uint64(case)] * len(keep)
            column = np.uint32(point)
            # Arithmetic in place of a branch, which would be mispredicted half of the time.
            kept = np.uint32(point - column < keep[column])
            counts[day, np.uint32(kept * column + (1 - kept) * alias[column])] += 1
        first += totals[day]
