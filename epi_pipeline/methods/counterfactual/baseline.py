"""The plain forecast that a network has to beat."""

import warnings

import numpy as np
import pandas as pd

from epi_pipeline.methods.counterfactual.scaling import Floats

# Anscombe's shift, with which the square root of a count has a steady variance.
_SHIFT = 3 / 8


def baseline_forecast(
    history: Floats, days: int, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The forecast, and its paths by day, of exponential smoothing on the counts' square roots.

    The model has additive errors, a damped trend and a weekly pattern: ETS(A, Ad, A).
    """
    from statsmodels.tools.sm_exceptions import ConvergenceWarning
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    model = ETSModel(
        pd.Series(np.sqrt(history + _SHIFT)),
        trend="add",
        damped_trend=True,
        seasonal="add",
        seasonal_periods=7,
        initialization_method="heuristic",
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # The optimum often lies on a bound, such as no trend at all, which is reported as failure.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        fit = model.fit(disp=False)
        errors = rng.normal(0, np.sqrt(fit.mse), (days, paths))
        roots = fit.simulate(days, anchor="end", repetitions=paths, random_errors=errors)
        forecast = np.maximum(np.asarray(fit.forecast(days)), 0)
    simulated = np.maximum(np.asarray(roots).reshape(days, paths), 0) ** 2 - _SHIFT
    return np.maximum(forecast**2 + fit.mse - _SHIFT, 0), np.maximum(simulated, 0)
