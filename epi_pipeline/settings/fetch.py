"""Where releases are downloaded from."""

from epi_pipeline.settings.base import Options


class FetchOptions(Options):
    """Where releases are downloaded from."""
