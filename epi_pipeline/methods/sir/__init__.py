"""The modified SIR model with vaccination (Souza and Introini, 2022)."""

from epi_pipeline.methods.sir.epidemic import Epidemic
from epi_pipeline.methods.sir.fit import fit_sir
from epi_pipeline.methods.sir.scenarios import run_scenarios

__all__ = ["Epidemic", "fit_sir", "run_scenarios"]
