"""The jobs: a refresh of everything, and the weekly one that downloads first."""

from datetime import date

import dagster as dg

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.launcher import Launcher
from epi_pipeline.console import progress
from epi_pipeline.engine.refresh import refresh
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.partitions import sync_partitions
from epi_pipeline.resources.processes import claim_run

BAD_INPUT_TAG = "epi/bad_input"
PARENT_TAG = "epi/refresh"
# The run's log keeps every event. The console of `ui` shows only the refresh's account.
BRIEF = {"loggers": {"console": {"config": {"log_level": "INFO"}}}}


@dg.op(ins={"after": dg.In(dg.Nothing)})
def bring_up_to_date(context: dg.OpExecutionContext, home: HomeResource) -> None:
    """Launches a run for each asset and partition that is stale."""
    instance, run_id, graph = context.instance, context.run_id, pipeline()
    claim_run(instance, run_id)
    try:
        folder, settings = home.open()
        resource = HomeResource(root=home.root, as_of=home.as_of)
        launch = Launcher(instance, graph, resource, {PARENT_TAG: run_id})
        report = refresh(folder, settings, graph, launch, say=context.log.info)
        sync_partitions(instance, graph, folder, settings)
        context.add_output_metadata({"built": len(report.built), "current": len(report.current)})
        report.raise_if_incomplete()
    except (InputError, PipelineError) as error:
        if isinstance(error, InputError):
            instance.add_run_tags(run_id, {BAD_INPUT_TAG: "true"})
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


@dg.job(name="refresh", executor_def=dg.in_process_executor, config=BRIEF)
def refresh_job() -> None:
    """Brings every asset up to date, and recomputes only what has changed."""
    bring_up_to_date()


@dg.job(name="fetch_and_refresh", executor_def=dg.in_process_executor, config=BRIEF)
def fetch_and_refresh_job() -> None:
    """Downloads the newest releases, if that is turned on, and then refreshes."""
    bring_up_to_date(after=download_releases())
