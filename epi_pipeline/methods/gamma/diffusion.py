"""The distribution of a later Rt given an earlier one, and its maximum likelihood fit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from epi_pipeline.errors import InputError
from epi_pipeline.methods.daily import daily

Floats = NDArray[np.float64]

# Below this, the mean of x^2 ln(S y / x) is rounding error: the spread is under about 1e-6.
NO_SPREAD = 1e-12


@dataclass(frozen=True)
class GammaDiffusion:
    """Given R(d) = x, R(d + lag) is gamma with shape xi x^2 / lag^eps and rate lam x / lag^eps."""

    xi: float
    lam: float
    lag_days: int = 1
    epsilon: float = 1.0

    def __post_init__(self) -> None:
        if not (self.xi > 0 and self.lam > 0 and self.lag_days >= 1):
            raise InputError(f"{self} is not a distribution: xi, lam and the lag must be positive.")

    @property
    def ratio(self) -> float:
        """The later Rt's mean, over the earlier Rt."""
        return self.xi / self.lam

    @property
    def sd(self) -> float:
        """The later Rt's standard deviation, which is the same whatever the earlier Rt."""
        return float(np.sqrt(self.xi * self.lag_days**self.epsilon) / self.lam)

    def with_epsilon(self, epsilon: float) -> "GammaDiffusion":
        """The same distribution, written with another exponent."""
        scale = self.lag_days ** (epsilon - self.epsilon)
        return replace(self, xi=self.xi * scale, lam=self.lam * scale, epsilon=epsilon)

    def pdf(self, later: ArrayLike, given: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate(given)
        z = rate * np.maximum(later, 0)
        density = rate * np.exp(special.xlogy(shape - 1, z) - z - special.gammaln(shape))
        return np.where(np.less(later, 0), 0.0, density)

    def cdf(self, later: ArrayLike, given: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate(given)
        return special.gammainc(shape, rate * np.maximum(later, 0))

    def quantile(self, probability: ArrayLike, given: ArrayLike) -> Floats:
        shape, rate = self._shape_and_rate(given)
        return special.gammaincinv(shape, probability) / rate

    def simulate(self, start: float, steps: int, paths: int = 1, seed: int = 0) -> Floats:
        """A row per path: `start`, then `steps` values a lag apart. A path that hits 0 stays."""
        random = np.random.default_rng(seed)
        values = np.zeros((paths, steps + 1))
        values[:, 0] = start
        for step in range(steps):
            alive = values[:, step] > 1e-100
            shape, rate = self._shape_and_rate(values[alive, step])
            values[alive, step + 1] = random.gamma(shape) / rate
        return values

    def coverage(self, earlier: Floats, later: Floats, sds: float = 2) -> float:
        """The share of the pairs within that many standard deviations of the mean."""
        return float(np.mean(np.abs(later - self.ratio * earlier) <= sds * self.sd))

    def _shape_and_rate(self, given: ArrayLike) -> tuple[Floats, Floats]:
        x, spread = np.asarray(given, dtype=float), self.lag_days**self.epsilon
        return self.xi * x**2 / spread, self.lam * x / spread


def fit_gamma(rt: pd.Series, lag_days: int = 7, epsilon: float = 1.0) -> GammaDiffusion:
    """The maximum likelihood fit to a daily series of Rt. Days that are NaN are left out."""
    if lag_days < 1:
        raise InputError(f"The lag is {lag_days} days. Give 1 or more.")
    values = daily(rt, "Rt estimates", allow_unknown=True).to_numpy()
    model, status = fit_pairs(*pairs(values, lag_days), lag_days, min_pairs=3)
    if model is None:
        raise InputError(
            f"Rt has no gamma fit at a lag of {lag_days} days ({status.replace('_', ' ')}). "
            "Give a longer series."
        )
    return model.with_epsilon(epsilon)


def pairs(rt: Floats, lag: int) -> tuple[Floats, Floats]:
    """R(d) and R(d + lag), over the days on which both are known."""
    earlier, later = rt[:-lag], rt[lag:]
    both = (earlier > 0) & (later > 0)
    return earlier[both], later[both]


def fit_pairs(x: Floats, y: Floats, lag: int, min_pairs: int) -> tuple[GammaDiffusion | None, str]:
    """The fit with epsilon 1, and a status.

    With a = x^2 / lag, S = sum x^2 / sum x y and k = sum a ln(S y / x), lam is xi S and xi solves
    sum a (ln(xi a) - digamma(xi a)) + k = 0.
    """
    if len(x) < min_pairs:
        return None, "too_few_pairs"
    a, slope = x**2 / lag, (x @ x) / (x @ y)
    k = a @ np.log(slope * y / x)
    if -k * lag <= NO_SPREAD * len(x):
        return None, "no_variation"
    # The left side is convex and falling, and above n / (2 xi) + k. So Newton's steps rise from
    # the root of that bound to the solution, and never overshoot.
    xi = -len(x) / (2 * k)
    for _ in range(50):
        gap, gap_slope = _log_less_digamma(xi * a)
        step = -(a @ gap + k) / (a**2 @ gap_slope)
        xi += step
        if step < 1e-12 * xi:
            break
    return GammaDiffusion(float(xi), float(xi * slope), lag), "ok"


def _log_less_digamma(z: Floats) -> tuple[Floats, Floats]:
    """ln z - digamma z, and its slope. For large z the difference cancels, so a series gives it."""
    value = 1 / (2 * z) + 1 / (12 * z**2) - 1 / (120 * z**4)
    slope = -1 / (2 * z**2) - 1 / (6 * z**3) + 1 / (30 * z**5)
    small = z < 200
    value[small] = np.log(z[small]) - special.digamma(z[small])
    slope[small] = 1 / z[small] - special.zeta(2, z[small])
    return value, slope
