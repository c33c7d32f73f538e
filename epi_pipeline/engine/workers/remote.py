"""What runs on a Dask worker."""

import hashlib
import pickle
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import epi_pipeline
from epi_pipeline.errors import PipelineError


@cache
def code_version() -> str:
    """The version and a hash of the mathematics, since two checkouts can share a version."""
    hashed = hashlib.sha256()
    for path in sorted((Path(epi_pipeline.__file__).parent / "methods").rglob("*.py")):
        hashed.update(path.read_text(encoding="utf-8").encode())
    return f"{epi_pipeline.__version__} (methods {hashed.hexdigest()[:8]})"


def run_task(version: str, shared: Any, call: bytes) -> Any:
    """Run one task on one core. It comes pickled, so that the scheduler never imports a method."""
    if version != code_version():  # A worker may join after the client has asked the others.
        raise PipelineError(
            f"A Dask worker has epi-pipeline {code_version()}, and the pipeline has {version}. "
            "Install the same release on every worker and restart it."
        )
    function, task = pickle.loads(call)
    _use_one_core(function.__module__)
    return function(shared, task)


@cache
def _use_one_core(module: str) -> None:
    """Once for each method, since each loads its own libraries. A Dask thread is one core."""
    threadpool_limits(1)
