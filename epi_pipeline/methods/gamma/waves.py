"""The gamma parameters and envelopes of one period, as rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods.gamma.diffusion import fit_pairs, pairs
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.statuses import judged
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.gamma import GammaOptions
from epi_pipeline.settings.rt import RtOptions

Row = dict[str, Any]

ENVELOPE_POINTS = 11
MOST_SPARSE_SHARE = 0.1
_SPARSE = ("too_few_cases", "low_infectiousness")
_NO_FIT = dict.fromkeys(["xi", "lam", "ratio", "sd", "coverage", "coverage_1sd"], np.nan)


def restarted_rt(
    counts: pd.Series, options: RtOptions, series: Series | None = None
) -> tuple[pd.Series, int]:
    """Unmasked Rt from these counts alone, and how many of its windows have too few cases."""
    counts = counts.loc[counts.first_valid_index() :]
    rows = estimate_rt(counts, options, masked=False, series=series)
    return rows.set_index("date")["mean"], int(rows["status"].isin(_SPARSE).sum())


def parameter_rows(
    rt: pd.Series,
    counts: pd.Series,
    options: GammaOptions,
    sparse_windows: int = 0,
    *,
    cut: bool = False,
) -> Iterator[Row]:
    """A row per lag and epsilon. `counts` spans the period, and is NaN on the days not known."""
    values, known = rt.to_numpy(dtype=float), rt.dropna().index
    sound = len(known) - sparse_windows
    doubts = {
        "few_cases": sparse_windows > MOST_SPARSE_SHARE * len(known),
        "partial_period": cut or bool(counts.isna().any() and counts.notna().any()),
    }
    for lag in options.lags:
        x, y = pairs(values, lag)
        model, status = fit_pairs(x, y, lag, options.min_pairs)
        if sound < options.min_pairs:
            model, status = None, "too_few_pairs" if counts.notna().any() else "outside_data"
        verdict = judged({status: True} | doubts)
        for epsilon in options.epsilons:
            row: Row = {"lag_days": lag, "epsilon": epsilon, "pairs": len(x), **verdict}
            if model is None:
                yield row | _NO_FIT | {"start_date": pd.NaT, "end_date": pd.NaT}
                continue
            scaled = model.with_epsilon(epsilon)
            yield row | {
                "xi": scaled.xi,
                "lam": scaled.lam,
                "ratio": model.ratio,
                "sd": model.sd,
                "coverage": model.coverage(x, y),
                "coverage_1sd": model.coverage(x, y, sds=1),
                "start_date": known[0],
                "end_date": known[-1],
            }


def envelope_rows(fit: Row, rt: pd.Series) -> Iterator[Row]:
    """The envelopes of a row of parameters, at even steps from the lowest Rt to the highest."""
    if np.isnan(fit["sd"]):
        return
    for before in np.unique(np.linspace(rt.min(), rt.max(), ENVELOPE_POINTS)):
        mean = fit["ratio"] * before
        yield {
            "lag_days": fit["lag_days"],
            "rt_before": before,
            "mean": mean,
            **{f"lower_{n}sd": max(mean - n * fit["sd"], 0) for n in (1, 2)},
            **{f"upper_{n}sd": mean + n * fit["sd"] for n in (1, 2)},
            "status": fit["status"],
        }
