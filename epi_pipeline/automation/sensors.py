"""The sensor that starts a refresh when the inputs have changed and stopped changing."""

import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from epi_pipeline import __version__
from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.jobs import BAD_INPUT_TAG, refresh_job
from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.errors import InputError
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.partitions import sync_partitions
from epi_pipeline.resources.processes import fail_abandoned_runs
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home


class Cursor(BaseModel):
    """`look` hashes names, sizes and times, and has not changed `since` that moment."""

    look: str = ""
    since: float = 0
    content: str = ""
    tries: int = 0
    run_key: str = ""


@dg.sensor(
    job=refresh_job, minimum_interval_seconds=10, default_status=dg.DefaultSensorStatus.RUNNING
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
        sync_partitions(context.instance, pipeline(), folder, settings)
    except InputError:  # The run that follows puts the message where the user will see it.
        settings = Settings()
    try:
        reason = _reason_to_wait(context.instance, folder, settings, cursor)
    except FileNotFoundError:
        reason = "A file has just been moved."
    if reason is None:
        cursor.tries += 1
        # Not the content alone: inputs that return to an earlier state need a run too.
        cursor.run_key = f"{cursor.content[:12]}-{time.time_ns()}"
    context.update_cursor(cursor.model_dump_json())
    return dg.SkipReason(reason) if reason else dg.RunRequest(run_key=cursor.run_key)


def _reason_to_wait(
    instance: dg.DagsterInstance, home: Home, settings: Settings, cursor: Cursor
) -> str | None:
    files = pipeline().input_files(home)
    look = digest([(str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in files])
    if look != cursor.look:
        cursor.look, cursor.since = look, time.time()
        return "The inputs have changed. Waiting for them to stay as they are."
    if time.time() - cursor.since < settings.refresh.settle_seconds:
        return "Waiting for the inputs to stay as they are."
    if files == [home.settings_file] and not home.state.exists():
        return "The inbox is empty."

    runs = instance.get_runs(dg.RunsFilter(tags={"dagster/run_key": cursor.run_key}), limit=1)
    if runs and not runs[0].is_finished:
        return "The last refresh is still running."
    content = digest([__version__, [(str(path), _content(path, home)) for path in files]])
    if content != cursor.content:
        cursor.content, cursor.tries = content, 0
        return None
    if runs and runs[0].status != dg.DagsterRunStatus.FAILURE:
        return "Nothing has changed."
    if runs and BAD_INPUT_TAG in runs[0].tags:
        return "The last refresh met bad input. Waiting for the inputs to change."
    if cursor.tries > settings.refresh.retries:
        return f"The refresh has failed {cursor.tries} times. Waiting for the inputs to change."
    return None


def _content(path: Path, home: Home) -> str | None:
    with suppress(PermissionError):
        return file_digest(path, home.cache)
    return None
