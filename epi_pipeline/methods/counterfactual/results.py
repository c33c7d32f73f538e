"""The tables of one series, and the verdict on each of its estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods.counterfactual import burden
from epi_pipeline.methods.counterfactual.diagnostics import assess_fit, loss_history
from epi_pipeline.methods.counterfactual.exposure import Exposure
from epi_pipeline.methods.counterfactual.noise import fit_drift, with_drift
from epi_pipeline.methods.counterfactual.projection import (
    BASELINE,
    FREE_RUNNING,
    MODES,
    Forecast,
    Projection,
)
from epi_pipeline.methods.counterfactual.windows import autocorrelation, dependence_days
from epi_pipeline.settings.counterfactual import CounterfactualOptions

_DRIFT_STREAM = 2
_DIFFERENCE = ["observed", "expected", "attributable", "lower", "upper"]

Projected = tuple[Exposure, Projection]


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """The results. Each frame has the rows of the table `counterfactual_<its name>`."""

    daily: pd.DataFrame
    burden: pd.DataFrame
    totals: pd.DataFrame
    placebos: pd.DataFrame
    baseline: pd.DataFrame
    fit: pd.DataFrame
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    loss: pd.DataFrame = field(default_factory=pd.DataFrame)
    autocorrelation: pd.DataFrame = field(default_factory=pd.DataFrame)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def not_estimated(exposure: Exposure) -> Counterfactual:
    """A row of nulls for each mode, dated on the intervention, with the reason."""
    day = pd.Timestamp(exposure.intervention)

    def rows(**values: Any) -> pd.DataFrame:
        return pd.DataFrame({**values, "status": exposure.status})

    return Counterfactual(
        daily=rows(mode=MODES, date=day),
        burden=rows(mode=MODES, month=day.replace(day=1)),
        totals=rows(mode=MODES, intervention=day),
        placebos=rows(mode=(*MODES, BASELINE), intervention=day),
        baseline=rows(month=[day.replace(day=1)]),
        fit=rows(intervention=[day]),
    )


def assemble(
    real: Projected, placebos: Sequence[Projected], options: CounterfactualOptions, seed: int
) -> Counterfactual:
    """Every table, from the projections of an intervention and of its placebos."""
    exposure, projection = real
    history = exposure.history
    correlations = autocorrelation(history)
    fit = {
        "history_start": pd.Timestamp(exposure.day(-len(history))),
        "intervention": pd.Timestamp(exposure.intervention),
        "dependence_days": dependence_days(correlations),
        **assess_fit(history, projection.fitted, projection.checkpoint, options),
    }
    forecasts = {**projection.forecasts, FREE_RUNNING: _widened(projection, placebos, seed)}
    placebo_rows = _placebo_rows(exposure, placebos)
    totals = _totals(exposure, forecasts, placebo_rows, fit["status"])
    verdicts = dict(zip(totals["mode"], totals["status"], strict=True))

    daily = [
        burden.by_day(exposure, forecasts[mode]).assign(mode=mode, status=verdicts[mode])
        for mode in MODES
    ]
    monthly = {
        mode: burden.by_month(exposure, forecast).assign(status=verdicts[mode])
        for mode, forecast in forecasts.items()
    }
    if exposure.ends_early:
        for rows in (*daily, *monthly.values()):
            rows.loc[rows.index[-1], "status"] = "partial_period"
        totals["status"] = totals["status"].replace("ok", "partial_period")

    baseline = totals[totals["mode"] == BASELINE].iloc[0]
    beside = {f"baseline_{name}": baseline[name] for name in ("attributable", "lower", "upper")}
    fitted = np.r_[np.full(options.window_days, np.nan), projection.fitted.mean(axis=0)]
    dates = pd.date_range(fit["history_start"], periods=len(history))
    return Counterfactual(
        daily=_stack(daily),
        burden=_stack([monthly[mode].assign(mode=mode) for mode in MODES]),
        totals=totals[totals["mode"] != BASELINE].assign(**beside),
        placebos=placebo_rows,
        baseline=monthly[BASELINE].filter(regex="^(?!daily_)"),
        fit=pd.DataFrame([fit]),
        history=pd.DataFrame({"date": dates, "observed": history, "fitted": fitted}),
        loss=loss_history(projection.checkpoint),
        autocorrelation=correlations,
    )


def _widened(projection: Projection, placebos: Sequence[Projected], seed: int) -> Forecast:
    """The free-running forecast, allowed to be as wrong as its placebos were.

    On their own its paths settle on a level that the networks have seen, and claim to know it.
    """
    variance = fit_drift(
        [(placebo.exposed, made.forecasts[FREE_RUNNING].expected) for placebo, made in placebos]
    )
    forecast = projection.forecasts[FREE_RUNNING]
    rng = np.random.default_rng([seed, _DRIFT_STREAM])
    return replace(forecast, paths=with_drift(forecast.paths, variance, len(placebos), rng))


def _placebo_rows(exposure: Exposure, placebos: Sequence[Projected]) -> pd.DataFrame:
    """Each placebo runs for as long as the study does, or up to the real intervention."""
    if not placebos:
        return not_estimated(replace(exposure, status="no_placebo")).placebos
    rows = [
        burden.in_total(placebo, forecast, len(exposure.exposed)).assign(mode=mode, status="ok")
        for placebo, projection in placebos
        for mode, forecast in projection.forecasts.items()
    ]
    return _stack(rows)[["mode", "intervention", "end_date", "days", *_DIFFERENCE, "status"]]


def _totals(
    exposure: Exposure, forecasts: Mapping[str, Forecast], placebos: pd.DataFrame, fit_status: str
) -> pd.DataFrame:
    """A row for each mode and for the baseline, with the gravest doubt as its status."""
    rows = _stack([burden.in_total(exposure, f).assign(mode=mode) for mode, f in forecasts.items()])
    errors = placebos.reindex(columns=["attributable", "days"])
    per_day = (errors["attributable"].abs() / errors["days"]).groupby(placebos["mode"]).max()
    rows["placebo_error"] = rows["mode"].map(per_day) * rows["days"]
    doubts: dict[str, Any] = {
        "poor_fit": (rows["mode"] != BASELINE) & (fit_status != "ok"),
        "no_placebo": rows["placebo_error"].isna(),
        "placebo_as_large": rows["placebo_error"] >= rows["attributable"].abs(),
        "partial_period": np.full(len(rows), exposure.starts_late),
    }
    return rows.assign(
        population=exposure.population,
        partial=exposure.starts_late or exposure.ends_early,
        status=np.select(list(doubts.values()), [np.array(name) for name in doubts], "ok"),
    )


def _stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)
