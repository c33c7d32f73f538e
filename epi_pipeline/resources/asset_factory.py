"""Turning each step into Dagster assets, with their partitions, checks and metadata."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from epi_pipeline.console import progress
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.checks import checks_of
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.receipt import Finding, Receipt
from epi_pipeline.engine.refresh import why_blocked
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit, units_of
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.metadata import column_schema, describe_rows, rows_by_month
from epi_pipeline.resources.partitions import partitions_of
from epi_pipeline.resources.processes import claim_run


def assets_of(step: Step, graph: Graph) -> dg.AssetsDefinition:
    """A step's assets. Materialising them always computes: a refresh decides what is stale."""
    policy = dg.BackfillPolicy.multi_run(1) if step.partitions else dg.BackfillPolicy.single_run()

    @dg.multi_asset(
        name=step.name,
        description=step.description,
        specs=_specs(step),
        check_specs=[
            dg.AssetCheckSpec(
                c.name,
                asset=c.table.name,
                description=c.description,
                blocking=c.blocks,
            )
            for c in checks_of(step)
        ],
        partitions_def=partitions_of(step),
        backfill_policy=policy,
    )
    def assets(context: dg.AssetExecutionContext, home: HomeResource) -> Iterator[Any]:
        def say(message: str) -> None:
            context.log.info(message)
            if home.console:
                progress.say(f"  {message}")

        claim_run(context.instance, context.run.run_id)
        unit = _unit_of_run(step, context, home)
        if missing := graph.unbuilt_inputs(step, unit.home):
            raise PipelineError(f"{unit} needs {', '.join(missing)}. Materialise that first.")
        with executed(
            unit,
            say=say,
            progress=progress.on_console if home.console else progress.in_lines(say),
        ) as (receipt, build):
            results = [] if receipt.blocked else [*_materialisations(step, receipt, build, context)]
        yield from results
        yield from map(_check_result, receipt.findings)
        if receipt.blocked:
            raise dg.Failure(why_blocked(unit, receipt), allow_retries=False)

    return assets


def _specs(step: Step) -> list[dg.AssetSpec]:
    # A release may revise any month, so a partition depends on every partition of its inputs.
    mapping = dg.AllPartitionMapping() if partitions_of(step) else None
    common: dict[str, Any] = {
        "group_name": step.group,
        "deps": [dg.AssetDep(table.name, partition_mapping=mapping) for table in step.needs],
    }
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


def _unit_of_run(step: Step, context: dg.AssetExecutionContext, home: HomeResource) -> Unit:
    key = context.partition_key if step.partitions else ""
    units = {unit.partition: unit for unit in units_of(step, *home.open())}
    if key not in units:
        raise InputError(
            f"{step.assets[0]} has no partition {key!r} any more. "
            f"Choose one of: {', '.join(units) or 'none'}."
        )
    return units[key]


def _materialisations(
    step: Step, receipt: Receipt, build: Build, context: dg.AssetExecutionContext
) -> Iterator[dg.MaterializeResult[None]]:
    usage = {"seconds": receipt.seconds, "peak_memory_mb": receipt.peak_memory_mb}
    if step.file:
        path = dg.MetadataValue.path(step.file(build.home))
        yield dg.MaterializeResult(asset_key=step.name, metadata={"path": path, **usage})
    for table in step.tables:
        if step.months:
            rows = rows_by_month(table, build)
            for month in context.partition_keys:
                count = {"dagster/partition_row_count": rows.get(month, 0)}
                context.add_asset_metadata(count, asset_key=table.name, partition_key=month)
        yield dg.MaterializeResult(
            asset_key=table.name,
            metadata=describe_rows(table, build) | usage,
            data_version=dg.DataVersion(str(receipt.outputs[table.name])),
        )


def _check_result(finding: Finding) -> dg.AssetCheckResult:
    severity = dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=finding.table,
        check_name=finding.check,
        passed=finding.offence is None,
        severity=severity.ERROR if finding.blocking else severity.WARN,
        metadata={"found": finding.offence} if finding.offence else {},
    )
