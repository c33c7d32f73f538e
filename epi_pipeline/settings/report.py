"""The bulletin."""

from epi_pipeline.settings.base import Options


class ReportOptions(Options):
    """The bulletin."""
