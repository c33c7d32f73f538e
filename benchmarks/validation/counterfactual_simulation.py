"""Bias and interval coverage of each counterfactual mode, on simulated series.

Every series has 340 days of history and 150 exposed days, as the Gamma studies do. It is estimated
three times: as it is, with a planted excess, and with a planted fall.
"""

import argparse
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from epi_pipeline.console.progress import on_console
from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.methods.counterfactual import estimate_counterfactual
from epi_pipeline.methods.counterfactual.noise import draw_counts
from epi_pipeline.settings.counterfactual import CounterfactualOptions

HISTORY, EXPOSED = 340, 150
DAYS = pd.date_range("2020-01-01", periods=HISTORY + EXPOSED)
WEEKLY = np.resize([1.1, 1.05, 1.0, 1.0, 1.0, 0.95, 0.9], len(DAYS))
DISPERSION = 0.01


def waves(rng: np.random.Generator) -> np.ndarray:
    """A smooth log level of sd 0.4 that peaks about every six months, at no fixed times."""
    width = 25
    smooth = gaussian_filter1d(rng.normal(size=len(DAYS) + 8 * width), width)
    return 0.4 * np.sqrt(2 * np.sqrt(np.pi) * width) * smooth[4 * width : -4 * width]


LOG_LEVELS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "steady": lambda _: np.zeros(len(DAYS)),
    "waves": waves,
    "random_walk": lambda rng: rng.normal(0, 0.03, len(DAYS)).cumsum(),
}


def planted(counts: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A wave that doubles the exposed days' total, and a fall that ramps to half in two months."""
    day = np.arange(len(DAYS)) - HISTORY
    wave = np.where(day >= 0, 2 * np.sin(np.pi * day / EXPOSED) ** 2, 0)
    kept = 1 - 0.5 * np.clip(day / 60, 0, 1)
    return {
        "none": counts,
        "excess": counts + rng.poisson(counts * wave),
        "fall": rng.binomial(counts.astype(int), kept),
    }


class Remembering:
    """Workers that do a task once: a series' three versions have the same placebos."""

    def __init__(self) -> None:
        self._done: dict[bytes, Any] = {}

    def map(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], **_: Any
    ) -> Generator[Any, None, None]:
        for task in tasks:
            key = b"|".join(days.tobytes() for days in (task.history, task.exposed))
            if key not in self._done:
                self._done[key] = function(shared, task)
            yield self._done[key]


def one_run(options: CounterfactualOptions, task: tuple[str, int]) -> list[dict[str, Any]]:
    shape, seed = task
    rng = np.random.default_rng([seed, list(LOG_LEVELS).index(shape)])
    unexposed = draw_counts(200 * np.exp(LOG_LEVELS[shape](rng)) * WEEKLY, DISPERSION, rng)
    would_be = unexposed[HISTORY:].sum()
    reused: dict[str, Any] = {"seed": seed, "checkpoints": {}, "workers": Remembering()}
    rows = []
    for effect, counts in planted(unexposed, rng).items():
        result = estimate_counterfactual(pd.Series(counts, DAYS), DAYS[HISTORY], options, **reused)
        totals = result.totals.set_index("mode")
        baseline = totals.iloc[0].filter(like="baseline_").rename(lambda n: n.split("_")[1])
        baseline["status"] = result.baseline["status"].iloc[0]
        truth = counts[HISTORY:].sum() - would_be
        rows += [
            {
                "series": shape,
                "effect": effect,
                "mode": mode,
                "seed": seed,
                "truth": truth / would_be,
                "error": (total["attributable"] - truth) / would_be,
                "width": (total["upper"] - total["lower"]) / would_be,
                "covered": total["lower"] <= truth <= total["upper"],
                "claimed": total["status"] == "ok" and not total["lower"] <= 0 <= total["upper"],
            }
            for mode, total in [*totals.iterrows(), ("baseline", baseline)]
        ]
    return rows


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Errors and widths are percentages of the total that would have been counted."""
    percent = rows.assign(**{name: 100 * rows[name] for name in ("truth", "error", "width")})
    return percent.groupby(["mode", "effect", "series"]).agg(
        runs=("seed", "size"),
        truth=("truth", "mean"),
        bias=("error", "mean"),
        error_sd=("error", "std"),
        median_width=("width", "median"),
        covered=("covered", "sum"),
        claimed=("claimed", "sum"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2, help="series of each shape")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--small", action="store_true", help="smaller networks, trained for less")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--csv", help="also write every run to this file")
    arguments = parser.parse_args()
    small = CounterfactualOptions(
        units=16, epochs=20, members=4, placebo_members=1, simulations=160
    )
    options = small if arguments.small else CounterfactualOptions()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    tasks = [(shape, seed) for seed in seeds for shape in LOG_LEVELS]
    workers = LocalWorkers(arguments.threads, on_console)
    rows = []
    for run in workers.map(one_run, options, tasks, label="simulated series"):
        rows += run
        if arguments.csv:
            pd.DataFrame(rows).to_csv(arguments.csv, index=False)
    print(summary(pd.DataFrame(rows)).round(1).to_string())


if __name__ == "__main__":
    main()
