"""The exact solution of dC/dt = r C^q (1 - (C/K)^alpha) and its Jacobian, compiled.

With u = (C/K)^alpha, b = (1 - q) / alpha and rho = r alpha K^(q-1), the solution is

    rho t = G(u) - G(u0),        G(u) = u^b / b  2F1(1, b; 1 + b; u)

which is equations 3 and 5 of Vasconcelos and others (2020). At q = 1, G is the logit of u, and the
curve is Richards's. SciPy's 2F1 has no derivative in b and is slow near u = 1, where half of an
epidemic lies, so G is summed here from its series about 0 and about 1.

A curve is five numbers, of which C(0) is given. They are chosen to stay finite and well apart at
both extremes of alpha:

    Richards    ln(rho / (1 + alpha)),   q,   alpha / (1 + alpha),   ln K,       ln C(0)
    growth      ln(C'(T) / C(T)),        q,   unused,                ln C(T),    unused
"""

from math import exp, expm1, log, log1p

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled

Floats = NDArray[np.float64]

RATE, Q, SHAPE, SIZE, START = range(5)
TERMS = 100
LOG_HALF = log(0.5)


@compiled
def _below_half(log_u: float, b: float) -> tuple[float, float]:
    """G and dG/db from the sum of u^(b+n) / (b+n), less the constant 1/b."""
    u, power, first, second = exp(log_u), 1.0, 0.0, 0.0
    for n in range(1, TERMS):
        power *= u
        if power < 1e-13:
            break
        share = 1 / (b + n)
        first += power * share
        second += power * share * share
    x = b * log_u
    rise = expm1(x)
    if x > -1e-4:
        lead, lead_slope = log_u * (1 + x / 2 + x * x / 6), log_u * log_u * (0.5 + x / 3)
    else:
        lead, lead_slope = rise / b, (log_u * (1 + rise) - rise / b) / b
    return lead + (1 + rise) * first, lead_slope + (1 + rise) * (log_u * first - second)


@compiled
def _above_half(log_v: float, b: float, series: Floats) -> tuple[float, float]:
    """G and dG/db from their series in v = 1 - u. `series[:, 0]` joins them to those below."""
    v, power, value, slope = exp(log_v), 1.0, series[0, 0] - log_v, series[1, 0]
    for n in range(1, TERMS):
        power *= v
        value -= series[0, n] * power
        slope -= series[1, n] * power
        if (abs(series[0, n]) + abs(series[1, n])) * power < 1e-14 and n > b * v:
            break
    return value, slope


@compiled
def _series(b: float, lowest_log_u: float) -> Floats:
    """The coefficients of (1 - v)^(b-1) over n, and their derivatives in b."""
    series, term, slope = np.zeros((2, TERMS)), 1.0, 0.0
    for n in range(1, TERMS):
        inverse = 1 / n
        term, slope = term * (n - b) * inverse, (slope * (n - b) - term) * inverse
        series[0, n], series[1, n] = term * inverse, slope * inverse
    if lowest_log_u <= LOG_HALF:
        below, above = _below_half(LOG_HALF, b), _above_half(LOG_HALF, b, series)
        series[0, 0], series[1, 0] = below[0] - above[0], below[1] - above[1]
    return series


@compiled
def _g(log_u: float, log_v: float, b: float, series: Floats) -> tuple[float, float]:
    return _below_half(log_u, b) if log_u <= LOG_HALF else _above_half(log_v, b, series)


@compiled
def days_until(curve: Floats, log_share: float) -> float:
    """The time at which a Richards curve reaches that share of K, given as its logarithm."""
    alpha = curve[SHAPE] / (1 - curve[SHAPE])
    b, start, end = (1 - curve[Q]) / alpha, alpha * (curve[START] - curve[SIZE]), alpha * log_share
    series = _series(b, start)
    rise = _g(end, log(-expm1(end)), b, series)[0] - _g(start, log(-expm1(start)), b, series)[0]
    return rise / (exp(curve[RATE]) * (1 + alpha))


@compiled
def peak_time(curve: Floats) -> float:
    """The inflection, where C = K (q / (q + alpha))^(1/alpha). 0 if the curve starts past it."""
    alpha = curve[SHAPE] / (1 - curve[SHAPE])
    log_share = np.log(curve[Q] / (curve[Q] + alpha)) / alpha
    return days_until(curve, log_share) if log_share > curve[START] - curve[SIZE] else 0.0


@compiled
def richards(curve: Floats, times: Floats, out: Floats) -> None:
    """Fill each row of `out` with C's five derivatives and then C, at times that rise from 0."""
    alpha = curve[SHAPE] / (1 - curve[SHAPE])
    b, rho = (1 - curve[Q]) / alpha, exp(curve[RATE]) * (1 + alpha)
    log_u0 = alpha * (curve[START] - curve[SIZE])
    log_u, v = log_u0, -expm1(log_u0)
    series = _series(b, log_u0)
    g0, g0_b = _g(log_u, log(v), b, series)
    g, g_b, logit, steepness = g0, g0_b, log_u - log(v), exp(b * log_u)
    start_weight = steepness / v
    for row in range(len(times)):
        goal = g0 + rho * times[row]
        # G is solved for the logit of u, in which its slope is u^b. Each step is exact if that
        # slope grows exponentially, so it cannot overshoot, and at q = 1 the first is final.
        for _ in range(40):
            step, bend = (goal - g) / steepness, b * v
            x = max(bend * step, -0.5)
            step = log1p(x) / bend if abs(x) > 1e-4 else step * (1 - x / 2 + x * x / 3)
            logit += step
            odds = exp(-abs(logit))
            log_u = min(logit, 0.0) - log1p(odds)
            v = (odds if logit > 0 else 1.0) / (1 + odds)
            g_b += (goal - g) * log_u
            steepness = exp(b * log_u)
            if abs(step) * max(bend, 1.0) < 3e-4:
                break
            g, g_b = _g(log_u, log_u - logit, b, series)
        g = goal

        size = exp(curve[SIZE] + log_u / alpha)
        by_g, elapsed, by_b = size * v / (steepness * alpha), rho * times[row], g_b - g0_b
        by_alpha = by_g * (elapsed / (1 + alpha) + (start_weight * log_u0 + by_b * b) / alpha)
        out[row, RATE] = by_g * elapsed
        out[row, Q] = by_g * by_b / alpha
        out[row, SHAPE] = (by_alpha - size * log_u / (alpha * alpha)) * (1 + alpha) * (1 + alpha)
        out[row, START] = by_g * start_weight * alpha
        out[row, SIZE] = size - out[row, START]
        out[row, 5] = size


@compiled
def growth(curve: Floats, times: Floats, out: Floats) -> None:
    """The same for C = (A + (1 - q) r t)^(1/(1-q)), which is 0 while its base is negative."""
    rate, flat = exp(curve[RATE]), 1 - curve[Q]
    for row in range(len(times)):
        for column in range(6):
            out[row, column] = 0
        ahead = rate * (times[row] - times[-1])
        x = flat * ahead
        if x <= -1:
            continue
        if x > -1e-5:
            rise, by_q = ahead * (1 - x / 2 + x * x / 3), ahead * ahead * (0.5 - 2 * x / 3)
        else:
            rise = log1p(x) / flat
            by_q = (rise - ahead / (1 + x)) / flat
        size = exp(curve[SIZE] + rise)
        out[row, RATE], out[row, Q] = size * ahead / (1 + x), size * by_q
        out[row, SIZE] = out[row, 5] = size
