"""How wrong the missing count may be, from the errors that the nowcast made in earlier weeks."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, stats

from epi_pipeline.methods.nowcast.level import filter_levels
from epi_pipeline.methods.nowcast.triangle import Floats, Tree

# The error of the delays, as the sd of the log of a missing count, before any replay is seen.
DELAY_SD = 0.25
# The replays cover the newest weeks of each step; older ones take the scale of the last of them.
REPLAYED_AGES = 12
# The evidence, in replays of a large place, that what is borrowed counts for.
BORROWED_REPLAYS = 6
# A place with fewer cases than this in all its weeks has errors that are only Poisson noise.
FEWEST_CASES = 100
# One replay counts for no more than this many times the variance expected of it.
LARGEST_RATIO = 16
LEAST_SCALE = 0.05
# The scale rests on few, overlapping replays. This allows for that, as Student's t would.
ALLOWANCE = 1.2
# The correlation between the errors of neighbouring weeks.
NEIGHBOUR_CORRELATION = 0.8


def error_scales(
    known: Floats, shares: Floats, pace_sd: Floats, covered: NDArray[np.bool_], tree: Tree
) -> Floats:
    """Places by ages: the variance of past errors beyond Poisson noise, over the one expected.

    Each earlier step is nowcast from what was known then, and what it expected by today is set
    against what came. A place borrows from the others of its level under the same parent.
    """
    ages = min(REPLAYED_AGES, known.shape[-1] - 1)
    evidence, weight = np.zeros((2, len(known), ages))
    large = np.flatnonzero(known.max(axis=-1).sum(axis=-1) >= FEWEST_CASES)
    for chunk in np.array_split(large, len(large) // 500 + 1):
        replayed = _replay(known[chunk], shares[chunk], pace_sd[chunk], covered, ages)
        evidence[chunk], weight[chunk] = replayed
    _, group = np.unique(tree.parent * 4 + tree.depth, return_inverse=True)
    sums = np.zeros((2, group.max() + 1, ages))
    np.add.at(sums[0], group, evidence)
    np.add.at(sums[1], group, weight)
    others, others_weight = sums[0, group] - evidence, sums[1, group] - weight
    usual = (others + BORROWED_REPLAYS) / (others_weight + BORROWED_REPLAYS)
    scales = (evidence + BORROWED_REPLAYS * usual) / (weight + BORROWED_REPLAYS)
    padding = (0, 0), (0, known.shape[-1] - ages)
    return np.pad(ALLOWANCE * np.maximum(scales, LEAST_SCALE), padding, mode="edge")


def missing_law(missing: Floats, log_sd: Floats) -> tuple[Floats, Floats]:
    """The negative binomial whose rate has that median and that sd of its log, for SciPy."""
    shape = 1 / np.maximum(log_sd, 1e-4) ** 2 + 0.5
    return shape, 1 / (1 + missing / (shape - 1 / 3))


def missing_quantile(missing: Floats, log_sd: Floats, level: float) -> Floats:
    """A quantile of the cases still to come."""
    shape, success = missing_law(missing, log_sd)
    quantile = np.zeros(missing.shape)
    some = success**shape < level
    quantile[some] = stats.nbinom.ppf(level, shape[some], success[some])
    return quantile


def log_variance(effects: Floats) -> Floats:
    """The variance of a sum of weekly errors, given the effect of one sd of each, oldest first."""
    weeks = np.arange(effects.shape[-1])
    correlation = NEIGHBOUR_CORRELATION ** np.abs(weeks[:, None] - weeks)
    return ((effects @ correlation) * effects).sum(axis=-1)


def _replay(
    known: Floats, shares: Floats, pace_sd: Floats, covered: NDArray[np.bool_], ages: int
) -> tuple[Floats, Floats]:
    last, oldest = known.shape[1] - 1, known.shape[2] - 1
    levels, variances = filter_levels(
        known[..., :ages], shares[..., :ages], pace_sd, covered[:, :ages]
    )
    step, age = np.ogrid[: last + 1, :ages]
    since = np.minimum(last - step, oldest - age)
    came = np.maximum(known[:, step + since, age + since] - known[..., :ages], 0)
    due = shares[:, step, age + since] - shares[..., :ages]
    expected = levels * due
    variance = variances + DELAY_SD**2
    poisson = 1 / (expected + 0.5)
    ratio = (np.log((came + 0.5) * poisson) ** 2 - poisson) / variance
    # A replay counts as far as its outcome is in, and as far as it rises above Poisson noise.
    seen = due / np.maximum(1 - shares[..., :ages], 1e-9)
    usable = covered[:, :ages] & covered[:, ages - 1 : ages] & (step >= 4)
    weight = usable * seen**2 * (variance / (variance + poisson)) ** 2
    sums = (weight * np.minimum(ratio, LARGEST_RATIO)).sum(axis=1), weight.sum(axis=1)
    first, second = (ndimage.convolve1d(s, [0.25, 1, 0.25], mode="nearest") for s in sums)
    return first, second
