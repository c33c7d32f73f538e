"""What would have been counted without an intervention, by the LSTM method of Bianchi (2023)."""

from epi_pipeline.methods.counterfactual.results import Counterfactual
from epi_pipeline.methods.counterfactual.study import estimate_counterfactual

__all__ = ["Counterfactual", "estimate_counterfactual"]
