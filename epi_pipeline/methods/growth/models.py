"""Fitting each model to a cumulative curve, and refitting it to simulated counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epi_pipeline.errors import InputError
from epi_pipeline.methods.growth import curves
from epi_pipeline.methods.growth.curves import RATE, SHAPE, SIZE, Floats, Q
from epi_pipeline.methods.growth.solver import fit_all

ALPHA_BOUNDS = (0.01, 20.0)
# As multiples of the count so far.
K_BOUNDS = (0.5, 100.0)
# Where the search starts from: q, alpha, and K over the count so far.
_GUESSES = ((0.7, 1.0, 1.1), (0.95, 0.2, 1.3), (0.3, 4.0, 1.05), (0.8, 1.0, 4.0))
# The cumulative curve is so smooth that this many days of it say nearly all that the rest do.
SKETCH_DAYS = 32


@dataclass(frozen=True)
class Fitted:
    """A model at its least squares minimum. Time is days since the end of the first day."""

    peaks: bool
    curve: Floats
    bounds: Floats
    totals: Floats
    squares: float
    converged: bool
    peak_time: float

    @property
    def q(self) -> float:
        return float(self.curve[Q])

    @property
    def alpha(self) -> float:
        return float(self.curve[SHAPE] / (1 - self.curve[SHAPE])) if self.peaks else np.nan

    @property
    def k(self) -> float:
        return float(np.exp(self.curve[SIZE])) if self.peaks else np.nan

    @property
    def r(self) -> float:
        rate = np.exp(self.curve[RATE] + (1 - self.q) * self.curve[SIZE])
        return float(rate / self.curve[SHAPE] if self.peaks else rate)

    @property
    def daily(self) -> Floats:
        return np.maximum(np.diff(self.totals, prepend=0), 0)

    @property
    def on_bound(self) -> bool:
        """Whether a free parameter lies on a bound, other than q = 1, which is a model itself."""
        return bool(self._at_bounds().any())

    @property
    def on_bound_but_gompertz(self) -> bool:
        """The same, with the least alpha as a model too: Gompertz's fast rise and slow fall."""
        at_bounds = self._at_bounds()
        at_bounds[0, SHAPE] = False
        return bool(at_bounds.any())

    def _at_bounds(self) -> np.ndarray:
        at_bounds = np.array([self.curve <= self.bounds[0], self.curve >= self.bounds[1]])
        at_bounds[1, Q] = False
        return at_bounds & (self.bounds[0] < self.bounds[1])


def richards_curve(
    days: ArrayLike, r: float, q: float, alpha: float, k: float, c0: float
) -> Floats:
    """The exact C(t) of dC/dt = r C^q (1 - (C/k)^alpha), with C(0) = c0."""
    times = np.asarray(days, dtype=float)
    if not (r > 0 and 0 <= q <= 1 and alpha > 0 and 0 < c0 < k and (times >= 0).all()):
        raise InputError(
            "The generalised Richards curve needs r > 0, 0 <= q <= 1, alpha > 0, 0 < c0 < k, "
            "and no negative day."
        )
    shape = alpha / (1 + alpha)
    curve = np.array([np.log(r * shape * k ** (q - 1)), q, shape, np.log(k), np.log(c0)])
    rising, order = np.unique(times, return_inverse=True)
    return _values(True, curve, rising)[order].reshape(times.shape)


def fit_richards(totals: Floats, *, lowest_q: float = 0) -> Fitted:
    """The generalised Richards curve from the first count, or with `lowest_q` at 1, Richards's."""
    first, count = totals[0], totals[-1]
    shapes = [alpha / (1 + alpha) for alpha in ALPHA_BOUNDS]
    sizes = np.log([max(count * K_BOUNDS[0], first * 1.0001), count * K_BOUNDS[1]])
    bounds = np.transpose([(-15, 3), (lowest_q, 1), shapes, sizes, np.log([first, first])]).copy()
    half = (first + count) / 2
    half_time = max(np.interp(half, totals, np.arange(len(totals))), 1)
    guesses = np.array(
        [
            [0, max(q, lowest_q), alpha / (1 + alpha), np.log(count * size), np.log(first)]
            for q, alpha, size in _GUESSES
        ]
    )
    for guess in guesses:
        guess[RATE] = np.log(curves.days_until(guess, np.log(half) - guess[SIZE]) / half_time)
    return _best(True, guesses, totals, bounds)


def fit_generalized_growth(totals: Floats) -> Fitted:
    count = totals[-1]
    bounds = np.array([[-15, 0, 0, np.log(count / 10), 0], [3, 1, 0, np.log(count * 10), 0]])
    doubling = max(len(totals) - 1 - np.interp(count / 2, totals, np.arange(len(totals))), 1)
    guesses = np.array([[np.log(0.6 / doubling), q, 0, np.log(count), 0] for q in (0.3, 0.9)])
    return _best(False, guesses, totals, bounds)


def refits(
    fit: Fitted, dispersion: float, replicates: int, random: np.random.Generator, background: Floats
) -> tuple[Floats, Floats, Floats]:
    """The peak's time, K and the count still to come, in fits to counts drawn around the curve.

    A replicate that stops short of its minimum is kept: it is on its way to an extreme, and
    leaving it out would narrow the interval.
    """
    days = _sketch(len(fit.totals))
    beneath = background.cumsum()[days]
    rises = np.maximum(np.diff(fit.totals[days] + beneath, prepend=0), 0)
    drawn = draw_counts(np.tile(rises, (replicates, 1)), dispersion, random)
    totals = drawn.cumsum(axis=1) - beneath
    fitted = np.tile(fit.curve, (replicates, 1))
    results = fit_all(True, fitted, days.astype(float), totals, fit.bounds, 3e-3)
    k = np.exp(fitted[:, SIZE])
    return results[:, 2], k, np.maximum(k - results[:, 3], 0)


def draw_counts(mean: Floats, dispersion: float, random: np.random.Generator) -> Floats:
    """Negative binomial counts whose variance is `dispersion` times their mean."""
    if dispersion > 1:
        mean = random.gamma(mean / (dispersion - 1), dispersion - 1)
    return random.poisson(mean).astype(float)


def _best(peaks: bool, guesses: Floats, totals: Floats, bounds: Floats) -> Fitted:
    """Try every guess on a sketch of the curve, and finish the best of them on all of it."""
    days, guesses, totals = _sketch(len(totals)), np.clip(guesses, *bounds), totals.astype(float)
    sketches = np.tile(totals[days], (len(guesses), 1))
    rough = fit_all(peaks, guesses, days.astype(float), sketches, bounds, 1e-4)
    best = guesses[[np.nan_to_num(rough[:, 0], nan=np.inf).argmin()]]
    times = np.arange(len(totals), dtype=float)
    squares, converged, peak, _ = fit_all(peaks, best, times, np.array([totals]), bounds, 1e-10)[0]
    values = _values(peaks, best[0], times)
    return Fitted(peaks, best[0], bounds, values, squares, bool(converged), peak)


def _values(peaks: bool, curve: Floats, times: Floats) -> Floats:
    out = np.empty((len(times), 6))
    (curves.richards if peaks else curves.growth)(curve, times, out)
    return out[:, 5].copy()


def _sketch(days: int) -> np.ndarray:
    return np.linspace(0, days - 1, min(days, SKETCH_DAYS)).round().astype(int)
