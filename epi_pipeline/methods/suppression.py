"""Which larger counts must go too, so that no small one can be worked out by subtraction.

Places form trees, each place being the sum of its children, and a place's total is at least the
sum of its agents. A reader sees every count of `least` or more, and of the others only that they
are smaller. A small count is safe when some other set of cases would look just the same: one in
which a case has moved to another municipality, or two municipalities have traded their agents.
"""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


def complements(counts: Ints, parents: Ints, is_open: Bools, least: int) -> Bools:
    """The cells to leave out besides the small ones. A reader is told nothing of their size.

    `counts` is series by places by weeks, with the total first. `parents` has each place's parent,
    or -1. An `is_open` place shows even its small counts, and has no parent.
    """
    tree = _Tree(parents)
    small = (counts < least) & ~is_open[:, None]
    exposed = small & (counts > 0) & ~_can_differ(counts, small, tree, least)
    hidden = np.zeros_like(small)
    for series, place, week in np.argwhere(exposed):
        now, gone = counts[:, :, week], hidden[:, :, week]
        givers, takers = tree.way_out(place, now[series], now[0])
        for changed in {0, series}:
            gone[changed, givers] |= now[changed, givers] >= least
        gone[:, takers] |= now[:, takers] >= least - 1
    return hidden


class _Tree:
    def __init__(self, parents: Ints) -> None:
        self.parents = parents
        below = np.flatnonzero(parents >= 0)
        self.children = sparse.csr_array(
            (np.ones(len(below), np.int16), (parents[below], below)), shape=(len(parents),) * 2
        )
        self.is_leaf = np.diff(self.children.indptr) == 0
        self.generations = [np.flatnonzero(parents < 0)]
        while len(younger := np.flatnonzero(np.isin(parents, self.generations[-1]))):
            self.generations.append(younger)

    def of(self, place: int) -> Ints:
        first, last = self.children.indptr[place : place + 2]
        return np.asarray(self.children.indices[first:last])

    def way_out(self, place: int, own: Ints, totals: Ints) -> tuple[list[int], list[int]]:
        """The places that lose a case, and those that gain it, if it moves next door."""
        givers = [place]
        while len(children := self.of(givers[-1])):
            givers.append(children[own[children].argmax()])
        while (parent := self.parents[place]) >= 0 and len(self.of(parent)) == 1:
            givers.append(place := parent)
        takers: list[int] = []
        others = self.of(parent)[self.of(parent) != place] if parent >= 0 else []
        while len(others):
            takers.append(others[totals[others].argmin()])
            others = self.of(takers[-1])
        return givers, takers


def _can_differ(counts: Ints, small: Bools, tree: _Tree, least: int) -> Bools:
    """Whether each cell would change under some move that changes nothing that is shown."""
    series = len(counts)
    # What one case adds to each series: with no agent, with each agent, or not being there at all.
    kinds = np.vstack([np.eye(series, dtype=int), np.zeros(series, dtype=int)])
    kinds[:series, 0] = 1
    has = [counts[0] > counts[1:].sum(axis=0), *(counts[1:] > 0), np.ones_like(small[0])]
    free = {1: small & (counts < least - 1), -1: small & (counts > 0)}

    room, inside, able = {}, {}, {}
    for move in permutations(range(len(kinds)), 2):
        steps = kinds[move[1]] - kinds[move[0]]
        room[move] = np.logical_and.reduce([free[by][i] for i, by in enumerate(steps) if by])
        inside[move] = room[move] & has[move[0]] & tree.is_leaf[:, None]
        able[move] = np.zeros(small[0].shape, np.int16)
        for elders in tree.generations[-2::-1]:
            able[move][elders] = tree.children[elders] @ inside[move].view(np.int8)
            inside[move][elders] |= room[move][elders] & (able[move][elders] > 0)

    differs = np.zeros_like(small)
    for move in room:
        back = move[::-1]
        outside = np.ones_like(small[0])
        for own in tree.generations[1:]:
            parent = tree.parents[own]
            by_sibling = able[back][parent] > inside[back][own]
            outside[own] = by_sibling | (room[move][parent] & outside[parent])
        differs[kinds[move[1]] != kinds[move[0]]] |= inside[move] & outside
    return differs
