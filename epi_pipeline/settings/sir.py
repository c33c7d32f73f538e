"""The modified SIR model and its scenarios."""

from epi_pipeline.settings.base import Options


class SirOptions(Options):
    """The modified SIR model and its scenarios."""
