"""Rt from a smooth curve of incidence that allows for noise, the calendar and late reports."""

from epi_pipeline.methods.rt.adjusted.estimate import estimate_rt_adjusted

__all__ = ["estimate_rt_adjusted"]
