"""Progress on standard error: a bar on a terminal, and a line now and then anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from epi_pipeline.console.language import localised

# Opens a report on work with that label and size. What it yields is told how much more is done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]

SECONDS_BETWEEN_LINES = 10


def say(message: str) -> None:
    print(localised(message), file=sys.stderr, flush=True)


@contextmanager
def silent(label: str, total: int) -> Iterator[Callable[[int], None]]:
    yield lambda _: None


def in_lines(write: Callable[[str], None]) -> Progress:
    """Progress as a line every few seconds, for logs."""

    @contextmanager
    def report(label: str, total: int) -> Iterator[Callable[[int], None]]:
        done, last = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, last
            done += amount
            if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                write(f"{label}: {done / max(total, 1):.0%}")

        yield advance

    return report


@contextmanager
def on_console(label: str, total: int) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty():
        with in_lines(say)(label, total) as advance:
            yield advance
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(localised(label), total=total)
        yield lambda amount: bar.advance(task, amount)
