"""Hashes of values and of files, the same in every process."""

import dataclasses
import hashlib
import json
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from epi_pipeline.store.atomic import write_text

COARSEST_CLOCK_SECONDS = 2  # That of FAT.
_READING: dict[Path, threading.Lock] = {}


def digest(value: Any) -> str:
    """The SHA-256 of plain values, options, dataclasses, arrays and frames, nested at will."""
    hashed = hashlib.sha256()
    for piece in _pieces(value):
        hashed.update(len(piece).to_bytes(8, "little"))
        hashed.update(piece)
    return hashed.hexdigest()


def file_digest(path: Path, cache: Path) -> str:
    """The SHA-256 of a file. It is read again only when its size or its times have changed."""
    with _READING.setdefault(path, threading.Lock()):
        return _file_digest(path, cache)


@contextmanager
def hashing_ahead(paths: Sequence[Path], cache: Path) -> Iterator[None]:
    """Hash those files on another core, last first, while the block gets ready to ask for them."""
    left = list(paths)

    def work() -> None:
        with suppress(OSError, IndexError):  # Whoever asks for that file meets the same fault.
            while True:
                file_digest(left.pop(), cache)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        left.clear()
    thread.join()


def _file_digest(path: Path, cache: Path) -> str:
    stat = path.stat()
    seen = [stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
    memo = cache / "file-hashes" / f"{digest(ascii(str(path)))[:32]}.json"
    with suppress(OSError, ValueError, KeyError):
        remembered = json.loads(memo.read_text(encoding="utf-8"))
        if remembered["stat"] == seen:
            return str(remembered["sha256"])
    # A change within the same tick of the disk's clock would leave the times as they are.
    settled = abs(time.time() - stat.st_mtime) > COARSEST_CLOCK_SECONDS
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    if settled:
        write_text(memo, json.dumps({"stat": seen, "sha256": sha256}))
    return sha256


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or isinstance(value, str | bytes | int | float | date):
        yield repr(value).encode()
    elif isinstance(value, BaseModel):
        yield from _pieces(dict(value))
    elif dataclasses.is_dataclass(value):
        yield from _pieces({f.name: getattr(value, f.name) for f in dataclasses.fields(value)})
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items(), key=lambda item: repr(item[0])))
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(value, key=repr))
    elif isinstance(value, list | tuple):
        yield b"list of %d" % len(value)
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, pd.DataFrame):
        uniform = value.dtypes.nunique() == 1
        cells = value.to_numpy() if uniform else [column.to_numpy() for _, column in value.items()]
        yield from _pieces([value.index, value.columns, cells])
    elif isinstance(value, pd.Series):
        yield from _pieces([value.index, value.to_numpy()])
    elif isinstance(value, pd.Index):
        yield from _pieces(value.to_numpy())
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}".encode()
        yield repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
    else:
        raise TypeError(f"a {type(value).__name__} cannot be part of a fingerprint")
