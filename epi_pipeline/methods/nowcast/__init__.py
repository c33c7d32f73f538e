"""Correcting the last weeks for cases that have not been typed in yet."""

from epi_pipeline.methods.nowcast.estimate import estimate_nowcast

__all__ = ["estimate_nowcast"]
