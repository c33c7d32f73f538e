"""Computing a unit, checking it, and putting its files in place together."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from epi_pipeline import __version__
from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.checks import run_checks
from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.unit import Unit
from epi_pipeline.engine.usage import Usage
from epi_pipeline.engine.workers.choice import open_workers
from epi_pipeline.store.atomic import publish
from epi_pipeline.store.parquet import create_view, write_parquet
from epi_pipeline.store.schema import Table


@contextmanager
def executed(
    unit: Unit,
    *,
    say: Callable[[str], None] = lambda _: None,
    progress: Progress = silent,
) -> Iterator[tuple[Receipt, Build]]:
    """Compute and store the unit, then give its receipt and a build that shows the new rows.

    Rows that fail a blocking check are shown but not stored, and the receipt is then `blocked`.
    """
    step = unit.step
    with unit.lock(), Usage() as usage, unit.open() as (build, snapshot):
        inputs = unit.inputs(snapshot)
        watched = unit.watched(build, inputs)
        build.say, build.progress = say, progress
        with open_workers(unit.settings.compute, progress) as build.workers:
            result = step.compute(build)
            staged = {} if step.file else _stage(unit, build, result, watched)
        for table in step.tables:
            stored = unit.home.store.path(table, unit.partition)
            create_view(build.connection, table, [staged.get(table, stored)])
        findings = run_checks(step, build)
        blocked = any(finding.blocks for finding in findings)
        if not blocked:
            _publish(unit, result, staged)
        receipt = Receipt(
            surroundings=unit.seal(inputs),
            fingerprint=unit.seal(watched),
            causes=unit.causes(inputs),
            outputs=unit.outputs(),
            findings=findings,
            finished=datetime.now(UTC),
            seconds=round(usage.seconds, 2),
            peak_memory_mb=usage.peak_mb,
        )
        receipt.save(unit.refusal_path if blocked else unit.receipt_path)
        if not blocked:
            for table in step.tables:
                create_view(build.connection, table, [unit.home.store.path(table, unit.partition)])
        yield receipt, build


def _publish(unit: Unit, result: Any, staged: Mapping[Table, Path]) -> None:
    with unit.home.store.lock():
        unit.receipt_path.unlink(missing_ok=True)
        unit.refusal_path.unlink(missing_ok=True)
        if unit.step.file:
            publish(result, unit.step.file(unit.home))
        for table, path in staged.items():
            publish(path, unit.home.store.path(table, unit.partition))


def _provenance(unit: Unit, watched: Mapping[str, str]) -> dict[str, Any]:
    settings = {name: getattr(unit.settings, name) for name in unit.step.settings}
    return {
        "partition": unit.partition,
        "definition": to_jsonable_python(unit.member, fallback=str),
        "inputs": watched,
        "settings": to_jsonable_python(settings),
        "seed": settings.get("seed"),
        "version": __version__,
    }


def _stage(unit: Unit, build: Build, result: Any, watched: Mapping[str, str]) -> dict[Table, Path]:
    tables = unit.step.tables
    rows_by_table = result if isinstance(result, Mapping) else {tables[0]: result}
    staged = {}
    for table in tables:
        if rows_by_table[table] is not None:
            staged[table] = build.scratch / f"staged-{table.name}.parquet"
            write_parquet(table, rows_by_table[table], staged[table], _provenance(unit, watched))
    return staged
