"""Dagster's view of the partitions. They are dynamic, since files and settings define them."""

from functools import cache

import dagster as dg

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home

MONTHS = dg.MonthlyPartitionsDefinition(start_date="2009-01-01", end_offset=1)


def partitions_of(step: Step) -> dg.PartitionsDefinition | None:
    if step.months:
        return MONTHS
    return _dynamic(step.partitions.name) if step.partitions else None


def month_range_tags(period: Period | None) -> dict[str, str]:
    """The tags that make one run cover every month that the period touches, or the current one."""
    first, last = str(MONTHS.get_first_partition_key()), str(MONTHS.get_last_partition_key())
    keys = [f"{day:%Y-%m}-01" for day in (period.start, period.end)] if period else [last, last]
    start, end = (min(max(key, first), last) for key in keys)
    return {"dagster/asset_partition_range_start": start, "dagster/asset_partition_range_end": end}


def sync_partitions(
    instance: dg.DagsterInstance, graph: Graph, home: Home, settings: Settings
) -> None:
    """Make the instance list exactly the sources, waves, scans and studies that exist."""
    for partitioning in {step.partitions for step in graph.steps if step.partitions}:
        try:
            wanted = list(partitioning.members(home, settings))
        except InputError:  # The refresh reports it.
            continue
        listed = instance.get_dynamic_partitions(partitioning.name)
        if new := [key for key in wanted if key not in listed]:
            instance.add_dynamic_partitions(partitioning.name, new)
        for key in set(listed).difference(wanted):
            instance.delete_dynamic_partition(partitioning.name, key)


@cache
def _dynamic(name: str) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=name)
