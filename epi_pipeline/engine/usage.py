"""The time and the memory that a step takes."""

import threading
import time
from contextlib import suppress
from typing import Self

import psutil

SECONDS_BETWEEN_SAMPLES = 0.2


class Usage:
    """Samples the resident memory of this process and its children while the block runs."""

    def __enter__(self) -> Self:
        self._started = time.perf_counter()
        self._peak = 0
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._watch, daemon=True)
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._sampler.join()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def peak_mb(self) -> int:
        self._sample()
        return round(self._peak / 1e6)

    def _watch(self) -> None:
        while not self._done.wait(SECONDS_BETWEEN_SAMPLES):
            self._sample()

    def _sample(self) -> None:
        this, total = psutil.Process(), 0
        for process in (this, *this.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        self._peak = max(self._peak, total)
