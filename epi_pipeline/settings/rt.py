"""The reproduction number."""

from epi_pipeline.settings.base import Options


class RtOptions(Options):
    """The reproduction number."""
