"""The correction for late reports, and trends."""

from epi_pipeline.settings.base import Options


class NowcastOptions(Options):
    """The correction for late reports, and trends."""
