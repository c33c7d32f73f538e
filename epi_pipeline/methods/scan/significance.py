"""p-values from the replicates' maxima: standard, sequential (Besag and Clifford) and Gumbel."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.scan.likelihood import ROUNDING
from epi_pipeline.settings.scan import SearchOptions

GUMBEL_UNDER_RANK = 10
FEWEST_FOR_GUMBEL = 99
# A curve fitted to some hundreds of maxima says nothing of smaller chances. SaTScan stops here too.
SMALLEST_P = 1e-17


def take_until_settled(
    maxima: Iterable[float], top: float, options: SearchOptions, level: float | None = None
) -> NDArray[np.float64]:
    """The maxima, up to where so many reach the top cluster's that it cannot be significant.

    That is at 5%, as in SaTScan, or sooner at a lower `level`, where that is all that is asked.
    """
    sequential = options.p_values in ("combined", "sequential")
    wanted = max(50, (options.replicates + 1) // 20) if sequential else math.inf
    if sequential and level is not None:
        wanted = max(GUMBEL_UNDER_RANK, (options.replicates + 1) * level)
    taken, reached = [], 0
    for maximum in maxima:
        taken.append(maximum)
        reached += maximum >= top - ROUNDING
        if reached >= wanted:
            break
    return np.array(taken, np.float64)


def p_value(
    llr: float, maxima: NDArray[np.float64], options: SearchOptions
) -> tuple[float, str | None]:
    """A cluster's p-value and the method that gave it. NaN and None without replicates."""
    if not len(maxima):
        return math.nan, None
    reached = int((maxima >= llr - ROUNDING).sum())
    if len(maxima) < options.replicates:
        return reached / len(maxima), "sequential"
    wants_curve = options.p_values == "gumbel" or (
        options.p_values == "combined" and reached + 1 < GUMBEL_UNDER_RANK
    )
    if wants_curve and len(maxima) >= FEWEST_FOR_GUMBEL and np.ptp(maxima) > ROUNDING:
        return _gumbel(llr, maxima), "gumbel"
    return (reached + 1) / (len(maxima) + 1), "standard"


def power_status(options: SearchOptions) -> str:
    """`ok`, or why these options can find nothing significant whatever the data."""
    if not options.replicates:
        return "not_tested"
    has_curve = (
        options.p_values in ("combined", "gumbel") and options.replicates >= FEWEST_FOR_GUMBEL
    )
    return (
        "ok" if has_curve or 1 / (options.replicates + 1) < options.alpha else "too_few_replicates"
    )


def _gumbel(llr: float, maxima: NDArray[np.float64]) -> float:
    """The upper tail of the Gumbel distribution with the maxima's mean and variance."""
    scale = maxima.std(ddof=1) * math.sqrt(6) / math.pi
    mode = maxima.mean() - np.euler_gamma * scale
    return max(-math.expm1(-math.exp(min((mode - llr) / scale, 700))), SMALLEST_P)
