"""The body of every asset: perform the run's partitions, and tell Dagster what came of them."""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from epi_pipeline.console import progress
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.checks import checks_of
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.outcome import why_blocked
from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.engine.walk import Perform
from epi_pipeline.errors import InputError
from epi_pipeline.resources import versions
from epi_pipeline.resources.metadata import describe_rows, rows_by_month

# An asset's metadata, under the key of each partition that is reported. None stands for the whole.
Described = dict[str | None, dict[str, Any]]


def materialise(
    context: dg.AssetExecutionContext,
    graph: Graph,
    step: Step,
    units: Sequence[Unit],
    perform: Perform,
    *,
    console: bool,
) -> Iterator[Any]:
    """A partition that fails does not stop the others, and fails the step once they are done."""

    def say(message: str) -> None:
        context.log.info(message)
        if console:
            progress.say(f"  {message}")

    shown = progress.on_console if console else progress.in_lines(say)
    chosen = _units_of_run(context, step, units)
    inputs = versions.input_tags(step, graph, chosen[0].home, chosen[0].settings)
    faults: list[Exception] = []
    for unit in chosen:
        try:
            with perform(unit, say=say, progress=shown) as (receipt, build):
                assets = [] if receipt.blocked else step.assets
                described = {a: _describe(context, unit, a, receipt, build) for a in assets}
        except InputError as error:
            faults.append(dg.Failure(str(error), allow_retries=False))
            continue
        except Exception as error:
            faults.append(error)
            continue
        if receipt.blocked:
            faults.append(dg.Failure(why_blocked(unit, receipt), allow_retries=False))
        for asset, by_key in described.items():
            version = versions.data_version(unit, asset, receipt.outputs)
            if len(chosen) > 1:
                tags = inputs | versions.pointer_tags(context.instance, step, graph)
                tags |= {versions.DATA_VERSION: version, **versions.OURS}
                key = unit.partition
                yield dg.AssetMaterialization(asset, None, by_key[key], key, tags)
                continue
            for partition, metadata in by_key.items():
                context.add_asset_metadata(metadata, asset_key=asset, partition_key=partition)
            yield dg.MaterializeResult(
                asset_key=asset, data_version=dg.DataVersion(version), tags=inputs
            )
    if not faults or any(unit.refusal for unit in chosen):
        yield from _check_results(step, units)
    if faults:
        raise faults[0]


def _units_of_run(
    context: dg.AssetExecutionContext, step: Step, units: Sequence[Unit]
) -> list[Unit]:
    by_key = {unit.partition: unit for unit in units}
    keys = context.partition_keys if step.partitions else [""]
    if gone := [key for key in keys if key not in by_key]:
        raise InputError(
            f"{step.assets[0]} has no partition {gone[0]!r} any more. "
            f"Choose one of: {', '.join(by_key) or 'none'}."
        )
    return [by_key[key] for key in keys]


def _describe(
    context: dg.AssetExecutionContext, unit: Unit, asset: str, receipt: Receipt, build: Build | None
) -> Described:
    step = unit.step
    keys: Sequence[str | None] = context.partition_keys if step.months else [unit.partition or None]
    if build is None:
        earlier = versions.latest(context.instance, step, asset)
        return {key: versions.confirmed_metadata(earlier.get(key)) for key in keys}
    usage = {"seconds": receipt.seconds, "peak_memory_mb": receipt.peak_memory_mb}
    if step.file:
        return {None: {"path": dg.MetadataValue.path(step.file(unit.home)), **usage}}
    table = step.tables[step.assets.index(asset)]
    metadata = describe_rows(table, build) | usage
    if not step.months:
        return {keys[0]: metadata}
    # The asset's page shows the last month's event, so that one alone has the preview and chart.
    rows, total = rows_by_month(table, build), {"dagster/row_count": metadata["dagster/row_count"]}
    return {
        key: (metadata if key == keys[-1] else total)
        | {"dagster/partition_row_count": rows.get(str(key), 0)}
        for key in keys
    }


def _check_results(step: Step, units: Sequence[Unit]) -> Iterator[dg.AssetCheckResult]:
    """Dagster shows one result for a check, so it passes only if it does in every partition."""
    found: dict[tuple[str, str], list[str]] = {}
    for unit in units:
        for finding in receipt.failed_checks if (receipt := unit.refusal or unit.receipt) else ():
            where = f"{unit.partition}: " if unit.partition else ""
            found.setdefault((finding.table, finding.check), []).append(f"{where}{finding.offence}")
    for check in checks_of(step):
        offences = "\n".join(found.get((check.table.name, check.name), ()))
        yield dg.AssetCheckResult(
            asset_key=check.table.name,
            check_name=check.name,
            passed=not offences,
            severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
            description=offences or None,
            metadata={"found": offences} if offences else {},
        )
