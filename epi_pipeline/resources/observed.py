"""What the steps read beside tables, as source assets: files, settings and partitions."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import dagster as dg

from epi_pipeline.engine.digest import digest
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.bookkeeping import INBOX_FILES


@dataclass(frozen=True)
class Source:
    key: dg.AssetKey
    description: str = field(compare=False)
    look: Callable[[Home, Settings], object] = field(compare=False)

    def version(self, home: Home, settings: Settings) -> str:
        try:
            return digest(self.look(home, settings))
        except (InputError, PipelineError) as error:
            return digest(str(error))


def sources_of(step: Step, graph: Graph) -> list[Source]:
    sources = [_setting(name) for name in step.settings]
    if step.reads:
        folder = "reference" if step.group == "reference" else "files"
        key = dg.AssetKey("inbox" if INBOX_FILES in step.tables else [folder, step.name])
        look = partial(_files, step)
        sources.append(Source(key, f"The files that {step.assets[0]} is built from.", look))
    if step.partitions and step not in graph.intake:
        name = step.partitions.name
        meaning = f"Which {name.replace('_', ' ')} there are, and how each is defined."
        sources.append(Source(dg.AssetKey(["partitions", name]), meaning, step.partitions.members))
    by_month = [table for table in step.needs if table in graph.maker and graph.maker[table].months]
    return sources + [_all_months(table) for table in by_month]


def all_sources(graph: Graph, steps: Iterable[Step]) -> list[Source]:
    return list(dict.fromkeys(source for step in steps for source in sources_of(step, graph)))


def source_assets(graph: Graph) -> dg.AssetsDefinition:
    sources = {source.key: source for source in all_sources(graph, graph.steps)}
    specs = [
        dg.AssetSpec(key, description=source.description, group_name=_group(key))
        for key, source in sources.items()
    ]

    def observe_inputs(
        context: dg.AssetExecutionContext, home: HomeResource
    ) -> Iterator[dg.ObserveResult]:
        folder, settings = home.open()
        for key in context.selected_asset_keys:
            version = dg.DataVersion(sources[key].version(folder, settings))
            yield dg.ObserveResult(asset_key=key, data_version=version)

    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        return dg.multi_observable_source_asset(specs=specs, can_subset=True)(observe_inputs)


def _group(key: dg.AssetKey) -> str:
    return "settings" if key.path[0] in ("settings", "partitions") else "files"


def _files(step: Step, home: Home, settings: Settings) -> dict[str, str]:
    return Unit(home, settings, step).file_hashes()


def _setting(name: str) -> Source:
    key = dg.AssetKey(["settings", name])
    return Source(key, f"`{name}` in epi.toml.", lambda _, settings: getattr(settings, name))


def _all_months(table: Table) -> Source:
    return Source(
        dg.AssetKey(["files", f"{table.name}_parquet"]),
        f"The one file of {table.name}. Dagster does not follow a change from time partitions "
        "to an asset that reads them all, and does follow this.",
        lambda home, _: home.store.version(table),
    )
