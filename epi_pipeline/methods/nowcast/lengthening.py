"""Whether delays have lengthened in the last weeks, and the shares reported if they have.

A chain ladder learns a long delay only once it has passed, so it reads a slowdown as a fall in
cases. Here the earlier delays are stretched in each of several ways. A way is weighed by how it
fits the arrival of each week's reports, and by how smooth a curve of cases it implies.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epi_pipeline.methods.nowcast.level import level_covariance, share_variance
from epi_pipeline.methods.nowcast.triangle import Floats, Tree

# The weeks that are examined, and the steps back whose delays are taken as the earlier ones.
WEEKS, EARLIER = 11, slice(-13, -8)
BEGAN_WEEKS_AGO = (1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10)
# The chain ladder follows the mild stretches by itself.
MILD, STRONG = (0.8, 1.0, 1.2), (1.5, 1.75, 2.0, 2.4, 3.0)
# The chance of a strong one before the reports are seen, and the chance under which it is ignored.
PRIOR_CHANCE, LEAST_CHANCE = 0.02, 0.2
# The curve of cases has Student's tails, with these degrees of freedom.
TAILS = 8
# Cases can also drop at once, so smoothness adds at most this to a log likelihood.
MOST_FOR_SMOOTHNESS = 7
# Reports that come in batches do so for weeks on end, so their dispersion counts to this power.
MISFIT_POWER = 3
# No way is exactly right: the sd of that error, relative to the correction of the log share.
FORM_SD = 0.25
# A place with fewer cases than this in those weeks takes its parent's correction.
FEWEST_CASES = 100


def lengthened(
    known: Floats,
    shares: Floats,
    pace_sd: Floats,
    covered: NDArray[np.bool_],
    tree: Tree,
    days_gone: int,
) -> tuple[Floats, Floats]:
    """Places by ages: today's shares, and the sd that this adds to the log of what is missing.

    `covered` is steps by ages, and `days_gone` counts the days of the newest week.
    """
    present = shares[:, -1]
    if present.shape[1] < WEEKS or not covered[EARLIER.start :, :4].all():
        return present, np.zeros(present.shape)
    shift, sd = np.zeros((2, *present.shape))
    elapsed, strong = _ways(days_gone)
    prior = np.where(strong, PRIOR_CHANCE / strong.sum(), (1 - PRIOR_CHANCE) / (~strong).sum())
    chances = np.tile(prior, (len(known), 1))
    large = known[:, -1, :WEEKS].sum(axis=1) >= FEWEST_CASES
    for depth in np.unique(tree.depth):
        here = np.flatnonzero(tree.depth == depth)
        shift[here], sd[here] = shift[tree.parent[here]], sd[tree.parent[here]]
        for rows in np.array_split(here[large[here]], len(here) // 100 + 1):
            ways = _stretched(shares[rows, EARLIER].mean(axis=1), elapsed, days_gone)
            fit = _log_likelihood(known[rows], ways, present[rows], pace_sd[rows, EARLIER.stop])
            expected = (prior + chances[tree.parent[rows]]) / 2
            chances[rows] = special.softmax(fit + np.log(expected), axis=1)
            shift[rows, :WEEKS], sd[rows, :WEEKS] = _correction(
                np.diagonal(ways, axis1=2, axis2=3), present[rows, :WEEKS], chances[rows], strong
            )
    corrected = np.where(shift < 0, special.expit(special.logit(_inside(present)) + shift), 1)
    return np.minimum(present, corrected), sd


def _ways(days_gone: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Ways by weeks by ages: the days that each cell's wait is worth at the earlier pace."""
    waited = _waited(days_gone, WEEKS)
    onset = waited[:, None]
    ways, strong = [], []
    for weeks, stretch in product(BEGAN_WEEKS_AGO, MILD + STRONG):
        since = 7 * weeks - onset
        # The cases since then all wait longer; or ever longer; or all entry has slowed since then.
        part = np.clip(since / 7 + 0.5, 0, 1)
        slowed = np.clip(waited + np.minimum(since, 0), 0, None)
        ways += [
            waited * (1 - part + part / stretch),
            waited / stretch ** np.clip(since / (7 * weeks), 0, 1),
            waited - slowed + slowed / stretch,
        ]
        strong += 3 * [stretch in STRONG]
    return np.array(ways), np.array(strong)


def _waited(days_gone: int, ages: int) -> Floats:
    """The mean days since onset in the week of each age."""
    return np.append(days_gone / 2, days_gone - 3.5 + 7 * np.arange(1, ages))


def _stretched(earlier: Floats, elapsed: Floats, days_gone: int) -> Floats:
    """Places by ways by weeks by ages. Between ages the log hazard is linear in the log wait."""
    gone = np.append(days_gone / 7, np.ones(earlier.shape[1] - 1))
    logs = np.log(-np.log1p(-np.maximum.accumulate(_inside(earlier / gone), axis=1)))
    knots = np.log(_waited(days_gone, earlier.shape[1]))
    below = np.clip(np.searchsorted(knots, np.log(elapsed)) - 1, 0, len(knots) - 2)
    along = (np.log(elapsed) - knots[below]) / np.diff(knots)[below]
    hazard = np.exp(logs[:, below] * (1 - along) + logs[:, below + 1] * along)
    return np.asarray(-np.expm1(-hazard) * gone[:WEEKS])


def _log_likelihood(known: Floats, ways: Floats, present: Floats, pace_sd: Floats) -> Floats:
    """Places by ways. The best way's misfit gives the dispersion of the reports."""
    week, age = np.ogrid[:WEEKS, :WEEKS]
    seen = known[:, np.minimum(age - week, 0) - 1, np.minimum(age, week)]
    came = np.maximum(np.diff(seen, prepend=0), 0)
    total, share = came.sum(axis=2), np.diagonal(ways, axis1=2, axis2=3)
    due = np.maximum(np.diff(ways, prepend=0) / share[..., None], 1e-3)
    fit = np.einsum("pwa,phwa->ph", came, np.log(due))
    perfect = special.xlogy(came, came / np.maximum(total, 1)[..., None]).sum(axis=(1, 2))
    cells = np.maximum((came > 0).sum(axis=(1, 2)) - WEEKS, 1)
    dispersion = np.maximum(2 * (perfect - fit.max(axis=1)) / cells, 1) ** MISFIT_POWER

    present, pace_sd = _inside(present[:, :WEEKS]), pace_sd[:, None]
    own = 1 / (total + 0.5) + share_variance(present, pace_sd)
    late = (1 - present) * pace_sd
    covariance = level_covariance(total.mean(axis=1), WEEKS) + late[:, None] * late[..., None]
    covariance += own[..., None] * np.eye(WEEKS)
    logs = np.log((total[:, None] + 0.5) / share)
    logs -= logs[..., -1:]
    rough = ((logs @ np.linalg.inv(covariance)) * logs).sum(axis=2)
    smooth = -(TAILS + WEEKS) / 2 * np.log1p(rough / TAILS)
    smooth = np.logaddexp(smooth, smooth.max(axis=1, keepdims=True) - MOST_FOR_SMOOTHNESS)
    return np.asarray(fit / dispersion[:, None] + smooth)


def _correction(
    ways: Floats, present: Floats, chances: Floats, strong: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The mean and sd, over the ways, of the fall in the log odds of today's shares."""
    falls = special.logit(_inside(ways)) - special.logit(_inside(present))[:, None]
    falls = np.minimum(falls, 0) * strong[:, None]
    chances = chances * (chances @ strong >= LEAST_CHANCE)[:, None]
    mean, square = (np.einsum("ph,phw->pw", chances, falls**power) for power in (1, 2))
    return mean, np.sqrt(np.maximum((1 + FORM_SD**2) * square - mean**2, 0))


def _inside(shares: Floats) -> Floats:
    return np.clip(shares, 1e-4, 1 - 1e-4)
