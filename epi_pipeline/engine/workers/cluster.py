"""Running tasks on the workers of a Dask scheduler. Dask is imported on first use."""

import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any

from epi_pipeline.console.progress import Progress
from epi_pipeline.engine.workers.remote import code_version, run_task
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.methods.workers import Result, Shared, Task
from epi_pipeline.settings.operation import ComputeOptions

# An expression, since a worker without this package could not unpickle a function of it.
_ASK_VERSION = "__import__('epi_pipeline.engine.workers.remote', fromlist=['_']).code_version()"
_SECONDS_BETWEEN_LOOKS = 1


class ClusterWorkers:
    def __init__(self, options: ComputeOptions, progress: Progress) -> None:
        self._options, self._progress = options, progress
        self._client: Any = None

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        *,
        label: str,
        releases_gil: bool = False,
    ) -> Generator[Result, None, None]:
        if not tasks:
            return
        client, name = self._connect(), uuid.uuid4().hex
        # The shared input is a task's result and not scattered data, so that the scheduler can
        # make it again when the only worker that holds it dies.
        packed = pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(pickle.loads, packed, key=f"shared-{name}")
        futures = [
            client.submit(
                run_task,
                code_version(),
                held,
                pickle.dumps((function, task)),
                key=(f"{function.__name__}-{name}", index),
                priority=-index,
            )
            for index, task in enumerate(tasks)
        ]
        try:
            with self._progress(label, len(tasks)) as advance:
                for future in futures:
                    result = self._wait_for(future, label)
                    advance(1)
                    yield result
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel([*futures, held])

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    @property
    def _scheduler(self) -> str:
        return f"The Dask scheduler at {self._options.dask_scheduler}"

    def _connect(self) -> Any:
        if self._client is not None:
            return self._client
        remedy = "or remove compute.dask_scheduler from epi.toml to work on this machine."
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                f"Dask is not installed. Install epi-pipeline with its `dask` extra, {remedy}"
            ) from error
        try:
            self._client = Client(
                self._options.dask_scheduler,
                timeout=self._options.dask_timeout_seconds,
                set_as_default=False,
            )
        except (OSError, ValueError) as error:
            raise PipelineError(
                f"{self._scheduler} cannot be reached ({error}). Start it, correct the address, "
                f"{remedy}"
            ) from error
        self._refuse_other_versions()
        return self._client

    def _refuse_other_versions(self) -> None:
        try:
            self._client.run_on_scheduler(eval, _ASK_VERSION)
        except ImportError as error:
            raise PipelineError(
                f"{self._scheduler} has no epi-pipeline. Install it there too, and restart it."
            ) from error
        answers = self._client.run(eval, _ASK_VERSION, on_error="return")
        for worker, answer in sorted(answers.items()):
            # A worker that has just died gives a connection error, and Dask does without it.
            if answer != code_version() and not isinstance(answer, OSError):
                has = f"epi-pipeline {answer}" if isinstance(answer, str) else "no epi-pipeline"
                raise PipelineError(
                    f"The Dask worker at {worker} has {has}, and this machine has "
                    f"{code_version()}. Install the same release on every worker and restart it."
                )

    def _wait_for(self, future: Any, label: str) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        had_workers = time.monotonic()
        while True:
            try:
                try:
                    return future.result(timeout=_SECONDS_BETWEEN_LOOKS)
                except TimeoutError:
                    if self._client.status != "running":
                        raise ConnectionError from None
                    if self._client.nthreads():
                        had_workers = time.monotonic()
            except KilledWorker as error:
                raise PipelineError(
                    f"A task of {label} killed several Dask workers in turn, most often for lack "
                    "of memory. Give the workers more, and run again."
                ) from error
            except (FutureCancelledError, OSError) as error:
                raise PipelineError(
                    f"{self._scheduler} was lost during {label}. Restart it and run again."
                ) from error
            if time.monotonic() - had_workers > self._options.dask_worker_wait_seconds:
                raise PipelineError(
                    f"{self._scheduler} has no workers. Start some with `dask worker`, "
                    "and run again."
                )
