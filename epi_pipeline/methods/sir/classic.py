"""The classic SIR model, fitted to one wave's weekly cases.

With s the share left of those who were susceptible at the start, x = -ln s, and time in mean
generations, the model is one equation:

    dx/dt = R (1 - exp(-x)) - x

Cases are a steady background plus a fixed share of the infections. Neither that share nor the
number of susceptibles can be told from counts, only their product, so the curve has four numbers:
ln(R - 1), the day of the peak, the logarithm of the epidemic's cases, and the daily background.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

from epi_pipeline.methods import remainder
from epi_pipeline.methods.daily import longest_known
from epi_pipeline.methods.statuses import judged
from epi_pipeline.methods.waves import Wave

Floats = NDArray[np.float64]

GROWTH, PEAK, SIZE, BACKGROUND = range(4)
FEWEST_WEEKS, FEWEST_CASES = 5, 30
MAX_MISFIT = 0.25
# The 99th percentile of chi-squared, for the three parameters that the epidemic adds to a level.
CLEAR_GAIN = 11.3
# Loose priors on the first three numbers. They matter only before the peak, when counts are silent.
PRIOR_SD = np.array([2.0, 90.0, 3.0])
# The level before a found wave counts as this many weeks of background.
LEVEL_WEEKS = 3
_GROWTH_BOUNDS = np.log([0.005, 12])
_LOGITS = np.linspace(-16, 16, 257)


def share_infected(r: float, generations: Floats) -> Floats:
    """The share of an epidemic's infections that have occurred, by the time since their peak."""
    last = r + special.lambertw(-r * np.exp(-r)).real
    at_peak = np.log(-2 * r / special.lambertw(-2 * r * np.exp(-r - 1), -1).real)
    # Time is integrated over the logit of x / last, in which it is nearly linear.
    x = last * special.expit(_LOGITS)
    pace = x * special.expit(-_LOGITS) / (-r * np.expm1(-x) - x)
    times = np.r_[0, np.cumsum(pace[1:] + pace[:-1])] * (_LOGITS[1] - _LOGITS[0]) / 2
    times -= np.interp(special.logit(at_peak / last), _LOGITS, times)
    x = last * special.expit(np.interp(generations, times, _LOGITS))
    return np.expm1(-x) / np.expm1(-last)


@dataclass(frozen=True)
class _Model:
    """`edges` parts the days into weeks that end on the last one. The first may be longer."""

    edges: Floats
    generation_days: float

    def so_far(self, curve: Floats) -> Floats:
        """The epidemic's own cases up to each edge."""
        r = 1 + np.exp(min(max(curve[GROWTH], _GROWTH_BOUNDS[0]), _GROWTH_BOUNDS[1]))
        generations = (self.edges - curve[PEAK]) / self.generation_days
        return np.exp(min(curve[SIZE], 40)) * share_infected(r, generations)

    def weeks(self, curve: Floats) -> Floats:
        return np.maximum(np.diff(self.so_far(curve) + curve[BACKGROUND] * self.edges), 0)

    def log_final_size(self, curve: Floats) -> float:
        since_start = np.exp(curve[SIZE]) - self.so_far(curve)[0]
        return float(np.log(max(since_start + curve[BACKGROUND] * self.edges[-1], 1)))


def fit_classic_sir(wave: Wave, generation_days: float) -> dict[str, Any]:
    """A row of `sir_waves`, from the wave's longest run of known days."""
    counts = longest_known(wave.counts)
    new = counts.to_numpy()
    row: dict[str, Any] = {"observed": new.sum(), "generation_days": generation_days}

    def ending(**doubts: bool) -> dict[str, Any]:
        return row | judged(doubts | {"partial_period": wave.partial})

    if len(new) < 7 * FEWEST_WEEKS or new.sum() < FEWEST_CASES:
        return ending(too_few_counts=True)
    row |= {"start_date": counts.index[0], "end_date": counts.index[-1]}
    edges = np.r_[0, np.arange(len(new) % 7 + 7, len(new) + 1, 7)]
    model, seen = _Model(edges.astype(float), generation_days), np.add.reduceat(new, edges[:-1])
    curve, covariance = _least_squares(model, seen, wave.found.before if wave.found else None)
    if covariance is None:
        return ending(not_converged=True)
    fitted = model.weeks(curve)
    errors, flat = _errors(seen, fitted), _errors(seen, new.mean() * np.diff(edges))
    dispersion = max(float(errors @ errors) / (len(seen) - len(curve)), 1)
    by_chance = np.sqrt(2 / np.pi * fitted).sum()
    row["misfit"] = max((np.abs(seen - fitted).sum() - by_chance) / new.sum(), 0)
    if row["misfit"] > MAX_MISFIT:
        return ending(poor_fit=True)
    if flat @ flat - errors @ errors < CLEAR_GAIN * dispersion:
        return ending(no_trend=True)

    # Errors that run on from week to week tell less than as many independent ones.
    persistence = np.clip(errors[1:] @ errors[:-1] / max(float(errors @ errors), 1), 0, 0.8)
    covariance = covariance * dispersion * (1 + persistence) / (1 - persistence)
    sides = special.stdtrit(max(len(seen) - len(curve), 2), 0.975) * np.array([0, -1, 1])
    sd = np.sqrt(np.diag(covariance))
    growth = np.clip(curve[GROWTH] + sides * sd[GROWTH], -np.inf, _GROWTH_BOUNDS[1])
    row |= _with_interval("r_initial", 1 + np.exp(growth))
    row["background"] = max(curve[BACKGROUND], 0) * len(new)
    peak = curve[PEAK] + sides * sd[PEAK]
    over = wave.found.closed if wave.found else not np.isnan(wave.counts.iloc[-1])
    if peak[2] > len(new) or not (over or remainder.has_peaked(new)):
        return ending(peak_not_reached=True)
    if peak[1] < 7:
        return ending(rise_not_seen=True)
    slopes = optimize.approx_fprime(curve, model.log_final_size, 1e-6)
    size = np.exp(model.log_final_size(curve) + sides * np.sqrt(slopes @ covariance @ slopes))
    if not over:
        _, lower, upper = remainder.final_size(new)
        size = np.maximum([size[0], min(size[1], lower), max(size[2], upper)], new.sum())
    row |= _with_interval("peak_date", counts.index[0] + pd.to_timedelta(np.floor(peak), "D"))
    row |= _with_interval("final_size", size)
    return ending()


def _least_squares(
    model: _Model, seen: Floats, level: float | None
) -> tuple[Floats, Floats | None]:
    """The curve, and its covariance were the counts Poisson. None if there is no minimum."""
    by_day = np.convolve(seen / np.diff(model.edges), [0.25, 0.5, 0.25], "same")
    floor = by_day.min() if level is None else min(level, by_day.min())
    cases = max(seen.sum() - floor * model.edges[-1], 1)
    # A logistic epidemic peaks at a quarter of its size times its growth rate.
    growth = 4 * max(by_day.max() - floor, 0.01) / cases * model.generation_days
    guess = np.array(
        [np.log(min(growth, 3)), model.edges[by_day.argmax()] + 4, np.log(cases), floor]
    )

    def residuals(curve: Floats) -> Floats:
        anchor = 7 * LEVEL_WEEKS * np.array([level or 0, curve[BACKGROUND]])
        off_level = _errors(anchor[:1], np.abs(anchor[1:])) * (level is not None)
        priors = (curve - guess)[:BACKGROUND] / PRIOR_SD
        return np.concatenate([_errors(seen, model.weeks(curve)), off_level, priors])

    guess[BACKGROUND] += 0.01
    curve, covariance, *_, outcome = optimize.leastsq(
        residuals, guess, full_output=True, ftol=1e-6, epsfcn=1e-10
    )
    return curve, covariance if outcome <= 4 else None


def _errors(seen: Floats, expected: Floats) -> Floats:
    """Anscombe's residuals, whose variance is 1 for Poisson counts."""
    return 2 * (np.sqrt(seen + 3 / 8) - np.sqrt(expected + 1 / 8))


def _with_interval(name: str, values: Any) -> dict[str, Any]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))
