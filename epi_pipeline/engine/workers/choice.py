"""The workers that the settings ask for."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from epi_pipeline.console.progress import Progress
from epi_pipeline.engine.workers.cluster import ClusterWorkers
from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.methods.workers import Workers
from epi_pipeline.settings.operation import ComputeOptions


@contextmanager
def open_workers(options: ComputeOptions, progress: Progress) -> Iterator[Workers]:
    if options.dask_scheduler:
        with closing(ClusterWorkers(options, progress)) as workers:
            yield workers
    else:
        yield LocalWorkers(options.threads, progress)
