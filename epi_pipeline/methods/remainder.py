"""How much of a real wave is still to come after its peak.

A fitted curve dies away, and a real wave lingers: it has a background, a long tail and at times a
second hump. So the remainder is told from what real waves have done (docs/methods/growth.md).
"""

import numpy as np
from numpy.typing import NDArray

RECENT_DAYS = 14
# A wave is taken to have peaked when its highest `RECENT_DAYS` ended this many days ago.
PAST_PEAK_DAYS = 3
# What was still to come, in days at the recent level: the median, and the 95% interval.
DAYS_TO_COME = (32.0, 2.5, 147.0)


def recent_level(new: NDArray[np.float64]) -> float:
    """Counts a day. One is added, since a fortnight with none does not end a wave."""
    return float(new[-RECENT_DAYS:].sum() + 1) / RECENT_DAYS


def has_peaked(new: NDArray[np.float64]) -> bool:
    if len(new) < 2 * RECENT_DAYS:
        return False
    totals = np.convolve(new, np.ones(RECENT_DAYS), "valid")
    return bool(totals[-PAST_PEAK_DAYS:].max() < totals.max())


def final_size(new: NDArray[np.float64]) -> tuple[float, float, float]:
    """The median and 95% interval of a wave's whole count, if these days hold its peak."""
    median, lower, upper = new.sum() + recent_level(new) * np.array(DAYS_TO_COME)
    return median, lower, upper
