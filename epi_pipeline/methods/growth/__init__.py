"""The generalised Richards growth curve and its fallbacks (Vasconcelos and others, 2020)."""

from epi_pipeline.methods.growth.fit import GrowthFit, fit_growth
from epi_pipeline.methods.growth.models import richards_curve

__all__ = ["GrowthFit", "fit_growth", "richards_curve"]
