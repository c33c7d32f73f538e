"""The nine built-in series on real counts: their time, and their answers beside Bianchi's.

The peer is one network of the same size on `torch.nn.LSTM`, in a plain Lightning loop. It has no
recurrent dropout, so it does less. The real counts are found through EPI_SHARED.
"""

import argparse
import os
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from epi_pipeline.console.progress import on_console
from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.methods.counterfactual.exposure import Exposure, expose
from epi_pipeline.methods.counterfactual.study import analyse
from epi_pipeline.settings.counterfactual import DEFAULT_STUDIES, CounterfactualOptions
from epi_pipeline.store.checkpoints import CheckpointStore

COUNTS = "data/counts/srag_municipality_daily_age_to_2021_08.parquet"
COLUMNS = {"cases": "srag_covid", "deaths": "srag_covid_deaths"}
FIRST_CLASS_OVER_60 = 7

# The peak month, its burden and all months' sum, from article 2's table 1 and article 3's table 2.
THESIS = {
    ("gamma_all_ages", "BR", "cases"): ("2021-03", 130_926, 401_019),
    ("gamma_60_plus", "BR", "cases"): ("2021-03", 49_989, 81_616),
    ("gamma_60_plus", "BR", "deaths"): ("2021-03", 30_184, 46_633),
    ("gamma_60_plus", "SP", "cases"): ("2021-03", 14_282, 21_354),
    ("gamma_60_plus", "SP", "deaths"): ("2021-03", 9_123, 12_771),
    ("gamma_60_plus", "RJ", "cases"): ("2021-03", 1_791, 2_948),
    ("gamma_60_plus", "RJ", "deaths"): ("2021-03", 774, 1_082),
    ("gamma_60_plus", "AM", "cases"): ("2021-01", 1_467, 1_129),
    ("gamma_60_plus", "AM", "deaths"): ("2021-01", 1_031, 925),
}


def real_exposures(shared: Path, options: CounterfactualOptions) -> list[Exposure]:
    rows = pd.read_parquet(shared / COUNTS)
    rows["date"] = pd.to_datetime(rows["date"])
    exposures = []
    for name, place, outcome in THESIS:
        study = DEFAULT_STUDIES[name]
        chosen = rows if place == "BR" else rows[rows["uf"] == place]
        if study.age_groups:
            chosen = chosen[chosen["age_class"] >= FIRST_CLASS_OVER_60]
        days = pd.date_range(study.period.start, study.period.end)
        counts = chosen.groupby("date")[COLUMNS[outcome]].sum().reindex(days, fill_value=0)
        exposures.append(expose(counts, study.intervention_in(place), options))
    return exposures


def timed(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the wall seconds, and the CPU seconds of this process and its workers."""
    start, cpu = time.perf_counter(), sum(os.times()[:4])
    result = work()
    return result, time.perf_counter() - start, sum(os.times()[:4]) - cpu


def seconds_per_network(exposure: Exposure, options: CounterfactualOptions) -> tuple[float, float]:
    """The CPU seconds that one network takes to train here, and in the peer."""
    import torch
    from lightning.pytorch import LightningModule, Trainer

    from epi_pipeline.methods.counterfactual.training import train

    class Plain(LightningModule):
        def __init__(self) -> None:
            super().__init__()
            self.lstm = torch.nn.LSTM(
                1, options.units, options.layers, batch_first=True, dropout=options.dropout
            )
            self.head = torch.nn.Linear(options.units, 1)

        def training_step(self, rows: torch.Tensor) -> torch.Tensor:
            predicted = self.head(self.lstm(rows[:, :-1, None])[0][:, -1]).sigmoid()
            return torch.nn.functional.mse_loss(predicted, rows[:, -1:])

        def validation_step(self, rows: torch.Tensor) -> torch.Tensor:
            return self.training_step(rows)

        def configure_optimizers(self) -> torch.optim.Optimizer:
            return torch.optim.Adam(self.parameters(), lr=options.learning_rate)

    torch.set_num_threads(1)
    scaled = torch.tensor(exposure.history / exposure.history.max(), dtype=torch.float32)
    rows = scaled.unfold(0, options.window_days + 1, 1)
    held_out = round(len(rows) * options.validation_share)
    loaders = [
        torch.utils.data.DataLoader(part, options.batch_size)
        for part in (rows[held_out:], rows[:held_out])
    ]
    trainer = Trainer(
        accelerator="cpu",
        max_epochs=options.epochs,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    ours = timed(lambda: train(exposure.history, options.members, options, 0))[2]
    return ours / options.members, timed(lambda: trainer.fit(Plain(), *loaders))[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=os.environ.get("EPI_SHARED"))
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="keep checkpoints there, to time a second run")
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    if arguments.shared is None:
        parser.error("give --shared or set EPI_SHARED")
    options = CounterfactualOptions()
    exposures = real_exposures(arguments.shared, options)
    workers = LocalWorkers(arguments.threads, on_console)
    with tempfile.TemporaryDirectory() as scratch:
        store = CheckpointStore(arguments.cache or Path(scratch))
        results, wall, cpu = timed(
            lambda: analyse(exposures, options, arguments.seed, store, workers)
        )

    rows = []
    for (key, (month, in_month, in_all)), result in zip(THESIS.items(), results, strict=True):
        peak = result.burden[result.burden["month"] == month].set_index("mode")["attributable"]
        rows.append(
            result.totals.assign(
                series=" ".join(key),
                peak_month=result.totals["mode"].map(peak),
                thesis_peak_month=in_month,
                thesis=in_all,
                relative_error=result.fit["relative_error"].item(),
                cointegration_p=result.fit["cointegration_p"].item(),
                dependence_days=result.fit["dependence_days"].item(),
            )
        )
    shown = (
        "series mode peak_month thesis_peak_month observed attributable thesis lower upper "
        "placebo_error baseline_attributable relative_error cointegration_p dependence_days status"
    )
    print(pd.concat(rows)[shown.split()].round(2).to_string(index=False))
    scopes = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak_kib = max(resource.getrusage(scope).ru_maxrss for scope in scopes)
    print(f"nine series: {wall:.0f} s, {cpu:.0f} CPU s, largest process {peak_kib / 1024:.0f} MiB")
    if not arguments.no_peer:
        ours, peer = seconds_per_network(exposures[0], options)
        print(f"one network: {ours:.2f} CPU s, peer {peer:.2f}, peer / ours {peer / ours:.1f}")


if __name__ == "__main__":
    main()
