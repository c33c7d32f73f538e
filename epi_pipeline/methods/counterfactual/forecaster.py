"""A trained ensemble at work: counts in, counts out. Simulated paths are by day and path.

Random numbers are drawn a day at a time, so a day's paths do not depend on how many days follow.
"""

import math

import numpy as np
import torch

from epi_pipeline.errors import PipelineError
from epi_pipeline.methods.counterfactual.checkpoint import Checkpoint
from epi_pipeline.methods.counterfactual.network import Ensemble, Masks, draw_masks
from epi_pipeline.methods.counterfactual.noise import draw_counts
from epi_pipeline.methods.counterfactual.scaling import Floats, fit_scaler
from epi_pipeline.methods.counterfactual.windows import windows_before
from epi_pipeline.settings.counterfactual import CounterfactualOptions

# Bianchi's bounds on the size of the input noise, as a share of the scaled history's range.
INPUT_NOISE = (0.0001, 0.1)


@torch.inference_mode()
def predict(checkpoint: Checkpoint, windows: Floats, options: CounterfactualOptions) -> Floats:
    """By member and window, the outputs of the networks that `training.regress` gave."""
    ensemble = Ensemble(len(checkpoint["head"]), options, windows.shape[2])
    ensemble.load(checkpoint)
    rows = torch.tensor(windows.reshape(len(windows), -1), dtype=torch.float32)
    return _finite(ensemble(rows.expand(ensemble.members, *rows.shape)).numpy())


def _finite(outputs: np.ndarray) -> Floats:
    if not np.isfinite(outputs).all():
        raise PipelineError("Training diverged. Lower counterfactual.learning_rate.")
    return outputs.astype(np.float64)


class Forecaster:
    """The ensemble that was trained on `history`. The paths are dealt evenly to its members."""

    def __init__(
        self, history: Floats, checkpoint: Checkpoint, options: CounterfactualOptions
    ) -> None:
        self._history, self._options = history, options
        self._scaler = fit_scaler(history, options)
        self._members = len(checkpoint["held_out"])
        self._ensemble = Ensemble(self._members, options)
        self._ensemble.load(checkpoint)

    def fitted(self) -> Floats:
        """Each member's prediction of each day of the history after the first window."""
        return self._by_member(self._windows(self._history))

    def one_step(self, exposed: Floats) -> Floats:
        """The ensemble's mean prediction of each exposed day, from the observed days before it."""
        return self._by_member(self._exposed_windows(exposed)).mean(axis=0)

    def with_input_noise(self, exposed: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """One-step predictions from inputs with uniform noise, whose size is drawn by path."""
        shape = self._shape(paths)
        spread = np.ptp(self._scaler.scale(self._history))
        size = spread * rng.uniform(*INPUT_NOISE, size=(*shape[:2], 1))
        windows = self._exposed_windows(exposed)
        noisy = (window + size * rng.uniform(-1, 1, shape) for window in windows)
        return np.array([self._predict(window).ravel() for window in noisy])

    def with_dropout(self, exposed: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """One-step predictions with dropout on. A path keeps its masks, as one thinned network."""
        shape = self._shape(paths)
        masks = draw_masks(self._options, *shape[:2], rng)
        windows = (np.broadcast_to(window, shape) for window in self._exposed_windows(exposed))
        return np.array([self._predict(window, masks).ravel() for window in windows])

    def free_running(
        self, days: int, paths: int, dispersion: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each day's mean prediction, and paths that feed back a count drawn around their own."""
        shape = self._shape(paths)
        windows = np.broadcast_to(self._scaler.scale(self._history[-shape[2] :]), shape)
        expected, counts = np.empty(days), np.empty((days, shape[0] * shape[1]))
        for day in range(days):
            means = self._predict(windows)
            drawn = draw_counts(means, dispersion, rng)
            expected[day], counts[day] = means.mean(), drawn.ravel()
            windows = np.concatenate([windows[..., 1:], self._scaler.scale(drawn)[..., None]], -1)
        return expected, counts

    def _shape(self, paths: int) -> tuple[int, int, int]:
        return self._members, math.ceil(paths / self._members), self._options.window_days

    def _windows(self, counts: Floats) -> Floats:
        return windows_before(self._scaler.scale(counts), self._options.window_days)

    def _exposed_windows(self, exposed: Floats) -> Floats:
        return self._windows(np.r_[self._history[-self._options.window_days :], exposed])

    def _by_member(self, windows: Floats) -> Floats:
        return self._predict(np.broadcast_to(windows, (self._members, *windows.shape)))

    @torch.inference_mode()
    def _predict(self, windows: Floats, masks: Masks | None = None) -> Floats:
        scaled = self._ensemble(torch.from_numpy(windows.astype(np.float32)), masks).numpy()
        return self._scaler.counts(_finite(scaled))
