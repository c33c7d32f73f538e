"""The SIRD model with time-varying rates."""

from epi_pipeline.settings.base import Options


class SirdOptions(Options):
    """The SIRD model with time-varying rates."""
