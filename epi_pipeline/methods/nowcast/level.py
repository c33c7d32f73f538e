"""The level of cases behind each week's reports, by a Kalman filter that runs from old to new.

The chain ladder alone divides the newest week by a few percent, and so multiplies its noise.
Here a week's reports move its level only as far as they are informative; the rest comes from the
weeks before. The state is the log of the level, its weekly growth, and how far the present pace
of entry is from the one that the chain ladder found.
"""

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.triangle import Floats

# Weekly changes, as standard deviations of logs. docs/methods/nowcast.md says how they were set.
LEVEL_SD = 0.07
GROWTH_SD = 0.07
GROWTH_KEPT = 0.75
# A single week's own departure from the pace of entry, relative to the sd of that pace.
WEEK_NOISE = 0.25
# The thinner the share, the less steady it is: likewise, times the square of its log.
THIN_NOISE = 0.08
# Cases come in clusters, so a small level moves more: this over the level adds to its variance.
CLUSTERING = 0.25
# Reports further than this many standard deviations from the forecast mean that the level jumped.
# Where less than the trusted share is in, a holiday or a batch is the likelier cause.
SURPRISE, TRUSTED_SHARE = 3, 0.2
# Less than this share of a week says nothing about it.
LEAST_SHARE = 1e-3

_STEP = np.array([[1, GROWTH_KEPT, 0], [0, GROWTH_KEPT, 0], [0, 0, 1]])


def filter_levels(
    reported: Floats, shares: Floats, pace_sd: Floats, covered: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Each week's level, and the variance of its log. The last axis is the age, newest first.

    `pace_sd` is how far the log odds of the shares may be off. The filter starts afresh after a
    week that is not `covered`.
    """
    oldest, shape = reported.shape[-1] - 1, reported.shape[:-1]
    levels, variances = np.zeros((2, *reported.shape))
    state, covariance = np.zeros((3, *shape)), np.zeros((3, 3, *shape))
    for age in range(oldest, -1, -1):
        count, share = reported[..., age], shares[..., age]
        state, covariance = _forecast(state, covariance)
        fresh = np.broadcast_to(True if age == oldest else ~covered[..., age + 1], shape)
        state[:, fresh] = 0
        state[0, fresh] = np.log((count[fresh] + 0.5) / np.maximum(share[fresh], 0.05))
        covariance[:, :, fresh] = np.diag([1, 0.02, 0])[..., None]
        covariance[2, 2, fresh] = pace_sd[fresh] ** 2
        _update(state, covariance, count, share, pace_sd)
        levels[..., age], variances[..., age] = np.exp(state[0]), covariance[0, 0]
    return levels, variances


def share_variance(share: Floats, pace_sd: Floats) -> Floats:
    """The variance of the log of one week's share, beyond the error that all weeks have."""
    return pace_sd**2 * ((WEEK_NOISE * (1 - share)) ** 2 + (THIN_NOISE * np.log(share) ** 2) ** 2)


def level_covariance(level: Floats, weeks: int) -> Floats:
    """Places by weeks by weeks, newest first: that of the log levels, before any report."""
    lag = np.arange(weeks) - np.arange(weeks)[:, None]
    since = (lag >= 0).astype(float)
    growth = since @ (GROWTH_SD**2 / (1 - GROWTH_KEPT**2) * GROWTH_KEPT ** np.abs(lag)) @ since.T
    steps = LEVEL_SD**2 + CLUSTERING / (1 + level)
    return np.asarray(1 + growth + steps[:, None, None] * (since @ since.T))


def _forecast(state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    state = np.tensordot(_STEP, state, 1)
    covariance = np.tensordot(np.kron(_STEP, _STEP).reshape(3, 3, 3, 3), covariance, 2)
    covariance[0, 0] += LEVEL_SD**2 + CLUSTERING / (1 + np.exp(state[0]))
    covariance[1, 1] += GROWTH_SD**2
    return state, covariance


def _update(
    state: Floats, covariance: Floats, count: Floats, share: Floats, pace_sd: Floats
) -> None:
    """Take in a Poisson count by the conjugate gamma, which also holds for a count of zero."""
    informative = share >= LEAST_SHARE
    share = np.maximum(share, LEAST_SHARE)
    late = 1 - share
    expected = share * np.exp(state[0] + late * state[2])
    noise = share_variance(share, pace_sd)

    def moments() -> tuple[Floats, Floats]:
        linked = covariance[:, 0] + late * covariance[:, 2]
        return linked, linked[0] + late * linked[2] + noise

    miss = np.log((count + 0.5) / (expected + 0.5))
    spread = moments()[1] + 1 / ((count + expected) / 2 + 0.5)
    excess = informative * np.maximum((miss / SURPRISE) ** 2 - spread, 0)
    jump = excess * np.minimum(share / TRUSTED_SHARE, 1) ** 2
    covariance[0, 0] += jump
    noise += excess - jump
    linked, variance = moments()
    posterior = (1 / variance + count) / (1 / variance / expected + 1)
    remaining = 1 / (1 / variance + (count + posterior) / 2)
    shift = informative * np.log(posterior / expected) / variance
    gain = informative * (variance - remaining) / variance**2
    state += linked * shift
    covariance -= linked * linked[:, None] * gain
