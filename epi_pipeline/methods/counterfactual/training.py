"""Training an ensemble with PyTorch Lightning, quietly and from its own random numbers."""

import logging
import math
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import Tensor

from epi_pipeline.methods.counterfactual.checkpoint import Checkpoint
from epi_pipeline.methods.counterfactual.network import Ensemble, draw_masks
from epi_pipeline.methods.counterfactual.scaling import Floats, fit_scaler
from epi_pipeline.methods.counterfactual.windows import (
    autocorrelation,
    constrained_split,
    dependence_days,
    windows_before,
)
from epi_pipeline.settings.counterfactual import CounterfactualOptions

_TRAINING_STREAM = 0


def train(history: Floats, members: int, options: CounterfactualOptions, seed: int) -> Checkpoint:
    """Train `members` networks to predict each day of `history` from the days before it."""
    rng = np.random.default_rng([seed, _TRAINING_STREAM, len(history)])
    scaled = fit_scaler(history, options).scale(history)
    # A row is a window followed by its target.
    rows = np.c_[windows_before(scaled, options.window_days), scaled[options.window_days :]]
    gap = dependence_days(autocorrelation(history))
    share = options.validation_share
    held_out = np.array([constrained_split(len(rows), share, gap, rng) for _ in range(members)])

    def part(chosen: np.ndarray) -> Tensor:
        return torch.tensor(np.array([rows[member] for member in chosen]), dtype=torch.float32)

    ensemble = Ensemble(members, options)
    ensemble.initialise(scaled.mean(), torch.Generator().manual_seed(int(rng.integers(2**63))))
    batches = _Batches(part(~held_out), options.batch_size, rng)
    lesson = _Lesson(ensemble, part(held_out), options.epochs * len(batches), rng)
    _fit(lesson, batches, options)
    return ensemble.weights() | {
        "held_out": held_out,
        "training_loss": torch.stack(lesson.training_loss, dim=1).numpy(),
        "validation_loss": torch.stack(lesson.validation_loss, dim=1).numpy(),
    }


def regress(
    windows: Floats, targets: Floats, chosen: np.ndarray, options: CounterfactualOptions, seed: int
) -> Checkpoint:
    """Train a network on each row of `chosen`, which numbers the windows that it may learn from.

    `windows` is by target, step and feature, and has a mean near zero.
    """
    rng = np.random.default_rng([seed, _TRAINING_STREAM, len(targets)])
    rows = np.c_[windows.reshape(len(windows), -1), targets]
    lessons = torch.tensor(rows[chosen], dtype=torch.float32)
    ensemble = Ensemble(len(chosen), options, windows.shape[2])
    ensemble.initialise(0, torch.Generator().manual_seed(int(rng.integers(2**63))))
    batches = _Batches(lessons, options.batch_size, rng)
    _fit(_Lesson(ensemble, lessons[:, -1:], options.epochs * len(batches), rng), batches, options)
    return ensemble.weights()


@dataclass(frozen=True, eq=False)
class _Batches:
    """Each member's own rows, shuffled afresh in every epoch."""

    rows: Tensor
    size: int
    rng: np.random.Generator

    def __len__(self) -> int:
        return math.ceil(self.rows.shape[1] / self.size)

    def __iter__(self) -> Iterator[Tensor]:
        shuffled = torch.stack([own[self.rng.permutation(len(own))] for own in self.rows])
        yield from shuffled.tensor_split(len(self), dim=1)


class _Lesson(LightningModule):
    """Minimises the sum of the members' losses, which gives each the gradient of its own."""

    def __init__(
        self, ensemble: Ensemble, validation: Tensor, steps: int, rng: np.random.Generator
    ) -> None:
        super().__init__()
        self.ensemble, self.validation, self.rng = ensemble, validation, rng
        self.training_loss: list[Tensor] = []
        self.validation_loss: list[Tensor] = []
        self._epoch_losses: list[Tensor] = []
        self._steps = steps
        self._averaged_steps = max(round(steps * ensemble.options.averaged_share), 1)
        self._average: list[Tensor] = []

    def configure_optimizers(self) -> torch.optim.Optimizer:
        rate = self.ensemble.options.learning_rate
        return torch.optim.Adam(self.parameters(), lr=rate, fused=True)

    def training_step(self, rows: Tensor) -> Tensor:
        masks = draw_masks(self.ensemble.options, len(rows), rows.shape[1], self.rng, self.device)
        losses = _squared_error(self.ensemble(rows[..., :-1], masks), rows)
        self._epoch_losses.append(losses.detach())
        return losses.sum()

    @torch.no_grad()
    def on_train_batch_end(self, *_: object) -> None:
        if self.global_step > self._steps - self._averaged_steps:
            self._average = self._average or [torch.zeros_like(p) for p in self.parameters()]
            for average, weights in zip(self._average, self.parameters(), strict=True):
                average.add_(weights, alpha=1 / self._averaged_steps)

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        rows = self.validation.to(self.device)
        self.validation_loss.append(_squared_error(self.ensemble(rows[..., :-1]), rows).cpu())
        self.training_loss.append(torch.stack(self._epoch_losses).mean(dim=0).cpu())
        self._epoch_losses.clear()

    @torch.no_grad()
    def on_train_end(self) -> None:
        for average, weights in zip(self._average, self.parameters(), strict=True):
            weights.copy_(average)


def _squared_error(predicted: Tensor, rows: Tensor) -> Tensor:
    return (predicted - rows[..., -1]).square().mean(dim=1)


def _fit(lesson: _Lesson, batches: _Batches, options: CounterfactualOptions) -> None:
    with _without_banners():
        trainer = Trainer(
            accelerator=options.device,
            devices=1,
            max_epochs=options.epochs,
            barebones=True,
            # Left to itself, Lightning takes a SLURM or MPI job for a training of many processes.
            plugins=[LightningEnvironment()],
        )
        try:
            trainer.fit(lesson, batches)
        except SystemExit as ended:
            # Lightning turns Ctrl+C and SIGTERM into an exit. They are the caller's to handle.
            if isinstance(ended.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        finally:
            if trainer.received_sigterm:
                signal.raise_signal(signal.SIGTERM)


@contextmanager
def _without_banners() -> Iterator[None]:
    """Drop what Lightning announces from this thread, and its advice."""
    thread = threading.get_ident()

    def matters(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno >= logging.WARNING

    names = [f"lightning.{part}.utilities.rank_zero" for part in ("pytorch", "fabric")]
    loggers = [logging.getLogger(name) for name in names]
    # `catch_warnings` is not safe between threads, so these two filters stay.
    warnings.filterwarnings("ignore", message=".*LeafSpec", module="lightning")
    warnings.filterwarnings("ignore", message="GPU available but not used")
    for logger in loggers:
        logger.addFilter(matters)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(matters)
