"""One place's smooth curve under a negative binomial, with everything about it that is learnt.

Each round replaces the counts by their Gaussian approximation at the present curve (Laplace),
smooths, and moves the calendar effects, the dispersion and the variances toward their most likely
values, the last by the update of Fellner and Schall (Wood and Fasiolo, 2017).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.rt.adjusted.smoother import (
    Smoothed,
    System,
    contrast_variance,
    prior_growth_variance,
    smooth,
    workspace,
)
from epi_pipeline.methods.rt.posterior import Floats

# Seven weekdays, then the days of the month. Round days draw the onsets that nobody remembers.
EFFECTS = 7 + 31
KIND_OF_EFFECT = np.array([0] * 7 + [1 if day == 1 or day % 5 == 0 else 2 for day in range(1, 32)])

# A day's count has the variance mean + dispersion mean^2.
USUAL_DISPERSION, DISPERSION_EVIDENCE, LARGEST_DISPERSION = 0.02, 1.0, 20.0

# The rounds end when no day's growth rate moves by more than this share of its sd.
MOST_ROUNDS, SETTLED = 30, 0.02
# A round moves the log curve by no more than this.
LONGEST_STEP = 1.0


class Prior(NamedTuple):
    """What is believed of a curve before its counts. Each `evidence` is in degrees of freedom."""

    # The share of the growth rate, and of its change, that lasts a day.
    kept: tuple[float, float]
    # Daily variances: of the level, relative to a count's own noise; of growth; of acceleration.
    noise: tuple[float, float, float]
    evidence: tuple[float, float, float]
    # Growth may be more restless for a spell of about this many days.
    spell_days: float
    spell_evidence: float
    # The rounds start from this much restlessness, which stays only where the counts need it.
    first_spell: float
    # Variances of the log effects of weekdays, round days and other days of the month.
    calendar: tuple[float, float, float]
    # Variance of the growth rate on the first day.
    first_growth: float


class Days(NamedTuple):
    """What all places share: each day's two effects, and the smoother's `lead`."""

    effects: NDArray[np.int64]
    lead: Floats


class Counts(NamedTuple):
    """One place. `span` is 1 for a day's count, 7 in the middle of a week's, and else 0.

    A count's expected value is exp(curve + `offset` + `late` pace) times its days' effects.
    `unsure` is the variance of its own error in the offset. `freedom` scales the variances of the
    growth rate and its change.
    """

    cases: Floats
    span: NDArray[np.int8]
    offset: Floats
    late: Floats
    unsure: Floats
    freedom: Floats


class Curve(NamedTuple):
    """`unlearnt` is the share of the growth rate's prior variance that the counts leave."""

    curve: Floats
    growth: Floats
    variance: Floats
    unlearnt: Floats
    effects: Floats
    pace: float
    contrast_variances: Floats


@compiled
def fit_curve(
    counts: Counts, days: Days, prior: Prior, usual_effects: Floats, contrasts: Floats
) -> Curve:
    """`contrasts` has rows of daily weights, for sums of growth rates whose variance is wanted."""
    n = len(counts.cases)
    system = System(np.zeros(n), np.zeros(n), counts.late, days.lead, np.zeros((n, 3)), prior.kept)
    out, effects = workspace(n), usual_effects.copy()
    noise, calendar = np.array(prior.noise), np.array(prior.calendar)
    curve = _rough_curve(counts)
    start = curve[np.argmax(counts.span > 0)]
    spell, expected, before = np.full(n, prior.first_spell), np.zeros(n), np.zeros(n)
    dispersion, pace, pace_variance = USUAL_DISPERSION, 0.0, 1.0
    for number in range(MOST_ROUNDS):
        _approximate(counts, days, curve, start, pace, effects, dispersion, expected, system)
        _set_noise(counts, prior, noise, spell, expected, dispersion, system.noise)
        pace, pace_variance = smooth(system, out)
        moved = 0.0
        for day in range(n):
            step = out.curve[day] + start - curve[day]
            curve[day] += min(max(step, -LONGEST_STEP), LONGEST_STEP)
            moved = max(moved, (out.growth[day] - before[day]) ** 2 / out.growth_variance[day])
            before[day] = out.growth[day]
        if number > 1 and moved < SETTLED**2:
            break
        _learn_calendar(counts, days, out, prior, usual_effects, effects, calendar)
        if number:
            dispersion = _learn_dispersion(counts, out, dispersion)
            _learn_noise(system, out, prior, noise, spell)
    variances = np.array([contrast_variance(system, out, pace_variance, c) for c in contrasts])
    unlearnt = np.minimum(out.growth_variance / prior_growth_variance(system), 1)
    return Curve(curve, out.growth, out.growth_variance, unlearnt, effects, pace, variances)


@compiled
def nearby(values: Floats, days: float) -> Floats:
    """Sums in which a day's own value counts fully, and the others fade over so many days."""
    kept, sums = np.exp(-1 / days), np.zeros(len(values))
    earlier = later = 0.0
    for day in range(len(values)):
        earlier = kept * earlier + values[day]
        sums[day] += earlier
        sums[-1 - day] += kept * later
        later = kept * later + values[-1 - day]
    return sums


@compiled
def _rough_curve(counts: Counts) -> Floats:
    exposure: Floats = np.exp(counts.offset) * counts.span
    overall = (counts.cases.sum() + 0.5) / max(exposure.sum(), 1e-9)
    return np.log((nearby(counts.cases, 5.0) + 1) / (nearby(exposure, 5.0) + 1 / overall))


@compiled
def _approximate(
    counts: Counts,
    days: Days,
    curve: Floats,
    start: float,
    pace: float,
    effects: Floats,
    dispersion: float,
    expected: Floats,
    system: System,
) -> None:
    """Fill `expected`, and the Gaussian observations that have the counts' slope and curvature."""
    factors = np.exp(effects)
    for day in range(len(curve)):
        span = counts.span[day]
        if span:
            exposure = 0.0
            for other in range(day - span // 2, day + span // 2 + 1):
                exposure += factors[days.effects[other, 0]] * factors[days.effects[other, 1]]
            signal = curve[day] + pace * counts.late[day]
            mean = exposure * np.exp(max(signal + counts.offset[day], -30))
            expected[day] = mean
            system.observed[day] = signal - start + counts.cases[day] / mean - 1
            system.precision[day] = mean / (1 + mean * (dispersion / span + counts.unsure[day]))


@compiled
def _set_noise(
    counts: Counts,
    prior: Prior,
    noise: Floats,
    spell: Floats,
    expected: Floats,
    dispersion: float,
    daily: Floats,
) -> None:
    """Chance cases cause others, so the level wanders in proportion to the noise of the counts."""
    relative = dispersion
    for day in range(len(daily)):
        if counts.span[day] and counts.unsure[day] == 0:
            relative = dispersion + 1 / (1 + expected[day] / counts.span[day])
        freedom = counts.freedom[day]
        daily[day, 0] = noise[0] * relative * min(freedom, 1)
        daily[day, 1] = noise[1] * freedom * spell[day]
        daily[day, 2] = noise[2] * freedom
    daily[0, 0], daily[0, 1] = 4, prior.first_growth * counts.freedom[0]
    daily[0, 2] /= 1 - prior.kept[1] ** 2


@compiled
def _learn_noise(system: System, out: Smoothed, prior: Prior, noise: Floats, spell: Floats) -> None:
    """A variance is the sum of its squared disturbances over the degrees of freedom they use."""
    n = len(spell)
    squares, used = np.zeros((3, n)), np.zeros((3, n))
    for day in range(1, n):
        for kind in range(3):
            squares[kind, day] = system.noise[day, kind] * out.score[day, kind] ** 2
            used[kind, day] = system.noise[day, kind] * out.information[day, kind]
    before = noise[1]
    for kind in range(3):
        evidence = prior.evidence[kind]
        total = noise[kind] * squares[kind].sum() + evidence * prior.noise[kind]
        noise[kind] = total / (used[kind].sum() + evidence)
    around = nearby(squares[1] * spell, prior.spell_days)
    used_around, evidence = nearby(used[1], prior.spell_days), prior.spell_evidence
    for day in range(n):
        spell[day] = (around[day] * before / noise[1] + evidence) / (used_around[day] + evidence)


@compiled
def _learn_dispersion(counts: Counts, out: Smoothed, dispersion: float) -> float:
    """Likewise, from the counts whose share reported is not in doubt."""
    squares = used = 0.0
    for day in range(len(counts.span)):
        if counts.span[day] and counts.unsure[day] == 0:
            squares += dispersion / counts.span[day] * out.residual[day] ** 2
            used += dispersion / counts.span[day] * out.residual_precision[day]
    total = dispersion * squares + DISPERSION_EVIDENCE * USUAL_DISPERSION
    return min(total / (used + DISPERSION_EVIDENCE), 4 * dispersion, LARGEST_DISPERSION)


@compiled
def _learn_calendar(
    counts: Counts,
    days: Days,
    out: Smoothed,
    prior: Prior,
    usual: Floats,
    effects: Floats,
    variances: Floats,
) -> None:
    """Each effect is drawn toward its usual value, as far as those of its kind keep to theirs."""
    slope, curvature = np.zeros(EFFECTS), np.zeros(EFFECTS)
    for day in range(len(counts.span)):
        if counts.span[day] == 1:
            for which in range(2):
                slope[days.effects[day, which]] += out.residual[day]
                curvature[days.effects[day, which]] += out.residual_precision[day]
    squares, used = np.array(prior.calendar), np.ones(3)
    for effect in range(EFFECTS):
        kind, away = KIND_OF_EFFECT[effect], effects[effect] - usual[effect]
        precision = curvature[effect] + 1 / variances[kind]
        step = (slope[effect] - away / variances[kind]) / precision
        effects[effect] += min(max(step, -LONGEST_STEP), LONGEST_STEP)
        squares[kind] += (effects[effect] - usual[effect]) ** 2
        used[kind] += curvature[effect] / precision
    for kind in range(3):
        variances[kind] = squares[kind] / used[kind]
