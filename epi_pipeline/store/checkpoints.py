"""Trained networks on disk: plain arrays, a file for each key. Losing one only costs time."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.store.atomic import replacing

_SEAL = "sha256"

# Importing Lightning makes Matplotlib list the fonts, and PyTorch make a folder for its compiler.
_LIBRARY_CACHES = {"MPLCONFIGDIR": "matplotlib", "TORCHINDUCTOR_CACHE_DIR": "torch"}


@dataclass(frozen=True)
class CheckpointStore:
    """The checkpoints under a cache folder."""

    cache: Path

    def get(self, key: str) -> dict[str, NDArray[Any]] | None:
        """The arrays, or None if the file is missing, damaged or another key's. No code is run."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
        except Exception:  # Damage raises whatever the zip, header or array parser trips over.
            return None
        seal = arrays.pop(_SEAL, None)
        return arrays if str(seal) == _seal(key, arrays) else None

    def __setitem__(self, key: str, arrays: Mapping[str, NDArray[Any]]) -> None:
        target = self._path(key)
        target.parent.mkdir(parents=True, exist_ok=True)
        sealed: dict[str, Any] = {**arrays, _SEAL: _seal(key, arrays)}
        with replacing(target) as staged, staged.open("wb") as file:
            np.savez(file, **sealed)

    def _path(self, key: str) -> Path:
        return self.cache / "checkpoints" / f"{key}.npz"


@contextmanager
def library_caches_in(cache: Path) -> Iterator[None]:
    """Keep what training's libraries write under `cache`, here and in processes started meanwhile.

    A folder that the user has chosen for them is left as it is.
    """
    unset = [variable for variable in _LIBRARY_CACHES if variable not in os.environ]
    os.environ.update({variable: str(cache / _LIBRARY_CACHES[variable]) for variable in unset})
    try:
        yield
    finally:
        for variable in unset:
            os.environ.pop(variable, None)


def _seal(key: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(key.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
