"""Launching the batches of a refresh as Dagster runs, in this process."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import dagster as dg

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.outcome import Report
from epi_pipeline.engine.unit import Unit
from epi_pipeline.engine.walk import Batch
from epi_pipeline.errors import PipelineError
from epi_pipeline.resources.asset_factory import assets_of
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.partitions import (
    list_partitions,
    months_between,
    range_tags,
    sync_partitions,
)
from epi_pipeline.resources.processes import own_tag
from epi_pipeline.resources.versions import confirm, observe
from epi_pipeline.store.home import Home

BECAUSE_TAG = "epi/because"
MOST_CAUSES = 3
# The run's log gets everything. The console gets the refresh's own, shorter account.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def job_name(split: str) -> str:
    return f"build_{split}"


@dataclass(frozen=True)
class Launcher:
    """`tags` go on every run, and say who started the refresh."""

    instance: dg.DagsterInstance
    graph: Graph
    resource: HomeResource
    tags: dict[str, str]

    def __call__(self, batch: Batch) -> None:
        step = batch.due[0].step
        tags = self.tags | own_tag(self.instance) | {BECAUSE_TAG: _because(batch)}
        days: list[date] = []
        keys: Sequence[str] = ()
        if step.months:
            days, keys = _months(batch)
        elif step.partitions:
            wanted = [unit.partition for unit in batch.units[step]]
            listed = list_partitions(self.instance, step.partitions.name, wanted)
            keys = sorted({unit.partition for unit in batch.due}, key=listed.index)
        if len(keys) > 1:
            tags |= range_tags(keys)

        assets = [assets_of(step, self.graph, days, batch=batch) for step in batch.units]
        job = dg.define_asset_job(job_name(step.split), assets)
        definitions = dg.Definitions(assets, jobs=[job], resources={"home": self.resource})
        result = definitions.resolve_job_def(job.name).execute_in_process(
            instance=self.instance,
            partition_key=keys[0] if len(keys) == 1 else None,
            tags=tags,
            run_config=QUIET,
            raise_on_error=False,
        )
        if not result.success:
            _raise_cause(result)

    def finish(self, home: Home, report: Report) -> None:
        """Leave Dagster knowing what the receipts know."""
        settings = home.settings()  # Not those of `--as-of`, which end with the run.
        sync_partitions(self.instance, self.graph, home, settings)
        observe(self.instance, self.graph, home, settings)
        # A file may have changed meanwhile, and after a fault an early summary may be behind.
        units = [*report.built, *report.current]
        confirm(self.instance, self.graph, (u for u in units if not _fell_behind(u)))


def _fell_behind(unit: Unit) -> bool:
    return unit.step.reads is not None and unit.is_stale()


def _months(batch: Batch) -> tuple[list[date], list[str]]:
    """The ends of the days that have rows, and the keys of the months to report on."""
    days = []
    for unit in batch.due:
        with unit.open() as (build, _):
            if unit.step.months and (period := unit.step.months(build)):
                days += [period.start, period.end]
    days = days or [date.today()]
    asked = [batch.months.start, batch.months.end] if batch.months else days
    inside = [min(max(day, min(days)), max(days)) for day in asked]
    return days, list(months_between(inside).get_partition_keys())


def _because(batch: Batch) -> str:
    if causes := list(dict.fromkeys(name for unit in batch.due for name in unit.changes())):
        more = len(causes) - MOST_CAUSES
        return f"changed: {', '.join(causes[:MOST_CAUSES])}" + f" and {more} more" * (more > 0)
    if any(unit.receipt is None for unit in batch.due):
        return "not built yet"
    return "out of date" if any(unit.is_stale() for unit in batch.due) else "asked for"


def _raise_cause(result: dg.ExecuteInProcessResult) -> None:
    failures = [event for event in result.all_events if event.is_failure or event.is_job_event]
    errors = [e for event in failures if (e := getattr(event.event_specific_data, "error", None))]
    if any("Interrupt" in str(error.cls_name) for error in errors):
        raise KeyboardInterrupt
    raise PipelineError(" ".join((e.cause or e).message.strip() for e in errors[:1]))
