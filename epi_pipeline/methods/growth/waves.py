"""Many growth fits at once, as the rows of their tables."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods.daily import longest_known
from epi_pipeline.methods.growth.fit import GrowthFit, fit_curve, with_real_ending
from epi_pipeline.methods.statuses import judged
from epi_pipeline.methods.waves import Wave
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.growth import GrowthOptions

KEY = ["place", "series", "outcome", "wave"]
FITS_PER_TASK = 25


def fit_wave(wave: Wave, options: GrowthOptions, seed: int) -> GrowthFit:
    """The fit to the longest run of known days, which says so if that is not all of them."""
    known = longest_known(wave.counts)
    fit = fit_curve(known, options, seed, wave.found)
    if not wave.built_in:
        fit = with_real_ending(fit, known, wave.found)
    verdict: dict[str, Any] = judged({fit.status: True, "partial_period": wave.partial})
    return replace(fit, **verdict)


def fit_waves(
    waves: Sequence[Wave], options: GrowthOptions, seed: int, workers: Workers = SERIAL
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per fit, and a row per day of each fitted curve."""
    tasks = [waves[at : at + FITS_PER_TASK] for at in range(0, len(waves), FITS_PER_TASK)]
    done = workers.map(_fit_task, (options, seed), tasks, label="Growth fits", releases_gil=True)
    fits = [fit for batch in done for fit in batch]
    keys = pd.DataFrame([(*wave.key, wave.name) for wave in waves], columns=KEY)
    rows = pd.DataFrame([fit.row() for fit in fits], columns=list(GrowthFit("").row()))
    rows = pd.concat([keys, rows], axis=1)
    return rows.assign(peak_lag_days=_peak_lags(rows)), _curves(keys, waves, fits)


def _fit_task(shared: tuple[GrowthOptions, int], waves: Sequence[Wave]) -> list[GrowthFit]:
    """Each fit's seed comes from its own key, so that no other fit can change its result."""
    options, seed = shared
    return [
        fit_wave(wave, options, seed << 32 | zlib.crc32("/".join(wave.key).encode()))
        for wave in waves
    ]


def _peak_lags(rows: pd.DataFrame) -> pd.Series:
    peaks = pd.to_datetime(rows["peak_date"]).where(rows["status"] != "peak_unconfirmed")
    deaths, cases = (
        peaks.where(rows["outcome"] == outcome)
        .groupby([rows["place"], rows["series"], rows["wave"]])
        .transform("first")
        for outcome in ("deaths", "cases")
    )
    return (deaths - cases).dt.days


def _curves(keys: pd.DataFrame, waves: Sequence[Wave], fits: Sequence[GrowthFit]) -> pd.DataFrame:
    drawn = [(wave, fit) for wave, fit in zip(waves, fits, strict=True) if len(fit.fitted)]
    if not drawn:
        return pd.DataFrame()
    seen = pd.concat([wave.counts[fit.start_date : fit.end_date] for wave, fit in drawn])
    rows = keys.take(np.repeat(np.arange(len(fits)), [len(fit.fitted) for fit in fits]))
    fitted = np.concatenate([fit.fitted for _, fit in drawn])
    return rows.assign(date=seen.index, observed=seen.to_numpy(), fitted=fitted)
