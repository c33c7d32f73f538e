"""How well the networks reproduce the days before the intervention."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods.counterfactual.checkpoint import Checkpoint
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

_TRENDS = {
    "cointegration_p": "c",
    "cointegration_p_linear": "ct",
    "cointegration_p_quadratic": "ctt",
}


def error_measures(observed: Floats, predicted: Floats) -> dict[str, float]:
    """MSE, RMSE, MAE and MAPE. A day of zero has no percentage error, and MAPE leaves it out."""
    errors, counted = np.abs(observed - predicted), observed > 0
    mse = float(np.mean(errors**2))
    mape = 100 * np.mean(errors[counted] / observed[counted]) if counted.any() else np.nan
    return {"mse": mse, "rmse": mse**0.5, "mae": float(errors.mean()), "mape": float(mape)}


def engle_granger(observed: Floats, fitted: Floats) -> dict[str, float]:
    """P-values with no, a linear and a quadratic trend. A small one means that the two keep step.

    They are NaN when either series is constant.
    """
    from statsmodels.tsa.stattools import coint

    if np.ptp(observed) == 0 or np.ptp(fitted) == 0:
        return dict.fromkeys(_TRENDS, np.nan)
    # The rule of R's aTSA, which Bianchi uses. With the many lags of AIC, the test has no power.
    lags = int(4 * (len(observed) / 100) ** (2 / 9))
    with warnings.catch_warnings():
        # A perfect fit is reported as collinear, with a p-value of 0, which is the right answer.
        warnings.simplefilter("ignore")
        return {
            name: float(coint(observed, fitted, trend, maxlag=lags, autolag=None)[1])
            for name, trend in _TRENDS.items()
        }


def assess_fit(
    history: Floats, fitted: Floats, checkpoint: Checkpoint, options: CounterfactualOptions
) -> dict[str, Any]:
    """The error measures, the cointegration tests and the verdict, from each member's fit."""
    observed, held_out = history[options.window_days :], checkpoint["held_out"]
    targets = np.broadcast_to(observed, fitted.shape)
    errors = {
        f"{part}_{name}": value
        for part, chosen in (("training", ~held_out), ("validation", held_out))
        for name, value in error_measures(targets[chosen], fitted[chosen]).items()
    }
    # A Poisson count's variance is its mean: no network can do better than that.
    excess = max(errors["validation_mse"] - targets[held_out].mean(), 0) ** 0.5
    relative_error = excess / observed.mean() if observed.any() else np.nan
    return {
        **errors,
        "relative_error": relative_error,
        # These do not enter the verdict: a close fit to a smooth series can fail them.
        **engle_granger(observed, fitted.mean(axis=0)),
        "status": "ok" if relative_error <= options.max_fit_error else "poor_fit",
    }


def loss_history(checkpoint: Checkpoint) -> pd.DataFrame:
    members, epochs = np.indices(checkpoint["training_loss"].shape) + 1
    losses = {name: checkpoint[name].ravel() for name in ("training_loss", "validation_loss")}
    return pd.DataFrame({"member": members.ravel(), "epoch": epochs.ravel(), **losses})
