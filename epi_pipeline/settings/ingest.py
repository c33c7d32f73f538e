"""How SRAG files are read, and which records count as cases."""

from epi_pipeline.settings.base import Options


class IngestOptions(Options):
    """How SRAG files are read, and which records count as cases."""


class CaseOptions(Options):
    """How SRAG files are read, and which records count as cases."""
