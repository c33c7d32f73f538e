"""The gamma diffusion of Rt."""

from epi_pipeline.settings.base import Options


class GammaOptions(Options):
    """The gamma diffusion of Rt."""
