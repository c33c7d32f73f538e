"""Replacing files so that a crash leaves the old one or the new one, and clearing what it left."""

import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from epi_pipeline.errors import PipelineError

_STAGED = re.compile(r"\.(\d{1,9})-[0-9a-f]{32}\.part")
PAUSES_SECONDS = (0.05, 0.2, 0.75, 2, 2)


def staging_path(target: Path) -> Path:
    """A new hidden name beside the target, which tells what process writes it."""
    return target.with_name(f".{os.getpid()}-{uuid.uuid4().hex}.part")


def publish(staged: Path, target: Path) -> None:
    """Move a finished file into place, once its bytes are on the disk."""
    with staged.open("r+b") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    when_free(target, lambda: staged.replace(target))


def when_free(path: Path, change: Callable[[], object]) -> None:
    """Replace or remove a file. Windows forbids that while any program has it open.

    A virus scanner, a sync client or a query soon lets go, so there are several tries.
    """
    for pause in (*PAUSES_SECONDS, None):
        try:
            change()
            return
        except PermissionError as error:
            if pause is None:
                raise PipelineError(
                    f"{path} cannot be replaced: it is open in another program, or read-only. "
                    "It stays as it was. Close it, and run the command again."
                ) from error
            time.sleep(pause)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to, which takes the target's place unless the block fails."""
    staged = staging_path(target)
    try:
        yield staged
        publish(staged, target)
    finally:
        staged.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    """Replace a small text file whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as staged:
        staged.write_text(text, encoding="utf-8")


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A new folder, removed on leaving. A lock beside it shows that its owner is alive."""
    parent.mkdir(parents=True, exist_ok=True)
    while True:
        folder = parent / uuid.uuid4().hex[:12]  # Windows allows a path 260 characters.
        lock = folder.with_suffix(".lock")
        try:
            with FileLock(lock):
                if not lock.exists():  # It was cleared in the instant before it was taken.
                    continue
                folder.mkdir()
                try:
                    yield folder
                finally:
                    shutil.rmtree(folder, ignore_errors=True)
                return
        finally:
            with suppress(PermissionError):  # On Windows, while another process tries it.
                lock.unlink(missing_ok=True)


def clear_leftovers(parent: Path) -> None:
    """Remove the scratch folders whose owners have died, and locks that they left alone."""
    left = [path for path in parent.glob("*") if path.is_dir() or path.suffix == ".lock"]
    for folder in {path if path.is_dir() else path.with_suffix("") for path in left}:
        lock = folder.with_suffix(".lock")
        with suppress(Timeout, PermissionError), FileLock(lock, timeout=0):
            shutil.rmtree(folder, ignore_errors=True)
            lock.unlink(missing_ok=True)


def clear_staged(*folders: Path) -> None:
    """Remove the files under those folders that a process died before publishing."""
    import psutil

    for path in [path for folder in folders for path in folder.rglob(".*.part")]:
        if (named := _STAGED.fullmatch(path.name)) and not psutil.pid_exists(int(named[1])):
            path.unlink(missing_ok=True)
