"""The modified conditional gamma model of how Rt moves (Andrade, 2023)."""

from epi_pipeline.methods.gamma.diffusion import GammaDiffusion, fit_gamma
from epi_pipeline.methods.gamma.forecast import forecast_rt, predictive_test, score_forecasts

__all__ = ["GammaDiffusion", "fit_gamma", "forecast_rt", "predictive_test", "score_forecasts"]
