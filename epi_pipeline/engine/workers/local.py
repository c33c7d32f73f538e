"""Running tasks on this machine's cores."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.errors import PipelineError
from epi_pipeline.methods.workers import Result, Shared, Task

MOST_PROCESSES_ON_WINDOWS = 61

_bound: Callable[[Any], Any] | None = None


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
        pool: Executor | None = None
        if size > 1 and releases_gil:
            pool = ThreadPoolExecutor(size)
        elif size > 1:
            # Forking a process that has run DuckDB or torch can deadlock.
            spawn = multiprocessing.get_context("spawn")
            size = min(size, MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else size
            pool = ProcessPoolExecutor(size, spawn, initializer=_start_process, initargs=(call,))
            call = _call_bound
        try:
            with self.progress(label, len(tasks)) as advance, threadpool_limits(1):
                for result in pool.map(call, tasks) if pool else map(call, tasks):
                    advance(1)
                    yield result
        except BrokenProcessPool as error:
            raise PipelineError(
                f"A worker process died during {label}, most often for lack of memory. "
                "Lower compute.threads in epi.toml and run again."
            ) from error
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)


def _start_process(call: Callable[[Any], Any]) -> None:
    global _bound
    _bound = call
    # The variables hold the libraries that a task loads later; the limits, those already loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _call_bound(task: Any) -> Any:
    assert _bound is not None
    return _bound(task)
