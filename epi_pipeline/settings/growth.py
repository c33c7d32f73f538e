"""Growth curves."""

from epi_pipeline.settings.base import Options


class GrowthOptions(Options):
    """Growth curves."""
