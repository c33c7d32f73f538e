"""Counterfactual studies."""

from epi_pipeline.settings.base import Options


class CounterfactualOptions(Options):
    """Counterfactual studies."""


class Study(Options):
    """Counterfactual studies."""


DEFAULT_STUDIES: dict[str, Study] = {}
