"""The home's Dagster instance: on SQLite, or on PostgreSQL when the environment names one."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from filelock import FileLock

from epi_pipeline.resources.postgres import POSTGRES_STORAGE, check_postgres, wants_postgres
from epi_pipeline.resources.processes import leave
from epi_pipeline.resources.sqlite import connections_kept
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home

_COMPUTE_LOGS = "epi_pipeline.resources.compute_logs"
CONFIGURATION = f"""\
# Written once by epi-pipeline, and yours to edit. Delete it to get the defaults back.
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: {_COMPUTE_LOGS}
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 6
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 2
run_monitoring:
  enabled: true
retention:
  sensor:
    purge_after_days:
      skipped: 2
"""
# Sections that a file from an earlier release lacks.
ADDED = {
    "run_retries": "run_retries:\n  enabled: true\n",
    "python_logs": "python_logs:\n  python_log_level: INFO\n",
}


def instance_folder(home: Home) -> Path:
    """The folder for DAGSTER_HOME, with its dagster.yaml."""
    folder, text = home.dagster, CONFIGURATION
    if wants_postgres():
        folder, text = folder / "postgres", text + POSTGRES_STORAGE
    path = folder / "dagster.yaml"
    stored = path.read_text(encoding="utf-8") if path.exists() else None
    text = re.sub(r"dagster\S+noop_compute_log_manager", _COMPUTE_LOGS, stored or text)
    text += "".join(f"\n{section}" for name, section in ADDED.items() if name not in text)
    if text != stored:
        write_text(path, text)
    return folder


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    if wants_postgres():
        check_postgres()
    folder = instance_folder(home)
    with connections_kept(folder):
        # The first process to open an instance creates its tables, and a second must not race it.
        with FileLock(folder / ".lock"):
            instance = dg.DagsterInstance.from_config(str(folder))
            instance.get_runs_count()
            instance.all_instigator_state()
            instance.get_asset_keys(limit=1)
        with instance:
            try:
                yield instance
            finally:
                leave(instance)
