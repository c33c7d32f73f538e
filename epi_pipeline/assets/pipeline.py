"""The graph of every step that this package declares."""

from functools import cache

from epi_pipeline import assets
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.store.discovery import declared_in
from epi_pipeline.tables.ingest import SRAG_CASES

INTAKE_GROUPS = ("ingest", "reference", "incidence")


@cache
def pipeline() -> Graph:
    steps = declared_in(assets, Step)
    return Graph(steps, intake=filter(_is_intake, steps))


def _is_intake(step: Step) -> bool:
    return not step.summarises and (step.group in INTAKE_GROUPS or SRAG_CASES in step.needs)
