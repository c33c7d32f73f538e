"""Compiling the kernels of later steps on a spare core, while a first run does the earlier ones."""

import multiprocessing
import signal

from epi_pipeline.engine.workers.local import available_cores


def compile_ahead() -> None:
    """Nothing waits for it: a step that finds no compiled kernel compiles its own."""
    if available_cores() > 1:
        multiprocessing.get_context("spawn").Process(target=_compile, daemon=True).start()


def _compile() -> None:
    """The scans' kernels are left out, since the run itself starts with them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends it.
    import numpy as np
    import pandas as pd

    from epi_pipeline.methods.growth.fit import fit_growth
    from epi_pipeline.methods.rt.adjusted.estimate import estimate_rt_adjusted

    days = pd.date_range("2024-01-01", periods=90)
    wave = pd.Series(np.rint(100 * np.exp(-0.5 * np.linspace(-3, 3, len(days)) ** 2)), days)
    estimate_rt_adjusted(wave)
    fit_growth(wave)
