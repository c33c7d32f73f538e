"""Noticing runs whose process has died. Left as started, they would fill Dagster's run queue."""

import socket

import dagster as dg
import psutil

PROCESS_TAG = "epi/process"


def own_tag() -> dict[str, str]:
    return {PROCESS_TAG: _describe(psutil.Process())}


def claim_run(instance: dg.DagsterInstance, run_id: str) -> None:
    """Record that this process executes the run."""
    instance.add_run_tags(run_id, own_tag())


def fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        owner = run.tags.get(PROCESS_TAG, "")
        if owner.startswith(f"{socket.gethostname()} ") and not _is_alive(owner):
            instance.report_run_failed(run, "The process of this run has died.")


def _describe(process: psutil.Process) -> str:
    # Seconds since boot tell a reused process id apart, and do not move when the clock is set.
    return f"{socket.gethostname()} {process.pid} {process.create_time() - psutil.boot_time():.2f}"


def _is_alive(owner: str) -> bool:
    try:
        process = psutil.Process(int(owner.split()[1]))
        return process.status() != psutil.STATUS_ZOMBIE and _describe(process) == owner
    except psutil.NoSuchProcess:
        return False
