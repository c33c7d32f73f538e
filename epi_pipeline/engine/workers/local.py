"""Running tasks on this machine's cores."""

import multiprocessing
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from threadpoolctl import threadpool_limits

from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.errors import PipelineError
from epi_pipeline.methods.workers import Result, Shared, Task

MOST_PROCESSES_ON_WINDOWS = 61


class _Kept(threading.local):
    blocks = 0
    pool: Executor | None = None


_kept = _Kept()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class LocalWorkers:
    """Threads for work that releases the GIL, and processes for the rest."""

    threads: int | None = None
    progress: Progress = silent

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        *,
        label: str,
        releases_gil: bool = False,
    ) -> Generator[Result, None, None]:
        size = min(self.threads or available_cores(), len(tasks))
        call: Callable[[Task], Result] = partial(function, shared)
        try:
            with ExitStack() as stack:
                pool: Executor | None = None
                if size > 1 and releases_gil:
                    pool = ThreadPoolExecutor(size)
                    stack.callback(pool.shutdown, cancel_futures=True)
                elif size > 1:
                    stack.enter_context(processes_kept())
                    pool = _processes(self.threads or available_cores())
                    call = partial(_call_unpickled, uuid.uuid4().hex, pickle.dumps(call))
                advance = stack.enter_context(self.progress(label, len(tasks)))
                stack.enter_context(threadpool_limits(1))
                for result in pool.map(call, tasks) if pool else map(call, tasks):
                    advance(1)
                    yield result
        except BrokenProcessPool as error:
            _end_processes()
            raise PipelineError(
                f"A worker process died during {label}, most often for lack of memory. "
                "Lower compute.threads in epi.toml and run again."
            ) from error


@contextmanager
def processes_kept() -> Iterator[None]:
    """Within the block, each `map` uses the processes of the last, with their libraries loaded."""
    _kept.blocks += 1
    try:
        yield
    finally:
        _kept.blocks -= 1
        if not _kept.blocks:
            _end_processes()


def _processes(most: int) -> Executor:
    """They start as tasks call for them."""
    if _kept.pool is None:
        most = min(most, MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else most
        # Forking a process that has run DuckDB or torch can deadlock.
        spawn = multiprocessing.get_context("spawn")
        _kept.pool = ProcessPoolExecutor(most, spawn, initializer=_start_process)
    return _kept.pool


def _end_processes() -> None:
    pool, _kept.pool = _kept.pool, None
    if pool:
        pool.shutdown(cancel_futures=True)


def _start_process() -> None:
    # The variables hold the libraries that a task loads later; the limits, those already loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _call_unpickled(name: str, call: bytes, task: Any) -> Any:
    return _unpickled(name, call)(task)


@lru_cache(maxsize=1)
def _unpickled(name: str, call: bytes) -> Any:
    return pickle.loads(call)
