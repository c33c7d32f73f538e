"""Turning each step into Dagster assets, with their partitions, checks and metadata."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import dagster as dg

from epi_pipeline.engine.checks import checks_of
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import units_of
from epi_pipeline.engine.walk import Batch
from epi_pipeline.errors import PipelineError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.materialise import materialise
from epi_pipeline.resources.metadata import column_schema
from epi_pipeline.resources.observed import sources_of
from epi_pipeline.resources.partitions import partitions_of
from epi_pipeline.resources.processes import claim_run
from epi_pipeline.resources.versions import code_version


def assets_of(
    step: Step,
    graph: Graph,
    days: Sequence[date] = (),
    *,
    batch: Batch | None = None,
    max_age: timedelta | None = None,
) -> dg.AssetsDefinition:
    """A step's assets. Materialising them always computes, unless they are a refresh's `batch`.

    `days` are the ends of a table by month. `max_age` is the freshness policy of an early summary.
    """
    policy = dg.BackfillPolicy.multi_run(1) if step.partitions else dg.BackfillPolicy.single_run()

    @dg.multi_asset(
        name=step.name,
        description=step.description,
        specs=_specs(step, graph, max_age),
        check_specs=[
            dg.AssetCheckSpec(
                c.name, asset=c.table.name, description=c.description, blocking=c.blocks
            )
            for c in checks_of(step)
        ],
        partitions_def=partitions_of(step, days),
        backfill_policy=policy,
        op_tags={"dagster/priority": -graph.steps.index(step)},
    )
    def assets(context: dg.AssetExecutionContext, home: HomeResource) -> Iterator[Any]:
        if batch:
            units, perform = batch.units[step], batch.perform
        else:
            claim_run(context.instance, context.run.run_id)
            folder, settings = home.open()
            if missing := graph.unbuilt_inputs(step, folder):
                needs = ", ".join(missing)
                raise PipelineError(f"{step.assets[0]} needs {needs}. Materialise that first.")
            units, perform = units_of(step, folder, settings), executed
        yield from materialise(context, graph, step, units, perform, console=home.console)

    return assets


def _specs(step: Step, graph: Graph, max_age: timedelta | None) -> list[dg.AssetSpec]:
    # A release may revise any month, so a partition depends on every partition of its inputs.
    mapping = None if step.is_whole else dg.AllPartitionMapping()
    common: dict[str, Any] = {
        "group_name": step.group,
        "code_version": code_version(step),
        "deps": [
            *(dg.AssetDep(table.name, partition_mapping=mapping) for table in step.needs),
            *(source.key for source in sources_of(step, graph)),
        ],
        # A run of several partitions reports each by itself, and has no one output.
        "skippable": bool(step.partitions),
    }
    if step.early and max_age:
        common["freshness_policy"] = dg.FreshnessPolicy.time_window(max_age)
    return [
        dg.AssetSpec(
            table.name,
            description=table.meaning,
            metadata={"dagster/column_schema": column_schema(table), "method": step.description},
            kinds={"parquet"},
            **common,
        )
        for table in step.tables
    ] or [dg.AssetSpec(step.name, description=step.description, **common)]
