"""The jobs: a refresh of everything, and the weekly one that downloads first."""

from collections import defaultdict
from datetime import date
from typing import Any

import dagster as dg

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.launcher import Launcher, job_name
from epi_pipeline.console import progress
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.refresh import refresh
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.processes import claim_run
from epi_pipeline.settings import Settings

PARENT_TAG = "epi/refresh"
RETRIES_TAG = "dagster/max_retries"
# What the list of runs shows under "Launched by".
STARTER_TAGS = ("dagster/sensor_name", "dagster/schedule_name", "user")


def retry_tags(settings: Settings) -> dict[str, str]:
    """The daemon starts a failed refresh again, even if its process died."""
    return {RETRIES_TAG: str(settings.refresh.retries), "dagster/retry_strategy": "ALL_STEPS"}


def build_jobs(graph: Graph) -> list[Any]:
    """A job for the assets of each partitioning. A refresh launches the stale part of each."""
    assets: dict[str, list[str]] = defaultdict(list)
    for step in graph.steps:
        assets[step.split] += step.assets
    return [
        dg.define_asset_job(
            job_name(split),
            dg.AssetSelection.assets(*names),
            description="Recomputes these assets. `refresh` runs it for those that are stale.",
        )
        for split, names in assets.items()
    ]


@dg.op(ins={"after": dg.In(dg.Nothing)})
def bring_up_to_date(context: dg.OpExecutionContext, home: HomeResource) -> None:
    """Launches runs for the assets and partitions that are stale."""
    instance, run_id, graph = context.instance, context.run_id, pipeline()
    claim_run(instance, run_id)
    try:
        folder, settings = home.open()
        resource = HomeResource(root=home.root, as_of=home.as_of)
        starter = {name: value for name, value in context.run.tags.items() if name in STARTER_TAGS}
        tags = (starter or {"user": f"{context.job_name} job"}) | {PARENT_TAG: run_id}
        launch = Launcher(instance, graph, resource, tags)
        report = refresh(folder, settings, graph, launch, say=context.log.info)
        launch.finish(folder, report)
        context.add_output_metadata({"built": len(report.built), "current": len(report.current)})
        report.raise_if_incomplete()
    except (InputError, PipelineError) as error:
        if isinstance(error, InputError):  # Trying again would meet the same input.
            instance.add_run_tags(run_id, {RETRIES_TAG: "0"})
        raise dg.Failure(str(error)) from None


@dg.op(out=dg.Out(dg.Nothing))
def download_releases(context: dg.OpExecutionContext, home: HomeResource) -> None:
    """Downloads the newest releases of the latest years, if `refresh.download` is on."""
    claim_run(context.instance, context.run_id)
    folder, settings = home.open()
    if not settings.refresh.download:
        context.log.info("Downloading is off. Set download = true under [refresh] to turn it on.")
        return
    from epi_pipeline.sources.portal import fetch_releases

    this_year = date.today().year
    years = range(this_year - settings.refresh.download_years + 1, this_year + 1)
    say = context.log.info
    for path in fetch_releases(folder, settings.fetch, years, progress.in_lines(say), say):
        context.log.info(f"In the inbox: {path.name}")


@dg.job(name="refresh", executor_def=dg.in_process_executor)
def refresh_job() -> None:
    """Brings every asset up to date, and recomputes only what has changed."""
    bring_up_to_date()


@dg.job(name="fetch_and_refresh", executor_def=dg.in_process_executor)
def fetch_and_refresh_job() -> None:
    """Downloads the newest releases, if that is turned on, and then refreshes."""
    bring_up_to_date(after=download_releases())
