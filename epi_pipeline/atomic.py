"""Replacing files so that a crash leaves the old one or the new one, and clearing what it left."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


def publish(staged: Path, target: Path) -> None:
    """Move a finished file into place, once its bytes are on the disk."""
    with staged.open("r+b") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    staged.replace(target)


def write_text(target: Path, text: str) -> None:
    """Replace a small text file whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    staged = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        staged.write_text(text, encoding="utf-8")
        publish(staged, target)
    finally:
        staged.unlink(missing_ok=True)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A new folder, removed on leaving. A lock beside it shows that its owner is alive."""
    folder = parent / uuid.uuid4().hex
    lock = folder.with_suffix(".lock")
    parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(lock):
            folder.mkdir()
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)
    finally:
        lock.unlink(missing_ok=True)


def clear_leftovers(parent: Path) -> None:
    """Remove the scratch folders whose owners have died."""
    for folder in [path for path in parent.glob("*") if path.is_dir()]:
        lock = folder.with_suffix(".lock")
        with suppress(Timeout):
            with FileLock(lock, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
            lock.unlink(missing_ok=True)
