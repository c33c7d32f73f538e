"""Weekly counts, told from their season, trend and controls, with intervals from placebos.

Neither the network nor the baseline sees the series after the intervention. Each placebo holds out
a stretch of the history as long as the study, and predicts it from the rest in the same way.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special

from epi_pipeline.methods.counterfactual.checkpoint import Checkpoint
from epi_pipeline.methods.counterfactual.exposure import SEASON_WEEKS, Exposure
from epi_pipeline.methods.counterfactual.projection import (
    BASELINE,
    FREE_RUNNING,
    Forecast,
    one_thread,
)
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

YEAR_WEEKS, HARMONICS = 365.25 / 7, 2
# A week's weight halves with each year between it and the weeks predicted, since testing changes.
HALF_LIFE_WEEKS = 52
# A prediction moves half way, in logarithms, to the level of the nearest half year.
NEAR_WEEKS, PULL = 26, 0.5
# The baseline's ridge penalties, and the squared variation of a large count around its mean.
SEASON_PENALTY, CONTROL_PENALTY, TREND_PENALTY, DISPERSION = 1.0, 5.0, 200.0, 0.05
MOST_PLACEBOS, WINDOW_WEEKS = 12, 4
# The rehearsal alone extrapolates as the study does. If it erred more, it has this weight.
REHEARSAL_WEEKS, REHEARSAL_WEIGHT = 52, 1 / 3
_PATH_STREAM = 3


@dataclass(frozen=True, eq=False)
class Design:
    """What the models may know. The first split is the real one, and the others are placebos.

    `features` is by week and feature. `distance` is by split and week of the history: how far the
    week lies from those `held` out, and 0 within them. If `rehearsed`, the last placebo is the
    study itself a year earlier, which learns from no later week.
    """

    history: Floats
    features: Floats
    penalties: Floats
    held: list[slice]
    distance: NDArray[np.int_]
    rehearsed: bool

    @classmethod
    def of(cls, exposure: Exposure, options: CounterfactualOptions) -> "Design":
        known, weeks = len(exposure.history), len(exposure.history) + len(exposure.exposed)
        turns = np.arange(1, 1 + HARMONICS * (known >= SEASON_WEEKS))
        angles = np.outer(np.arange(weeks), turns) * 2 * np.pi / YEAR_WEEKS
        padded = np.pad(exposure.controls, ((1, 1), (0, 0)), "edge")
        controls = np.log1p((padded[:-2] + padded[1:-1] + padded[2:]) / 3)
        # In years, and held level from one year after the intervention.
        trend = np.minimum(np.arange(weeks)[:, None] - known, YEAR_WEEKS) / YEAR_WEEKS
        parts = {
            SEASON_PENALTY: np.c_[np.sin(angles), np.cos(angles)],
            CONTROL_PENALTY: controls - controls[:known].mean(axis=0),
            TREND_PENALTY: trend - trend[:known].mean(),
        }
        features = np.hstack(list(parts.values()))
        penalties = np.repeat(list(parts), [part.shape[1] for part in parts.values()])
        length = min(len(exposure.exposed), known // 3, REHEARSAL_WEEKS)
        spread = np.linspace(0, known - length, MOST_PLACEBOS * (options.placebos > 0))
        starts = set(spread.round().astype(int).tolist())
        a_year_ago = known - REHEARSAL_WEEKS
        rehearsed = bool(starts) and a_year_ago >= SEASON_WEEKS
        ordered = [*sorted(starts - {a_year_ago}), a_year_ago] if rehearsed else sorted(starts)
        held = [slice(known, weeks), *(slice(start, start + length) for start in ordered)]
        week = np.arange(known)
        distance = np.array([np.maximum(h.start - week, week - h.stop + 1).clip(0) for h in held])
        if rehearsed:
            distance[-1, a_year_ago:] = 0
        return cls(exposure.history, features, penalties, held, distance, rehearsed)

    @property
    def weights(self) -> Floats:
        return np.where(self.distance > 0, 0.5 ** (self.distance / HALF_LIFE_WEEKS), 0)

    def lessons(self, options: CounterfactualOptions) -> tuple[Floats, Floats, NDArray[np.int_]]:
        """The networks' windows of every week, their targets, and the split of each network."""
        padded = np.pad(self.features, ((WINDOW_WEEKS - 1, 0), (0, 0)), "edge")
        windows = sliding_window_view(padded, WINDOW_WEEKS, axis=0).transpose(0, 2, 1)
        logs = np.log(self.history + 0.5)
        sizes = [options.members] + [options.placebo_members] * (len(self.held) - 1)
        return windows, logs - logs.mean(), np.repeat(np.arange(len(sizes)), sizes)

    def digestible(self) -> Floats:
        """All that training depends on."""
        known = len(self.history)
        return np.r_[self.history, self.features[:known].ravel(), self.distance.ravel()]


@dataclass(frozen=True, eq=False)
class Seasonal:
    """By mode: the forecast, each placebo with its own, and the fit to the history."""

    forecasts: dict[str, Forecast]
    placebos: dict[str, list[tuple[Exposure, Forecast]]]
    fitted: dict[str, Floats]
    checkpoint: Checkpoint | None


def project_weeks(
    shared: tuple[CounterfactualOptions, int, bool], task: tuple[Exposure, Checkpoint | None]
) -> Seasonal:
    (options, seed, networks), (exposure, checkpoint) = shared, task
    design, curves = Design.of(exposure, options), {}
    if networks:
        curves[FREE_RUNNING], checkpoint = _networks(design, options, seed, checkpoint)
    curves[BASELINE] = np.array([_regression(design, weights) for weights in design.weights])
    known, result = len(design.history), Seasonal({}, {}, {}, checkpoint)
    for mode, by_split in curves.items():
        expected = [
            _levelled(design, split, curve)[design.held[split]]
            for split, curve in enumerate(by_split)
        ]
        rng = np.random.default_rng([seed, _PATH_STREAM])
        errors = _Errors.of(design, expected[1:])
        forecasts = [Forecast(own, errors.paths(own, options.simulations, rng)) for own in expected]
        placebos = [
            replace(
                exposure,
                intervention=exposure.day(7 * int(held.start - known)),
                exposed=design.history[held],
            )
            for held in design.held[1:]
        ]
        result.forecasts[mode], result.fitted[mode] = forecasts[0], by_split[0, :known]
        result.placebos[mode] = list(zip(placebos, forecasts[1:], strict=True))
    return result


def _regression(design: Design, weights: Floats) -> Floats:
    """Every week's mean by a negative binomial ridge regression, with a log link."""
    x, y = np.c_[np.ones(len(design.features)), design.features], design.history
    penalty = np.diag([1e-6, *design.penalties])
    past, logs = x[: len(y)], np.log((y + y.mean()) / 2)
    for _ in range(12):
        mean = np.exp(logs)
        weighted = past.T * weights * mean / (1 + DISPERSION * mean)
        slopes = np.linalg.solve(weighted @ past + penalty, weighted @ (logs + y / mean - 1))
        logs = past @ slopes
    return np.exp(x @ slopes)


def _networks(
    design: Design, options: CounterfactualOptions, seed: int, checkpoint: Checkpoint | None
) -> tuple[Floats, Checkpoint]:
    """By split and week, the mean of that split's networks. All are trained in one pass."""
    from epi_pipeline.methods.counterfactual import forecaster, training

    shape = {"window_days": WINDOW_WEEKS, "scaling": "z_score", "activation": None}
    options, known = options.model_copy(update=shape), len(design.history)
    (windows, targets, split_of), weights = design.lessons(options), design.weights
    with one_thread():
        if checkpoint is None:
            # Each network sees a week about as often as its weight says.
            shares = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
            offsets = np.random.default_rng(seed).random(len(split_of))
            chosen = [
                np.searchsorted(shares[split], (np.arange(known) + offset) / known)
                for split, offset in zip(split_of, offsets, strict=True)
            ]
            checkpoint = training.regress(windows[:known], targets, np.array(chosen), options, seed)
        outputs = np.exp(forecaster.predict(checkpoint, windows, options))
    curves = np.array([outputs[split_of == split].mean(axis=0) for split in range(len(weights))])
    scale = (weights @ design.history + 0.5) / (weights * curves[:, :known]).sum(axis=1)
    return curves * scale[:, None], checkpoint


def _levelled(design: Design, split: int, curve: Floats) -> Floats:
    distance = design.distance[split]
    near = np.flatnonzero((distance > 0) & (distance <= NEAR_WEEKS))
    return curve * ((design.history[near].sum() + 1) / (curve[near].sum() + 1)) ** PULL


@dataclass(frozen=True)
class _Errors:
    """How wrong the placebos were, in logarithms: in their total, and week by week beyond it."""

    total_sd: float = 0.0
    freedom: float = 1e6
    weekly_sd: float = 0.0
    persistence: float = 0.0

    @classmethod
    def of(cls, design: Design, placebos: list[Floats]) -> "_Errors":
        if not placebos:
            return cls()
        seen, due = np.array([design.history[held] for held in design.held[1:]]), np.array(placebos)
        totals = np.log((seen.sum(axis=1) + 0.5) / (due.sum(axis=1) + 0.5))
        known, length = len(design.history), seen.shape[1]
        # Recent placebos count for more, and so do those at the study's time of year.
        ago = known - np.array([held.start for held in design.held[1:]])
        likeness = 0.5 ** (ago / HALF_LIFE_WEEKS) * np.exp(np.cos(2 * np.pi * ago / YEAR_WEEKS))
        others = slice(len(totals) - design.rehearsed)
        variance = np.average(totals[others] ** 2, weights=likeness[others])
        if design.rehearsed:
            variance += REHEARSAL_WEIGHT * max(totals[-1] ** 2 - variance, 0)
        weekly = np.log((seen + 0.5) / (due + 0.5)) - totals[:, None]
        counting = np.average(1 / (due + 1), weights=due + 0.5)
        beyond = max(float(np.average(weekly**2, weights=due + 0.5) - counting), 0)
        together = np.sum(weekly[:, 1:] * weekly[:, :-1]) / max(float(np.sum(weekly**2)), 1e-9)
        freedom = min(known / length, len(placebos))
        return cls(float(variance**0.5), freedom, beyond**0.5, float(np.clip(together, 0, 0.95)))

    def paths(self, expected: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """Totals at even quantiles of Student's t, each dealt to the weeks along its own shape."""
        sd = max(self.total_sd, (expected.sum() + 1) ** -0.5)
        scores = special.stdtrit(self.freedom, (np.arange(paths) + 0.5) / paths)
        totals = (expected.sum() + 0.5) * np.exp(np.minimum(sd * scores, 20)) - 0.5
        noise = rng.normal(size=(len(expected), paths))
        for week in range(1, len(noise)):
            fresh = noise[week] * (1 - self.persistence**2) ** 0.5
            noise[week] = self.persistence * noise[week - 1] + fresh
        shapes = expected[:, None] * np.exp(self.weekly_sd * noise) + 1e-12
        whole = np.maximum(totals, 0).round().astype(np.int64)
        return rng.multinomial(whole, (shapes / shapes.sum(axis=0)).T).T.astype(np.float64)
