"""The graph of every step that this package declares."""

from functools import cache

from epi_pipeline import assets
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.store.discovery import declared_in


@cache
def pipeline() -> Graph:
    return Graph(declared_in(assets, Step))
