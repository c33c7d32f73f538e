"""A Kalman smoother of a log curve, whose state is its level, growth rate and acceleration.

    level' = level + growth + noise
    growth' = GROWTH_KEPT growth + acceleration + noise
    acceleration' = ACCELERATION_KEPT acceleration + noise
    observed = lead . state + late pace + noise

`pace` is one standard normal for the whole series: the error in the shares reported. It is found
by filtering `late` beside the observations. The backward pass is that of Durbin and Koopman (2012).
Vectors and matrices are tuples, which compile to registers.
"""

from typing import NamedTuple

import numpy as np

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.rt.posterior import Floats

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
ZERO = (0.0, 0.0, 0.0)


class System(NamedTuple):
    """A row a day. `noise` has the variances that enter the state; its first row is the prior's."""

    observed: Floats
    precision: Floats
    late: Floats
    lead: Floats
    noise: Floats
    kept: tuple[float, float]


class Smoothed(NamedTuple):
    """A row a day, given every observation.

    The log likelihood's slope in a day's observation is -`residual`, and its curvature is
    -`residual_precision`. Its slope in a variance of `noise` is (`score`^2 - `information`) / 2.
    """

    curve: Floats
    growth: Floats
    growth_variance: Floats
    residual: Floats
    residual_precision: Floats
    score: Floats
    information: Floats
    # Kept between the passes, and for `contrast_variance`.
    forward: Floats
    backward: Floats


@compiled
def workspace(days: int) -> Smoothed:
    rows, wide = np.zeros((5, days)), np.zeros((2, days, 3))
    between = np.zeros((days, 11)), np.zeros((days, 4))
    return Smoothed(rows[0], rows[1], rows[2], rows[3], rows[4], wide[0], wide[1], *between)


@compiled
def smooth(system: System, out: Smoothed) -> tuple[float, float]:
    """Fill `out`, and return the pace with its variance."""
    pace, pace_variance = _filter(system, out.forward)
    score, late_score, information = ZERO, ZERO, (ZERO, ZERO, ZERO)
    for day in range(len(out.curve) - 1, -1, -1):
        saved, lead = out.forward[day], _at(system.lead[day], 0)
        linked, with_growth, weight = _at(saved, 0), _at(saved, 3), saved[6]
        score, late_score = _back(score, system.kept), _back(late_score, system.kept)
        information = _back_both(information, system.kept)
        late_miss = system.late[day] - saved[9]
        miss = system.observed[day] - saved[7] - pace * late_miss
        residual = weight * (miss - _dot(linked, score))
        late_residual = weight * (late_miss - _dot(linked, late_score))
        score, late_score = _plus(score, residual, lead), _plus(late_score, late_residual, lead)
        gained = _plus(ZERO, weight, _times(information, linked))
        precision = weight * (1 + _dot(linked, gained))
        information = _plus_outer(information, -1.0, gained, lead)
        information = _plus_outer(information, -1.0, lead, _plus(gained, -precision, lead))

        by_pace = saved[10] + _dot(with_growth, late_score)
        out.curve[day] = saved[7] - pace * saved[9] + _dot(linked, score)
        out.growth[day] = saved[8] - pace * saved[10] + _dot(with_growth, score)
        learnt = _times(information, with_growth)
        left = with_growth[1] - _dot(with_growth, learnt)
        out.growth_variance[day] = left + by_pace**2 * pace_variance
        out.residual[day], out.residual_precision[day] = residual, precision
        _put(out.score[day], 0, score)
        _put(out.information[day], 0, (information[0][0], information[1][1], information[2][2]))
        _put(out.backward[day], 0, learnt)
        out.backward[day, 3] = by_pace
    return pace, pace_variance


@compiled
def contrast_variance(
    system: System, out: Smoothed, pace_variance: float, weights: Floats
) -> float:
    """The posterior variance of the sum of the days' growth rates, each times its weight."""
    variance, by_pace, later = 0.0, 0.0, ZERO
    first, last = len(weights), -1
    for day in range(len(weights)):
        if weights[day]:
            first, last = min(first, day), day
    for day in range(last, first - 1, -1):
        lead, linked = _at(system.lead[day], 0), _at(out.forward[day], 0)
        later = _back(later, system.kept)
        later = _plus(later, -out.forward[day, 6] * _dot(linked, later), lead)
        own = _plus((0.0, 1.0, 0.0), -1.0, _at(out.backward[day], 0))
        both = _plus(_plus(ZERO, 2.0, later), weights[day], own)
        variance += weights[day] * _dot(_at(out.forward[day], 3), both)
        later = _plus(later, weights[day], own)
        by_pace += weights[day] * out.backward[day, 3]
    return variance + by_pace**2 * pace_variance


@compiled
def prior_growth_variance(system: System) -> Floats:
    """The variance of each day's growth rate, had nothing been observed."""
    variance, covariance = np.zeros(len(system.noise)), (ZERO, ZERO, ZERO)
    for day in range(len(variance)):
        covariance = _ahead_both(covariance, system.kept, _at(system.noise[day], 0))
        variance[day] = covariance[1][1]
    return variance


@compiled
def _filter(system: System, saved: Floats) -> tuple[float, float]:
    state, late_state, covariance = ZERO, ZERO, (ZERO, ZERO, ZERO)
    evidence, precision = 0.0, 1.0
    for day in range(len(saved)):
        state, late_state = _ahead(state, system.kept), _ahead(late_state, system.kept)
        covariance = _ahead_both(covariance, system.kept, _at(system.noise[day], 0))
        lead = _at(system.lead[day], 0)
        linked = _times(covariance, lead)
        weight = system.precision[day] / (1 + system.precision[day] * _dot(lead, linked))
        expected, late_expected = _dot(lead, state), _dot(lead, late_state)
        _put(saved[day], 0, linked)
        _put(saved[day], 3, covariance[1])
        _put(saved[day], 6, (weight, expected, state[1]))
        saved[day, 9], saved[day, 10] = late_expected, late_state[1]
        miss, late_miss = system.observed[day] - expected, system.late[day] - late_expected
        evidence += weight * late_miss * miss
        precision += weight * late_miss**2
        state = _plus(state, weight * miss, linked)
        late_state = _plus(late_state, weight * late_miss, linked)
        covariance = _plus_outer(covariance, -weight, linked, linked)
    return evidence / precision, 1 / precision


@compiled
def _ahead(v: Vector, kept: tuple[float, float]) -> Vector:
    return v[0] + v[1], kept[0] * v[1] + v[2], kept[1] * v[2]


@compiled
def _back(v: Vector, kept: tuple[float, float]) -> Vector:
    return v[0], v[0] + kept[0] * v[1], v[1] + kept[1] * v[2]


@compiled
def _ahead_both(m: Matrix, kept: tuple[float, float], noise: Vector) -> Matrix:
    a, b, c = _transposed((_ahead(m[0], kept), _ahead(m[1], kept), _ahead(m[2], kept)))
    a, b, c = _ahead(a, kept), _ahead(b, kept), _ahead(c, kept)
    return (
        (a[0] + noise[0], a[1], a[2]),
        (a[1], b[1] + noise[1], b[2]),
        (a[2], b[2], c[2] + noise[2]),
    )


@compiled
def _back_both(m: Matrix, kept: tuple[float, float]) -> Matrix:
    a, b, c = _transposed((_back(m[0], kept), _back(m[1], kept), _back(m[2], kept)))
    a, b, c = _back(a, kept), _back(b, kept), _back(c, kept)
    return a, (a[1], b[1], b[2]), (a[2], b[2], c[2])


@compiled
def _transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@compiled
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@compiled
def _times(m: Matrix, v: Vector) -> Vector:
    return _dot(m[0], v), _dot(m[1], v), _dot(m[2], v)


@compiled
def _plus(u: Vector, scale: float, v: Vector) -> Vector:
    return u[0] + scale * v[0], u[1] + scale * v[1], u[2] + scale * v[2]


@compiled
def _plus_outer(m: Matrix, scale: float, u: Vector, v: Vector) -> Matrix:
    return _plus(m[0], scale * u[0], v), _plus(m[1], scale * u[1], v), _plus(m[2], scale * u[2], v)


@compiled
def _at(row: Floats, first: int) -> Vector:
    return row[first], row[first + 1], row[first + 2]


@compiled
def _put(row: Floats, first: int, v: Vector) -> None:
    row[first], row[first + 1], row[first + 2] = v
