"""Estimating any number of series: handing out the trainings, and keeping what they yield."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.methods.counterfactual.checkpoint import (
    Checkpoints,
    checkpoint_key,
    networks_installed,
)
from epi_pipeline.methods.counterfactual.exposure import (
    Exposure,
    expose,
    expose_weeks,
    is_weekly,
    placebo_days,
)
from epi_pipeline.methods.counterfactual.projection import Projection, Task, project
from epi_pipeline.methods.counterfactual.results import (
    Counterfactual,
    assemble,
    assemble_weeks,
    not_estimated,
)
from epi_pipeline.methods.counterfactual.seasonal import Design, project_weeks
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.counterfactual import CounterfactualOptions

# A placebo serves for its error more than for its interval, so it has a share of the paths.
_PLACEBO_PATH_DIVISOR = 4


def estimate_counterfactual(
    counts: pd.Series,
    intervention: date | str,
    options: CounterfactualOptions | None = None,
    *,
    end: date | str | None = None,
    population: float | None = None,
    seed: int = 0,
    checkpoints: Checkpoints | None = None,
    workers: Workers = SERIAL,
    controls: Sequence[pd.Series] = (),
    weekly: bool = False,
) -> Counterfactual:
    """The burden of an intervention, from daily or weekly counts on a gapless DatetimeIndex.

    `intervention` is the first exposed day and `end` the last, which defaults to the series' own.
    With `controls`, `weekly` or weekly counts, it is told by week from the season and the controls.
    Pass the same dict as `checkpoints` again, and an unchanged history is not trained on twice.
    Raises InputError for too short a history, a constant one, or a date outside the data.
    """
    options = options or CounterfactualOptions()
    first_day = pd.Timestamp(intervention).date()
    last_day = None if end is None else pd.Timestamp(end).date()
    if last_day and last_day < first_day:
        raise InputError(f"The study ends on {last_day}, before the intervention on {first_day}.")
    if weekly or len(controls) or is_weekly(counts):
        exposure = expose_weeks(counts, controls, first_day, end=last_day, population=population)
    else:
        exposure = expose(counts, first_day, options, end=last_day, population=population)
    if exposure.status != "ok":
        raise InputError(exposure.note)
    return analyse([exposure], options, seed, checkpoints, workers)[0]


def analyse(
    exposures: Sequence[Exposure],
    options: CounterfactualOptions,
    seed: int,
    checkpoints: Checkpoints | None = None,
    workers: Workers = SERIAL,
) -> list[Counterfactual]:
    """Each series' results, which do not depend on the others, the workers or the checkpoints."""
    checkpoints, sound = (
        {} if checkpoints is None else checkpoints,
        [e for e in exposures if e.status == "ok"],
    )
    results = _analyse_weeks([e for e in sound if e.step > 1], options, seed, checkpoints, workers)
    placebos = {real: _placebos(real, options) for real in sound if real.step == 1}
    placebo_paths = options.simulations // _PLACEBO_PATH_DIVISOR
    # The large tasks go first, so that the workers finish together.
    sizes = dict.fromkeys(placebos, (options.members, options.simulations))
    for own in placebos.values():
        sizes |= dict.fromkeys(own, (options.placebo_members, placebo_paths))
    made = _project_all(sizes, options, seed, checkpoints, workers) if sizes else {}
    for real, own in placebos.items():
        results[real] = assemble((real, made[real]), [(p, made[p]) for p in own], options, seed)
    return [results.get(real) or not_estimated(real) for real in exposures]


def _analyse_weeks(
    exposures: Sequence[Exposure],
    options: CounterfactualOptions,
    seed: int,
    checkpoints: Checkpoints,
    workers: Workers,
) -> dict[Exposure, Counterfactual]:
    if not exposures:
        return {}
    networks, sizes = networks_installed(), [options.members, options.placebo_members]
    lessons = [np.r_[sizes, Design.of(own, options).digestible()] for own in exposures]
    keys = [checkpoint_key(lesson, 0, options, seed) if networks else "" for lesson in lessons]
    tasks = [(own, checkpoints.get(key)) for own, key in zip(exposures, keys, strict=True)]
    done = workers.map(project_weeks, (options, seed, networks), tasks, label="Weekly studies")
    results = {}
    for (exposure, kept), key, made in zip(tasks, keys, done, strict=True):
        if kept is None and made.checkpoint:
            checkpoints[key] = made.checkpoint
        results[exposure] = assemble_weeks(exposure, made)
    return results


def _placebos(real: Exposure, options: CounterfactualOptions) -> list[Exposure]:
    """Made-up interventions, each of whose exposed days run up to the real one."""
    history = real.history
    return [
        Exposure(real.day(-days), history[:-days], history[-days:])
        for days in placebo_days(len(history), options)
        if np.ptp(history[:-days]) > 0
    ]


def _project_all(
    sizes: dict[Exposure, tuple[int, int]],
    options: CounterfactualOptions,
    seed: int,
    checkpoints: Checkpoints,
    workers: Workers,
) -> dict[Exposure, Projection]:
    """Project each exposure with its number of members and of paths."""
    keys, tasks, networks = [], [], networks_installed()
    for exposure, (members, paths) in sizes.items():
        keys.append(checkpoint_key(exposure.history, members, options, seed) if networks else "")
        kept = checkpoints.get(keys[-1])
        tasks.append(Task(exposure.history, exposure.exposed, members, paths, kept, networks))
    made = {}
    projections = workers.map(project, (options, seed), tasks, label="LSTM ensembles")
    for exposure, key, task, projection in zip(sizes, keys, tasks, projections, strict=True):
        if networks and task.checkpoint is None:
            checkpoints[key] = projection.checkpoint
        made[exposure] = projection
    return made
