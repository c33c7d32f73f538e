"""The ensemble: boosted trees and a ridge regression over all series, and a ridge for each.

Each member predicts the change in the fourth root. docs/methods/outlook.md says how the
members and the constants were chosen.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from threadpoolctl import threadpool_limits

from epi_pipeline.methods.forecast.features import (
    Features,
    Floats,
    describe,
    from_root,
    windows_of,
)
from epi_pipeline.methods.weeks import is_pandemic

# FluSight's.
QUANTILES = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
HORIZONS = np.arange(1, 5)

# Trees learn a single year by heart. Their share rises from nothing to this, between those numbers
# of weeks outside a pandemic. The two ridges share the rest.
BOOSTED_SHARE, BOOSTED_WEEKS = 0.4, (52, 156)
# The weeks that are learnt from, how fast they fade, and the weight of a pandemic's.
TRAINING_WEEKS, HALF_LIFE, PANDEMIC_WEIGHT = 260, 100, 0.3
POOLED_PENALTY, OWN_PENALTY = 0.5, 0.03
# Before any data, half of the last week's departure from its running mean is noise.
PRIOR = {1: -0.5}
# The sd of a week's true change, relative to the level, beside which Poisson noise is weighed.
WEEKLY_CHANGE = 0.04
# Errors beyond this many sds count as that many, and their spread is Student's.
OUTLIER, TAILS = 1.5, 5
# A series' own errors fade this fast, and those of all series count as so many weeks of its own.
SPREAD_HALF_LIFE, BORROWED_WEEKS = 52, 10
MOST_ROWS_BOOSTED = 30_000


@dataclass(frozen=True)
class Model:
    """The coefficients and `spread` have the horizons first."""

    groups: NDArray[np.int_]
    members: Mapping[str, float]
    trees: Any
    pooled: Floats
    own: Floats
    spread: Floats

    @classmethod
    def fit(cls, counts: pd.DataFrame, groups: NDArray[np.int_]) -> Self:
        """From weeks by series, with NaN where a count is not known or not yet settled."""
        weeks = pd.DatetimeIndex(counts.index)[-TRAINING_WEEKS:]
        values = counts.to_numpy(float)
        seen = describe(windows_of(values)[-len(weeks) :], weeks, groups)
        later = np.pad(seen.root, ((0, HORIZONS[-1]), (0, 0)), constant_values=np.nan)
        change = np.array([later[h : h + len(weeks)] - seen.root for h in HORIZONS]) / seen.level
        usable = np.isfinite(change) & np.isfinite(seen.values).all(axis=-1)
        age = np.arange(len(weeks))[::-1, None]
        worth = np.where(is_pandemic(weeks), PANDEMIC_WEIGHT, 1)[:, None]
        fading = usable * worth * 0.5 ** (age / HALF_LIFE)
        sd = np.nan_to_num(_typical_error(seen), nan=1)
        weight = fading * (np.median(sd[usable]) / sd) ** 2
        x, y = np.nan_to_num(seen.values), np.where(usable, change, 0)

        robust = np.ones(y.shape)
        for _ in range(2):
            pooled, own = _ridges(x, y, weight * robust)
            fitted = (np.einsum("tsi,hi->hts", x, pooled) + np.einsum("tsi,hsi->hts", x, own)) / 2
            error = np.abs(y - fitted) / sd
            limit = OUTLIER * 1.48 * np.median(error[usable]) + 1e-9
            robust = limit / np.maximum(error, limit)
        recent = fading * 0.5 ** (age / SPREAD_HALF_LIFE)
        total, weeks_seen = (recent * error).sum(axis=1), recent.sum(axis=1)
        usual = total.sum(axis=1, keepdims=True) / weeks_seen.sum(axis=1, keepdims=True)
        spread = (total + BORROWED_WEEKS * usual) / (weeks_seen + BORROWED_WEEKS)
        calmed = fitted + np.clip(y - fitted, -2 * limit * sd, 2 * limit * sd)
        ordinary = (usable[0].any(axis=1) & ~is_pandemic(weeks)).sum()
        share = float(np.interp(ordinary, BOOSTED_WEEKS, (0, BOOSTED_SHARE)))
        members = {"boosted": share, "pooled": (1 - share) / 2, "own": (1 - share) / 2}
        trees = _boosted(seen, calmed, weight, usable) if share else None
        return cls(groups, members, trees, pooled, own, spread)

    def predict(self, windows: Floats, errors: Floats, origins: pd.DatetimeIndex) -> Floats:
        """Horizons by origins by series by quantiles.

        `errors` is one sd of the nowcast's in each week of the windows. They go together, and the
        forecast is as much wider as they move it.
        """
        seen = describe(windows, origins, self.groups)
        centre = seen.root + seen.level * self._change(seen, self.members)
        moved = describe(windows + errors, origins, self.groups)
        linear = {"pooled": 0.5, "own": 0.5}
        carried = moved.root + moved.level * self._change(moved, linear)
        carried -= seen.root + seen.level * self._change(seen, linear)
        student = stats.t(TAILS)
        own = seen.level * self.spread[:, None] * _typical_error(seen) / student.expect(abs)
        width = np.hypot(own, carried / student.std())
        return from_root(centre[..., None] + width[..., None] * student.ppf(QUANTILES))

    def _change(self, seen: Features, members: Mapping[str, float]) -> Floats:
        change = members.get("pooled", 0) * np.einsum("tsi,hi->hts", seen.values, self.pooled)
        change += members.get("own", 0) * np.einsum("tsi,hsi->hts", seen.values, self.own)
        if share := members.get("boosted"):
            rows = _rows(seen)
            with threadpool_limits(1):
                trees = self.trees.predict(rows.reshape(-1, rows.shape[-1])).reshape(change.shape)
            change += share * trees * np.sqrt(HORIZONS)[:, None, None]
        return np.asarray(change)


def _typical_error(seen: Features) -> Floats:
    return np.sqrt(2 * seen.noise + HORIZONS[:, None, None] * WEEKLY_CHANGE**2)


def _ridges(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The coefficients of all series together, and of each."""
    by_series = x.transpose(1, 0, 2)
    weighted = by_series * weight.transpose(0, 2, 1)[..., None]
    squares = weighted.transpose(0, 1, 3, 2) @ by_series
    products = np.einsum("hsti,hts->hsi", weighted, y)
    prior = np.array([PRIOR.get(i, 0) for i in range(x.shape[-1])])

    def solve(squares: Floats, products: Floats, penalty: float) -> Floats:
        shrunk = squares + penalty * np.eye(len(prior))
        return np.asarray(np.linalg.solve(shrunk, (products + penalty * prior)[..., None])[..., 0])

    # A few series have less to say together, so the penalty is nearer that of one.
    penalty = min(POOLED_PENALTY, OWN_PENALTY * x.shape[1])
    together = solve(squares.sum(axis=1), products.sum(axis=1), penalty)
    return together, solve(squares, products, OWN_PENALTY)


def _rows(seen: Features) -> Floats:
    """Horizons by origins by series by what the trees see."""
    values = np.concatenate([seen.values, seen.noise[..., None]], axis=-1).astype(np.float32)
    horizon = np.ones((*values.shape[:-1], 1), np.float32)
    return np.array([np.concatenate([values, h * horizon], axis=-1) for h in HORIZONS.tolist()])


def _boosted(seen: Features, change: Floats, weight: Floats, usable: NDArray[np.bool_]) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    # Rows are drawn by their weight, at even steps, which is far quicker than weighing them.
    total = np.cumsum(weight * HORIZONS[:, None, None])
    size = min(int(usable.sum()), MOST_ROWS_BOOSTED)
    at = np.unravel_index(
        np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1]), usable.shape
    )
    trees = HistGradientBoostingRegressor(
        max_iter=80,
        max_depth=4,
        learning_rate=0.06,
        min_samples_leaf=40,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )
    with threadpool_limits(1):
        return trees.fit(_rows(seen)[at], change[at] / np.sqrt(HORIZONS[at[0]]))
