"""The discrete Poisson likelihood ratio of Kulldorff (1997), and two cheap stand-ins for it."""

import math

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled

# Ratios closer than this differ by rounding alone. Bounds are loosened by as much.
ROUNDING = 1e-9


@compiled
def log_likelihood_ratio(observed: float, expected: float, total: float) -> float:
    """c ln(c/E) + (C-c) ln((C-c)/(C-E)), and 0 unless c exceeds E."""
    excess = observed - expected
    if excess <= 0:
        return 0.0
    ratio = observed * math.log1p(excess / expected)
    if observed < total:
        ratio += (total - observed) * math.log1p(-excess / (total - expected))
    return ratio


@compiled
def may_reach(observed: float, expected: float, total: float, ratio: float) -> bool:
    """False only where the log likelihood ratio is under `ratio`. It takes no logarithm.

    With x = c - E, Padé's bound on the logarithm gives
    LLR <= x^2 (3E + x) / (E (6E + 4x)) + x^2 / (2 (C - E) - x).
    """
    excess = observed - expected
    inside = expected * (6 * expected + 4 * excess)
    outside = 2 * (total - expected) - excess
    bound = excess * excess * ((3 * expected + excess) * outside + inside)
    return (excess > 0) & (bound >= (ratio * (1 - ROUNDING) - ROUNDING) * inside * outside)


@compiled
def critical_counts(
    expected: NDArray[np.float64], total: float, ratio: float, halvings: int = 32
) -> NDArray[np.float64]:
    """For each expectation, the real count up to which the log likelihood ratio is under `ratio`.

    The ratio is convex in (c, E), so this is concave in E: a chord never lies above it. Fewer
    `halvings` of the bracket, which is from Bernstein's inequality, give a count a little lower.
    """
    counts = np.zeros(len(expected))
    for index, mean in enumerate(expected):
        low, high = mean, min(total, mean + math.sqrt(2 * ratio * mean) + ratio)
        for _ in range(halvings if mean > 0 else 0):
            middle = (low + high) / 2
            if log_likelihood_ratio(middle, mean, total) < ratio:
                low = middle
            else:
                high = middle
        counts[index] = low * (1 - ROUNDING)
    return counts
