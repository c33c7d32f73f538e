"""Bianchi's five scalings. Each is fitted on the days before the intervention only."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.settings.counterfactual import CounterfactualOptions

Floats = NDArray[np.float64]

# The tanh scaling, (tanh(0.01 z) + 1) / 2, equals the logistic function of 0.02 z.
TANH_SLOPE = 0.02
_MARGIN = 1e-6


@dataclass(frozen=True)
class Scaler:
    """scaled = (count - centre) / width, put through the logistic function if `squashed`."""

    centre: float
    width: float
    squashed: bool = False

    def scale(self, counts: Floats) -> Floats:
        linear = (counts - self.centre) / self.width
        return (np.tanh(linear / 2) + 1) / 2 if self.squashed else linear

    def counts(self, scaled: Floats) -> Floats:
        """The inverse, which is never negative."""
        linear = scaled
        if self.squashed:
            linear = 2 * np.arctanh(2 * np.clip(scaled, _MARGIN, 1 - _MARGIN) - 1)
        return np.maximum(self.centre + self.width * linear, 0)


def fit_scaler(history: Floats, options: CounterfactualOptions) -> Scaler:
    """The scaler of a history that is not constant. None of them depends on the counts' unit."""
    match options.scaling:
        case "min_max" if options.output_activation == "tanh":
            return Scaler((history.max() + history.min()) / 2, np.ptp(history) / 2)
        case "min_max":
            return Scaler(history.min(), np.ptp(history))
        case "median":
            return Scaler(0, float(np.median(history) or np.median(history[history > 0])))
        case "z_score":
            return Scaler(history.mean(), history.std(ddof=1))
        case "sigmoid":
            return Scaler(history.mean(), history.std(ddof=1), squashed=True)
        case "tanh":
            return Scaler(history.mean(), history.std(ddof=1) / TANH_SLOPE, squashed=True)
