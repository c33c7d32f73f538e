"""The sensor that starts a refresh when the inputs have changed and stopped changing."""

import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from epi_pipeline import __version__
from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.jobs import build_jobs, refresh_job, retry_tags
from epi_pipeline.automation.survey import survey
from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.errors import InputError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.processes import fail_abandoned_runs
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home

UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


class Cursor(BaseModel):
    """`look` hashes names, sizes and times, and has not changed `since` that moment.

    `surveyed` is the look, with that of the receipts, of which Dagster was last told.
    """

    look: str = ""
    since: float = 0
    content: str = ""
    surveyed: str = ""


@dg.sensor(
    # The build jobs are named so that each asset's page shows what refreshes it.
    jobs=[refresh_job, *build_jobs(pipeline())],
    minimum_interval_seconds=10,
    default_status=dg.DefaultSensorStatus.RUNNING,
)
def inputs_changed(
    context: dg.SensorEvaluationContext, home: HomeResource
) -> dg.RunRequest | dg.SkipReason:
    """Refreshes once for each new state of inbox/, reference/ and epi.toml."""
    folder = Home.locate(home.root).prepare()
    cursor = Cursor.model_validate_json(context.cursor or "{}")
    fail_abandoned_runs(context.instance)
    try:
        settings = folder.settings()
    except InputError:  # The run that follows puts the message where the user will see it.
        settings = Settings()
    try:
        reason = _reason_to_wait(context.instance, folder, settings, cursor)
    except FileNotFoundError:
        reason = "A file has just been moved."
    context.update_cursor(cursor.model_dump_json())
    if reason:
        return dg.SkipReason(reason)
    return dg.RunRequest(
        # Not the content alone: inputs that return to an earlier state need a run too.
        run_key=f"{cursor.content[:12]}-{time.time_ns()}",
        job_name=refresh_job.name,
        tags=retry_tags(settings),
    )


def _reason_to_wait(
    instance: dg.DagsterInstance, home: Home, settings: Settings, cursor: Cursor
) -> str | None:
    files = pipeline().input_files(home)
    if (look := _look(files)) != cursor.look:
        cursor.look, cursor.since = look, time.time()
        return "The inputs have changed. Waiting for them to stay as they are."
    if instance.get_runs(dg.RunsFilter(job_name=refresh_job.name, statuses=UNFINISHED), limit=1):
        return "The last refresh is still running."
    state = _look([*files, *sorted(home.state.glob("*/*.json"))])
    if state != cursor.surveyed and survey(instance, pipeline(), home):
        cursor.surveyed = state
    if time.time() - cursor.since < settings.refresh.settle_seconds:
        return "Waiting for the inputs to stay as they are."
    if files == [home.settings_file] and not home.state.exists():
        return "The inbox is empty."
    content = digest([__version__, [(str(path), _content(path, home)) for path in files]])
    if content == cursor.content:
        return "Nothing has changed."
    cursor.content = content
    return None


def _look(files: list[Path]) -> str:
    return digest([(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files])


def _content(path: Path, home: Home) -> str | None:
    with suppress(PermissionError):
        return file_digest(path, home.cache)
    return None
