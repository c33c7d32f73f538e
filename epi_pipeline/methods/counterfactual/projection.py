"""One task: learn a history, then say what should have followed it, in every mode."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from epi_pipeline.methods.counterfactual.baseline import baseline_forecast
from epi_pipeline.methods.counterfactual.checkpoint import Checkpoint
from epi_pipeline.methods.counterfactual.noise import draw_counts, fit_dispersion
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

CONDITIONAL, FREE_RUNNING, BASELINE = "conditional", "free_running", "baseline"
MODES = (CONDITIONAL, FREE_RUNNING)

_SIMULATION_STREAM = 1


@dataclass(frozen=True, eq=False)
class Task:
    """A real or a placebo intervention. With a checkpoint there is nothing to train."""

    history: Floats
    exposed: Floats
    members: int
    paths: int
    checkpoint: Checkpoint | None = None
    networks: bool = True


@dataclass(frozen=True, eq=False)
class Forecast:
    """The expected count of each day, and counts that could have been seen, by day and path.

    `kinds` holds the paths behind any further intervals, by the prefix of their columns.
    """

    expected: Floats
    paths: Floats
    kinds: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Projection:
    """`fitted` is by member and window. `forecasts` has both modes and the baseline.

    Without networks it has only the baseline, and the rest is empty.
    """

    checkpoint: Checkpoint
    fitted: Floats
    forecasts: dict[str, Forecast]


def project(shared: tuple[CounterfactualOptions, int], task: Task) -> Projection:
    """Each forecast has its own stream of random numbers, and only one is given exposed days."""
    options, seed = shared
    history, exposed, days = task.history, task.exposed, len(task.exposed)
    root = np.random.default_rng([seed, _SIMULATION_STREAM, len(history)])
    conditional_rng, free_rng, baseline_rng = root.spawn(3)
    baseline = Forecast(*baseline_forecast(history, days, task.paths, baseline_rng))
    if not task.networks:
        return Projection({}, np.empty(0), {BASELINE: baseline})
    from epi_pipeline.methods.counterfactual.forecaster import Forecaster

    with one_thread():
        checkpoint = task.checkpoint
        if checkpoint is None:
            from epi_pipeline.methods.counterfactual.training import train

            checkpoint = train(history, task.members, options, seed)
        forecaster = Forecaster(history, checkpoint, options)
        fitted, held_out = forecaster.fitted(), checkpoint["held_out"]
        targets = np.broadcast_to(history[options.window_days :], fitted.shape)
        dispersion = fit_dispersion(targets[held_out], fitted[held_out])

        kinds = {
            "input_noise": forecaster.with_input_noise(exposed, task.paths // 2, conditional_rng),
            "dropout": forecaster.with_dropout(exposed, task.paths // 2, conditional_rng),
        }
        counts = draw_counts(np.hstack(list(kinds.values())), dispersion, conditional_rng)
        forecasts = {
            CONDITIONAL: Forecast(forecaster.one_step(exposed), counts, kinds),
            FREE_RUNNING: Forecast(
                *forecaster.free_running(days, task.paths, dispersion, free_rng)
            ),
            BASELINE: baseline,
        }
    return Projection(checkpoint, fitted, forecasts)


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums come out the same whatever the machine's number of cores."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
