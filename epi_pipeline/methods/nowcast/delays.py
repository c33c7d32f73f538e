"""The share of a week's cases that is in at each age, by a chain ladder that forgets and borrows.

Arrays are places by steps by ages, as `triangle.known_at_steps` gives them.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from epi_pipeline.methods.nowcast.triangle import Floats, Ints, Tree

# The evidence, in cases, that what is borrowed counts for.
BORROWED_CASES = 50
LONG_HALF_LIFE_WEEKS = 8
# The sd, in weeks of age, of the smoothing of a spell, and the share of it that lasts a week.
AGES_SMOOTHED, SPELL_KEPT = 1.5, 0.9

# The pace of entry is as uncertain as this share of its usual move in this many weeks. It starts
# at, and never passes, the sd that suits the states.
DRIFT_SHARE, DRIFT_WEEKS = 0.75, 3
LARGEST_PACE_SD = 0.45

# Entry has stalled when it drops at once under this share of a pace of at least so many a week.
STALLED_SHARE, STALLED_PACE = 0.1, 30
USUAL_WEEKS = 4


def shares_reported(known: Floats, tree: Tree, half_life: float) -> Floats:
    """At each step, from that step's past alone: the share that is in at each age.

    A rung is the count at one age over the count a week later, which is the inverse of the usual
    factor and stays finite where nothing is reported in the first week. A place's recent rungs
    are drawn toward its long-run ones, and those toward its parent's recent ones.
    """
    before = known[:, :-1, :-1]
    after = np.maximum(known[:, 1:, 1:], before)
    recent, long = (_fading(known.shape[1], h) for h in (half_life, LONG_HALF_LIFE_WEEKS))
    usual, present = np.ones((2, *known[..., :-1].shape))
    for depth in np.unique(tree.depth):
        here = np.flatnonzero(tree.depth == depth)
        rung = present[tree.parent[here]]
        for rungs, weights in (usual, long), (present, recent):
            borrowed = BORROWED_CASES if depth or rungs is present else 1e-9
            rung = (weights @ before[here] + borrowed * rung) / (weights @ after[here] + borrowed)
            rungs[here] = rung
    return _climb(-np.log(usual), -np.log(present))


def _climb(usual: Floats, present: Floats) -> Floats:
    """Shares from the logs of the factors.

    A busy or an idle spell moves all ages together, so the present factors are smoothed as
    multiples of the usual ones. It also passes, so factors further ahead return to the usual.
    """
    usual = usual + 1e-12
    weight = np.minimum(usual, 0.3)
    smooth = partial(ndimage.gaussian_filter1d, sigma=AGES_SMOOTHED, mode="nearest")
    change = usual * (smooth(weight * present / usual) / smooth(weight) - 1)
    ahead = np.arange(usual.shape[-1])[:, None] - np.arange(usual.shape[-1] + 1)
    logs = usual @ (ahead >= 0) + change @ np.where(ahead >= 0, SPELL_KEPT ** np.abs(ahead), 0)
    return np.maximum.accumulate(np.exp(-logs), axis=-1)


def pace_sd(shares: Floats, covered: NDArray[np.bool_]) -> Floats:
    """Places by steps: how far the log odds of the shares may be off, from how they have moved.

    Where entry is steady, few reports in the newest weeks mean few cases. Where it comes in
    surges, they may as well mean a backlog.
    """
    odds = special.logit(np.clip(shares, 0.001, 0.999))
    moves = (odds[:, DRIFT_WEEKS:] - odds[:, :-DRIFT_WEEKS]) ** 2
    # The ages that are about half in, with a preference for the younger, tell most.
    telling = (shares * (1 - shares) ** 2)[:, DRIFT_WEEKS:] + 1e-12
    moved = (moves * telling).sum(axis=-1) / telling.sum(axis=-1)
    seen = covered[:-DRIFT_WEEKS, DRIFT_WEEKS] & (np.arange(moved.shape[1]) >= DRIFT_WEEKS)
    weights = _fading(shares.shape[1], LONG_HALF_LIFE_WEEKS)[:, DRIFT_WEEKS - 1 :] * seen
    variance = (DRIFT_SHARE**2 * moved @ weights.T + LARGEST_PACE_SD**2) / (weights.sum(axis=1) + 1)
    return np.minimum(np.sqrt(variance), LARGEST_PACE_SD)


def weeks_stalled(known: Floats, tree: Tree, open_steps: NDArray[np.bool_]) -> Ints:
    """For how many weeks each place has entered almost nothing, after a steady pace.

    Delays spread a true fall over weeks, so a sudden stop is a backlog or an older export. It
    holds for the places within, and for Brazil when it takes a tenth of the usual entries away.
    Only a stop that begins at one of the `open_steps` counts.
    """
    entered = known[:, 1:].sum(axis=-1) - known[:, :-1, :-1].sum(axis=-1)
    stalled, lost = np.zeros(len(known), dtype=int), np.zeros(len(known))
    for weeks in range(1, entered.shape[1] - USUAL_WEEKS + 1):
        pace = np.median(entered[:, -weeks - USUAL_WEEKS : -weeks], axis=1)
        quiet = entered[:, -weeks:].max(axis=1) < STALLED_SHARE * pace
        sudden = entered[:, -weeks - 2 : -weeks].max(axis=1) > pace / 2
        found = quiet & sudden & (pace >= STALLED_PACE) & open_steps[-weeks]
        stalled[found], lost[found] = weeks, pace[found]
    states = tree.depth == 1
    inherited = np.maximum(stalled, stalled[tree.parent])
    if lost[states].sum() > STALLED_SHARE * (entered[0, -1] + lost[states].sum()):
        inherited[0] = max(stalled[0], stalled[states][lost[states].argmax()])
    return inherited


def _fading(steps: int, half_life: float) -> Floats:
    """Steps by later-than-first steps: the weight that each has, seen from each."""
    age = np.arange(steps)[:, None] - np.arange(1, steps)
    return np.where(age >= 0, 0.5 ** (np.abs(age) / half_life), 0)
