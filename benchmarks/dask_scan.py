"""A national scan on one Dask worker and on two, and what a task costs beyond its work.

    EPI_SHARED=DIR python -m benchmarks.dask_scan [CASE] [--replicates N]

The workers are processes on this machine. The projection keeps the time that is in no task and
that of sending the inputs, and lets the scheduler pass on one task at a time.
"""

import argparse
import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from distributed import LocalCluster

from benchmarks.scan_cases import NAMES, case_folder, read_case
from epi_pipeline.console.progress import silent
from epi_pipeline.engine.workers.cluster import ClusterWorkers
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.operation import ComputeOptions

EMPTY_TASKS = 500
REPEATS = 3


@contextmanager
def cluster_of(size: int) -> Iterator[Workers]:
    with LocalCluster(
        n_workers=size, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        options = ComputeOptions(dask_scheduler=cluster.scheduler_address)
        with closing(ClusterWorkers(options, silent)) as workers:
            yield workers


class Timing:
    """Serial workers that note how long each task of each round takes."""

    def __init__(self) -> None:
        self.rounds: list[list[float]] = []

    def map(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], **_: Any
    ) -> Generator[Any, None, None]:
        self.rounds.append([])
        for task in tasks:
            started = time.perf_counter()
            result = function(shared, task)
            self.rounds[-1].append(time.perf_counter() - started)
            yield result


def projected(rounds: list[list[float]], serial: float, overhead: float, workers: int) -> float:
    """A round lasts as long as its busiest worker, or its scheduler."""
    return serial + sum(
        max(math.ceil(len(tasks) / workers) * (np.mean(tasks) + overhead), len(tasks) * overhead)
        for tasks in rounds
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("case", nargs="?", choices=NAMES, default="phase_2")
    parser.add_argument("--replicates", type=int, default=999)
    arguments = parser.parse_args()
    case, small = read_case(case_folder(arguments.case)), read_case(case_folder("pernambuco"))

    def timed(workers: Workers) -> tuple[float, np.ndarray]:
        started = time.perf_counter()
        result = case.scan(workers, replicates=arguments.replicates)
        return time.perf_counter() - started, result.maxima

    small.scan(SERIAL)
    timing = Timing()
    local, maxima = timed(timing)
    serial = local - sum(map(sum, timing.rounds))
    print(f"No Dask, one thread: {local:.1f} s, of which {serial:.1f} s is in no task")
    for tasks in timing.rounds:
        print(f"  a round of {len(tasks)} tasks, {np.mean(tasks):.3f} s each")

    runs: dict[int, list[float]] = {1: [], 2: []}
    for size in (1, 2) * REPEATS:
        with cluster_of(size) as workers:
            small.scan(workers)  # The workers load the package and the compiled code.
            took, theirs = timed(workers)
            assert np.array_equal(theirs, maxima), "Dask gave other replicates"
            runs[size].append(took)
            if size == 1:
                started = time.perf_counter()
                list(workers.map(max, 0, range(EMPTY_TASKS), label="empty"))
                overhead = (time.perf_counter() - started) / EMPTY_TASKS
    seconds = {size: float(np.median(times)) for size, times in runs.items()}
    for size, times in runs.items():
        print(
            f"{size} workers: median {seconds[size]:.1f} s ({min(times):.1f} to {max(times):.1f}), "
            f"{seconds[1] / seconds[size]:.2f} times one"
        )
    print(f"An empty task: {1000 * overhead:.1f} ms")

    sending = max(seconds[1] - local - overhead * sum(map(len, timing.rounds)), 0)
    print(f"Sending the inputs: {sending:.1f} s")
    serial += sending
    more = [*timing.rounds[:-1], timing.rounds[-1] * 10]
    for title, rounds in (("these replicates", timing.rounds), ("ten times as many", more)):
        times = {n: projected(rounds, serial, overhead, n) for n in (1, 2, 16, 64)}
        cells = (f"{n}: {t:.1f} s ({times[1] / t:.1f} times)" for n, t in times.items())
        print(f"Projected, {title}:", "; ".join(cells))


if __name__ == "__main__":
    main()
