"""The Monte Carlo replicates of a scan, in batches."""

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np

from epi_pipeline.methods.scan.cylinders import Cylinders
from epi_pipeline.methods.scan.maximum import Maximiser
from epi_pipeline.methods.scan.sampling import NullModel
from epi_pipeline.methods.scan.screen import Screen, build_screen
from epi_pipeline.methods.workers import Workers

# The first replicates show where the maxima lie, and so how high a floor the others can use.
PILOT = 24
# About one maximum in a hundred then falls under the floor, and is searched for again.
FLOOR_MARGIN = 0.4
# A batch sums about this many site-days, some tenths of a second.
WORK_PER_BATCH = 1e10
LARGEST_BATCH = 50


def replicate_maxima(
    cylinders: Cylinders, null: NullModel, replicates: int, workers: Workers
) -> Generator[float, None, None]:
    """Each replicate's greatest ratio, in order. Closing the generator stops the work."""
    work = len(cylinders.members) * (cylinders.days + 32)
    size = int(np.clip(WORK_PER_BATCH / work, 1, LARGEST_BATCH))
    floor, seen = _first_floor(cylinders), []
    for label, numbers, batch in (
        ("First replicates", range(min(PILOT, replicates)), min(size, PILOT // 4)),
        ("Replicates", range(PILOT, replicates), size),
    ):
        if not numbers:
            return
        shared = cylinders, null, build_screen(cylinders, floor)
        tasks = [numbers[first : first + batch] for first in range(0, len(numbers), batch)]
        with closing(workers.map(_batch, shared, tasks, label=label, releases_gil=True)) as batches:
            for maxima in batches:
                seen += maxima
                yield from maxima
        floor = max(min(seen) - FLOOR_MARGIN, 0.0)


def _first_floor(cylinders: Cylinders) -> float:
    """A little under the usual maximum, which grows as the logarithm of the number of cylinders."""
    ends = cylinders.days - cylinders.first_end + 1
    durations = cylinders.max_days - cylinders.min_days + 1
    return 0.5 * math.log(len(cylinders.members) * ends * durations)


def _batch(shared: tuple[Cylinders, NullModel, Screen], replicates: range) -> list[float]:
    cylinders, null, screen = shared
    maximum, counts, maxima = Maximiser(cylinders, screen), None, []
    for replicate in replicates:
        counts = null.draw(replicate, counts)
        maxima.append(maximum(counts))
    return maxima
