"""The weighted interval score (Bracher and others, 2021), and the flat baseline."""

import numpy as np

from epi_pipeline.methods.forecast.features import Floats
from epi_pipeline.methods.forecast.model import HORIZONS, QUANTILES

BASELINE_PATHS = 150


def interval_score(quantiles: Floats, truth: Floats) -> Floats:
    """Twice the mean pinball loss over the quantiles, which are the last axis."""
    miss = truth[..., None] - quantiles
    return np.asarray(2 * np.maximum(QUANTILES * miss, (QUANTILES - 1) * miss).mean(axis=-1))


def holds(quantiles: Floats, truth: Floats, share: float) -> np.ndarray:
    """Whether the central interval of that share, rounded to whole cases, holds the truth."""
    low, high = (np.abs(QUANTILES - (1 + side * share) / 2).argmin() for side in (-1, 1))
    return np.asarray(
        (quantiles[..., low].round() <= truth) & (truth <= quantiles[..., high].round())
    )


def flat_baseline(windows: Floats) -> Floats:
    """Horizons by origins by series by quantiles: the last week, plus or minus past changes."""
    changes = np.sort(np.abs(np.diff(windows, axis=-1)), axis=-1)
    known = np.maximum(np.isfinite(changes).sum(axis=-1, keepdims=True), 1)
    chance = np.random.default_rng(0)  # The yardstick is the same under any seed.
    walked = np.zeros((*windows.shape[:-1], BASELINE_PATHS))
    position = np.round(QUANTILES * (2 * BASELINE_PATHS - 1)).astype(int)
    quantiles = []
    for _ in HORIZONS:
        # Every path takes another slice of the changes, which spares most of the noise of drawing.
        drawn = ((chance.permutation(BASELINE_PATHS) + 0.5) / BASELINE_PATHS * known).astype(int)
        walked += np.take_along_axis(changes, drawn, -1) * chance.choice([-1, 1], BASELINE_PATHS)
        size = np.sort(np.abs(walked), axis=-1)
        quantiles.append(np.concatenate([-size[..., ::-1], size], axis=-1)[..., position])
    return np.maximum(windows[..., -1:] + np.array(quantiles), 0)
