"""Dagster's view of the partitions. The files and the settings decide which there are."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cache

import dagster as dg

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home

# SRAG has been notified since this year.
FIRST_DAY = date(2009, 1, 1)


def partitions_of(step: Step, days: Sequence[date] = ()) -> dg.PartitionsDefinition | None:
    """A table by month has the months from the first of those days to the last, else every one."""
    if step.months:
        return months_between(days) if days else _months(FIRST_DAY, None)
    return _dynamic(step.partitions.name) if step.partitions else None


def stored_days(step: Step, home: Home) -> list[date]:
    """The first and last day of a table by month. An empty one has just today."""
    if not step.months or not home.store.files(step.tables[0]):
        return []
    return home.store.days(step.tables[0]) or [date.today()]


def months_between(days: Sequence[date]) -> dg.MonthlyPartitionsDefinition:
    last = max(days)
    after = date(last.year + last.month // 12, last.month % 12 + 1, 1)
    return _months(min(days).replace(day=1), after)


def range_tags(keys: Sequence[str]) -> dict[str, str]:
    """The tags that make one run cover the partitions from the first of those to the last."""
    return {
        "dagster/asset_partition_range_start": keys[0],
        "dagster/asset_partition_range_end": keys[-1],
    }


def list_partitions(instance: dg.DagsterInstance, name: str, wanted: Sequence[str]) -> list[str]:
    """Make the instance list exactly those keys, and give them in its order."""
    listed = instance.get_dynamic_partitions(name)
    if new := [key for key in wanted if key not in listed]:
        instance.add_dynamic_partitions(name, new)
    for key in set(listed).difference(wanted):
        instance.delete_dynamic_partition(name, key)
    return [key for key in listed if key in wanted] + new


def sync_partitions(
    instance: dg.DagsterInstance, graph: Graph, home: Home, settings: Settings
) -> None:
    """Make the instance list exactly the sources, waves, scans and studies that exist."""
    for partitioning in {step.partitions for step in graph.steps if step.partitions}:
        with suppress(InputError, PipelineError):  # The refresh reports it.
            list_partitions(instance, partitioning.name, [*partitioning.members(home, settings)])


def _months(start: date, end: date | None) -> dg.MonthlyPartitionsDefinition:
    ahead = max(0, (end - date.today()).days // 28) if end else 0
    return dg.MonthlyPartitionsDefinition(
        start_date=str(start), end_date=str(end) if end else None, end_offset=1 + ahead
    )


@cache
def _dynamic(name: str) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=name)
