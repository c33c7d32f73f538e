"""The two errors that a network does not see: the noise of counting, and the drift of the level."""

from collections.abc import Sequence

import numpy as np

from epi_pipeline.methods.counterfactual.scaling import Floats

_WEEK = 7
# A placebo's weekly errors run together, and tell about as much as two independent ones.
_FREEDOM_PER_PLACEBO = 2
_LARGEST_LOG_DRIFT = 20


def fit_dispersion(observed: Floats, predicted: Floats) -> float:
    """The moment estimate of phi, where a count of mean m has the variance m + phi m^2."""
    excess = np.sum((observed - predicted) ** 2 - predicted)
    # The counts' own second moment bounds the estimate when a network predicts next to nothing.
    scale = max(np.sum(predicted**2), np.sum(observed**2) / 100)
    return float(max(excess / scale, 0)) if scale else 0.0


def draw_counts(means: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Negative binomial counts, or Poisson ones when there is no dispersion."""
    if dispersion > 0:
        means = means * rng.gamma(1 / dispersion, dispersion, means.shape)
    return rng.poisson(means).astype(np.float64)


def fit_drift(placebos: Sequence[tuple[Floats, Floats]]) -> float:
    """The daily variance of a random walk in the log level that is as wrong as the placebos were.

    Each placebo gives its observed and expected days. A week that is h days past the placebo's
    date has the error e = log(observed / expected), and the estimate is sum(e^2) / sum(h).
    """
    squares = horizons = 0.0
    for observed, expected in placebos:
        starts = np.arange(0, len(observed) - _WEEK + 1, _WEEK)
        seen, due = (
            days[: _WEEK * len(starts)].reshape(-1, _WEEK) for days in (observed, expected)
        )
        squares += np.sum(np.log((seen.sum(axis=1) + 1) / (due.sum(axis=1) + 1)) ** 2)
        horizons += np.sum(starts + (_WEEK + 1) / 2)
    return squares / horizons if horizons else 0.0


def with_drift(paths: Floats, variance: float, placebos: int, rng: np.random.Generator) -> Floats:
    """The paths, each multiplied by the exponential of its own random walk.

    A few placebos tell the variance only roughly, so each path draws its own around that value.
    """
    if placebos == 0:
        return paths
    freedom = _FREEDOM_PER_PLACEBO * placebos
    sd = np.sqrt(variance * freedom / rng.chisquare(freedom, paths.shape[1]))
    walks = (sd * rng.normal(size=paths.shape)).cumsum(axis=0)
    return paths * np.exp(np.minimum(walks, _LARGEST_LOG_DRIFT))
