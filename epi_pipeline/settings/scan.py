"""The space-time scan."""

from epi_pipeline.settings.base import Options


class ScanOptions(Options):
    """The space-time scan."""
