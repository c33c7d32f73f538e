"""Code and data versions: what makes Dagster's "unsynced" agree with the receipts.

Dagster calls an asset unsynced when an input's version is not the one on its last materialisation.
A step may be spared by such a change, or have been built before this instance knew of it. Its
materialisation is then reported again, as *confirmed*, with the versions of today.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import dagster as dg

from epi_pipeline import __version__
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.resources.observed import all_sources, sources_of
from epi_pipeline.resources.partitions import months_between, stored_days
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home

DATA_VERSION = "dagster/data_version"
OURS = {"dagster/data_version_is_user_provided": "true"}
# What Dagster takes for the version of an input that has none.
NO_VERSION = "INITIAL"
CONFIRMED = {"confirmed": "Not recomputed: the stored rows still follow from the inputs."}


def code_version(step: Step) -> str:
    return f"{__version__} revision {step.revision}"


def input_tags(step: Step, graph: Graph, home: Home, settings: Settings) -> dict[str, str]:
    """The versions of the code and of each input, as the tags in which Dagster keeps them."""
    versions = {table.name: home.store.version(table) or NO_VERSION for table in step.needs}
    for source in sources_of(step, graph):
        versions[source.key.to_user_string()] = source.version(home, settings)
    tags = {f"dagster/input_data_version/{name}": version for name, version in versions.items()}
    return tags | {"dagster/code_version": code_version(step)}


def pointer_tags(instance: dg.DagsterInstance, step: Step, graph: Graph) -> dict[str, str]:
    """The last event of each input. Dagster looks for a partition's changes after that one."""
    keys = [dg.AssetKey(table.name) for table in step.needs]
    reached = {
        record.asset_entry.asset_key: record.asset_entry.last_materialization_storage_id
        for record in instance.get_asset_records(keys)
    }
    return {
        f"dagster/input_event_pointer/{key.to_user_string()}": str(reached.get(key) or "NULL")
        for key in (*keys, *(source.key for source in sources_of(step, graph)))
    }


def data_version(unit: Unit, asset: str, outputs: Mapping[str, str | None]) -> str:
    return str(unit.receipt.fingerprint if unit.step.file and unit.receipt else outputs[asset])


def latest(
    instance: dg.DagsterInstance, step: Step, asset: str
) -> dict[str | None, dg.AssetMaterialization]:
    """The last materialisation of each of the asset's partitions."""
    key = dg.AssetKey(asset)
    if step.is_whole:
        entries = [instance.get_latest_materialization_event(key)]
    else:
        kind = dg.DagsterEventType.ASSET_MATERIALIZATION
        ids = list(instance.get_latest_storage_id_by_partition(key, kind).values())
        wanted = dg.AssetRecordsFilter(key, storage_ids=ids)
        records = instance.fetch_materializations(wanted, limit=len(ids)).records if ids else []
        entries = [record.event_log_entry for record in records]
    found = [entry.asset_materialization for entry in entries if entry]
    return {event.partition: event for event in found if event}


def confirmed_metadata(earlier: dg.AssetMaterialization | None) -> dict[str, Any]:
    """The row counts, preview and chart of the same rows, without the cost of their building."""
    kept = dict(earlier.metadata) if earlier else {}
    return {k: v for k, v in kept.items() if k not in ("seconds", "peak_memory_mb")} | CONFIRMED


def observe(instance: dg.DagsterInstance, graph: Graph, home: Home, settings: Settings) -> None:
    """Record each source whose version has changed, of the steps that have ever run."""
    for source in all_sources(graph, (s for s in graph.steps if (home.state / s.name).exists())):
        version = source.version(home, settings)
        seen = [r.asset_observation for r in instance.fetch_observations(source.key, 1).records]
        if not any(event and event.tags.get(DATA_VERSION) == version for event in seen):
            tags = {DATA_VERSION: version, **OURS}
            instance.report_runless_asset_event(dg.AssetObservation(source.key, tags=tags))


def confirm(instance: dg.DagsterInstance, graph: Graph, current: Iterable[Unit]) -> None:
    """Of those units, which are up to date, report each that Dagster would not think so."""
    by_step: dict[Step, list[Unit]] = {}
    for unit in current:
        by_step.setdefault(unit.step, []).append(unit)
    moved: set[str] = set()
    for step in filter(by_step.__contains__, graph.steps):
        units = by_step[step]
        inputs = input_tags(step, graph, units[0].home, units[0].settings)
        behind = any(table.name in moved for table in step.needs)
        pointers = None
        for asset in step.assets:
            events = latest(instance, step, asset)
            for unit, key in ((u, k) for u in units for k in _keys(u)):
                tags = inputs | {DATA_VERSION: data_version(unit, asset, unit.outputs()), **OURS}
                known = (events[key].tags or {}) if key in events else {}
                if tags.items() <= known.items() and not behind:
                    continue
                same_rows = known.get(DATA_VERSION) == tags[DATA_VERSION]
                if not same_rows and not step.is_whole:
                    moved.add(asset)
                pointers = pointers or pointer_tags(instance, step, graph)
                metadata = confirmed_metadata(events[key] if same_rows else None)
                instance.report_runless_asset_event(
                    dg.AssetMaterialization(asset, None, metadata, key, tags | pointers)
                )


def _keys(unit: Unit) -> list[str | None]:
    if unit.step.months:
        return [*months_between(stored_days(unit.step, unit.home)).get_partition_keys()]
    return [unit.partition or None]
