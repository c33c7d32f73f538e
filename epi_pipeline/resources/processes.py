"""Noticing runs whose process has died. Left as started, they would fill Dagster's run queue.

A process that executes runs holds a lock in the instance's folder. Every system frees a lock when
its holder dies, so this needs no process id and no clock.
"""

import socket
import uuid
from contextlib import suppress
from pathlib import Path

import dagster as dg
from filelock import BaseFileLock, FileLock, Timeout

PROCESS_TAG = "epi/process"

_held: dict[Path, BaseFileLock] = {}


def own_tag(instance: dg.DagsterInstance) -> dict[str, str]:
    if not instance.is_persistent:
        return {}
    folder = _folder(instance)
    if folder not in _held:
        folder.mkdir(exist_ok=True)
        _held[folder] = FileLock(folder / uuid.uuid4().hex[:8], thread_local=False)
        _held[folder].acquire()
    return {PROCESS_TAG: f"{socket.gethostname()} {Path(_held[folder].lock_file).name}"}


def claim_run(instance: dg.DagsterInstance, run_id: str) -> None:
    """Record that this process executes the run."""
    if tag := own_tag(instance):
        instance.add_run_tags(run_id, tag)


def leave(instance: dg.DagsterInstance) -> None:
    """This process has no more runs there."""
    if lock := _held.pop(_folder(instance), None):
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


def fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        host, _, name = run.tags.get(PROCESS_TAG, "").partition(" ")
        if host != socket.gethostname() or _is_held(_folder(instance) / Path(name).name):
            continue
        # It may have ended well since it was listed.
        if (now := instance.get_run_by_id(run.run_id)) and not now.is_finished:
            instance.report_run_failed(now, "The process of this run has died.")


def _folder(instance: dg.DagsterInstance) -> Path:
    return Path(instance.root_directory) / "processes"


def _is_held(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with FileLock(path, timeout=0):
            pass
    except Timeout:
        return True
    with suppress(OSError):
        path.unlink()
    return False
