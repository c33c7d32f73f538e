"""What a forecast is made from: the last year of a series, on the scale of fourth roots.

Every figure is relative to the series' own level, so that large and small places can be pooled.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WINDOW = 52
OFFSET = 3 / 8
# The half-lives, in weeks, of the running means whose differences tell the recent course.
HALF_LIVES = (1, 2, 4, 13)
LEVEL_HALF_LIFE = 26
HARMONICS, HARMONIC_SIZE = 3, 0.03
# Where the Poisson noise of a root is this share of its level, it is half of a week's change.
NOISY = 0.02


@dataclass(frozen=True)
class Features:
    """Origins by series. `values` has the features last, and `noise` is a Poisson variance."""

    root: Floats
    level: Floats
    noise: Floats
    values: Floats


def from_root(roots: Floats) -> Floats:
    return np.maximum(np.maximum(roots, 0) ** 4 - OFFSET, 0)


def windows_of(counts: Floats) -> Floats:
    """From weeks by series: origins by series by the weeks up to each origin."""
    padded = np.pad(counts, ((WINDOW - 1, 0), (0, 0)), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, WINDOW, axis=0)


def describe(windows: Floats, origins: pd.DatetimeIndex, groups: NDArray[np.int_]) -> Features:
    """Series with the same number in `groups` also see their group's mean course."""
    roots = np.sqrt(np.sqrt(windows + OFFSET))
    weights = 0.5 ** (np.arange(WINDOW)[::-1, None] / np.array([*HALF_LIVES, LEVEL_HALF_LIFE]))
    known = ~np.isnan(roots)
    with np.errstate(invalid="ignore"):
        *means, level = np.moveaxis(np.where(known, roots, 0) @ weights / (known @ weights), -1, 0)
    root = roots[..., -1]
    noise = 1 / (16 * means[1] ** 2 * level**2)
    course = [root - roots[..., -2], root - means[0], *(-np.diff(means, axis=0))] / level
    noisiness = noise / (noise + NOISY**2)
    member = (groups[:, None] == np.unique(groups)).astype(float)
    seen = ~np.isnan(course[1:4])
    shared = np.nan_to_num(course[1:4]) @ member / np.maximum(seen @ member, 1) @ member.T
    angle = 2 * np.pi * origins.day_of_year.to_numpy()[:, None] / 365.25 + np.zeros(root.shape)
    season = [
        HARMONIC_SIZE / (0.5 + k / 2) * wave(k * angle)
        for k in range(1, HARMONICS + 1)
        for wave in (np.sin, np.cos)
    ]
    values = np.stack([*course, *(course[:4] * noisiness), *season, *shared], axis=-1)
    return Features(root, level, noise, values)
