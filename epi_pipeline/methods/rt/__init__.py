"""The reproduction number by the method of Cori and others (2013), for many places at once."""

from epi_pipeline.methods.rt.estimate import estimate_rt

__all__ = ["estimate_rt"]
