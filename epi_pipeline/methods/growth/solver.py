"""Levenberg-Marquardt least squares within bounds, compiled.

A national run makes about a million small fits, and SciPy's solver would spend longer between
evaluations than in them.
"""

import numpy as np

from epi_pipeline.methods.growth.curves import Floats, growth, peak_time, richards
from epi_pipeline.methods.jit import compiled

SIZE = 5
MOST_STEPS = 300


@compiled
def _products(
    peaks: bool, curve: Floats, times: Floats, totals: Floats, work: Floats, out: Floats
) -> float:
    """Fill `out` with the products of the Jacobian's columns and the residual. Gives the SSE."""
    if peaks:
        richards(curve, times, work)
    else:
        growth(curve, times, work)
    for row in range(len(times)):
        work[row, SIZE] = totals[row] - work[row, SIZE]
    for i in range(SIZE + 1):
        for j in range(i + 1):
            total = 0.0
            for row in range(len(times)):
                total += work[row, i] * work[row, j]
            out[i, j] = out[j, i] = total
    return out[SIZE, SIZE]


@compiled
def _step(products: Floats, damping: float, curve: Floats, bounds: Floats, trial: Floats) -> None:
    """Put a damped Gauss-Newton step in `trial`. A parameter that would leave its bounds is held
    on the bound, and the others are solved for again."""
    held, system = np.zeros(SIZE), np.zeros((SIZE, SIZE + 1))
    for i in range(SIZE):
        slope = products[i, SIZE]
        pressed = curve[i] <= bounds[0, i] if slope < 0 else curve[i] >= bounds[1, i]
        held[i], trial[i] = pressed or not products[i, i] > 0, curve[i]
    for _ in range(SIZE):
        for i in range(SIZE):
            for j in range(SIZE + 1):
                system[i, j] = 0 if held[i] else products[i, j]
            if held[i]:
                system[i, i], system[i, SIZE] = 1, trial[i] - curve[i]
            else:
                system[i, i] *= 1 + damping
        for pivot in range(SIZE):
            for i in range(SIZE):
                if i != pivot:
                    factor = system[i, pivot] / system[pivot, pivot]
                    for j in range(pivot, SIZE + 1):
                        system[i, j] -= factor * system[pivot, j]
        first_out, share = -1, 1.0
        for i in range(SIZE):
            if not held[i]:
                move = system[i, SIZE] / system[i, i]
                trial[i] = min(max(curve[i] + move, bounds[0, i]), bounds[1, i])
                if trial[i] != curve[i] + move and (trial[i] - curve[i]) / move < share:
                    first_out, share = i, (trial[i] - curve[i]) / move
        if first_out < 0:
            return
        held[first_out] = 1


@compiled
def fit_all(
    peaks: bool, curves: Floats, times: Floats, totals: Floats, bounds: Floats, tolerance: float
) -> Floats:
    """Move each row of `curves` to the least squares fit of that row of `totals`.

    `peaks` picks the Richards curve over the growth curve. The result has a row each of: the sum
    of squares, whether the fit converged, the time of the peak, and the curve's last value.
    """
    results = np.zeros((len(curves), 4))
    work, trial = np.zeros((len(times), SIZE + 1)), np.zeros(SIZE)
    products, tried = np.zeros((SIZE + 1, SIZE + 1)), np.zeros((SIZE + 1, SIZE + 1))
    for row in range(len(curves)):
        curve, wanted, damping, rise = curves[row], totals[row], 1e-5, 4.0
        squares = _products(peaks, curve, times, wanted, work, products)
        last, exact = wanted[-1] - work[-1, SIZE], 1e-20 * wanted[-1] ** 2
        for _ in range(MOST_STEPS):
            _step(products, damping, curve, bounds, trial)
            gain = squares - _products(peaks, trial, times, wanted, work, tried)
            if gain > 0:
                for i in range(SIZE):
                    curve[i] = trial[i]
                products, tried, squares = tried, products, squares - gain
                last, damping, rise = wanted[-1] - work[-1, SIZE], max(damping / 5, 1e-13), 4.0
            else:
                damping, rise = damping * rise, rise * 2
            if abs(gain) <= tolerance * squares + exact or damping > 1e8:
                results[row, 1] = squares >= 0
                break
        results[row, 0], results[row, 3] = squares, last
        results[row, 2] = peak_time(curve) if peaks else np.inf
    return results
