"""Telling Dagster, between refreshes, what `epi-pipeline status` would say."""

from contextlib import suppress

import dagster as dg
from filelock import Timeout

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.refresh import refresh_lock
from epi_pipeline.engine.unit import Unit, units_of
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.partitions import sync_partitions
from epi_pipeline.resources.versions import confirm, observe
from epi_pipeline.store.home import Home


def survey(instance: dg.DagsterInstance, graph: Graph, home: Home) -> bool:
    """False if a refresh is at work, or the settings cannot be read: a run will then tell."""
    with suppress(Timeout, InputError), refresh_lock(home).acquire(timeout=0):
        settings = home.settings()
        sync_partitions(instance, graph, home, settings)
        observe(instance, graph, home, settings)
        current: list[Unit] = []
        for step in graph.steps:
            with suppress(InputError, PipelineError):
                current += [unit for unit in units_of(step, home, settings) if not unit.is_stale()]
        confirm(instance, graph, current)
        return True
    return False
