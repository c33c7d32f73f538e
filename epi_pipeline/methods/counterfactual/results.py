"""The tables of one series, and the verdict on each of its estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods.counterfactual import burden
from epi_pipeline.methods.counterfactual.diagnostics import assess_fit, loss_history
from epi_pipeline.methods.counterfactual.exposure import SEASON_WEEKS, Exposure
from epi_pipeline.methods.counterfactual.noise import fit_drift, with_drift
from epi_pipeline.methods.counterfactual.projection import (
    BASELINE,
    CONDITIONAL,
    FREE_RUNNING,
    MODES,
    Forecast,
    Projection,
)
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.methods.counterfactual.seasonal import Seasonal
from epi_pipeline.methods.counterfactual.windows import autocorrelation, dependence_days
from epi_pipeline.methods.statuses import judged
from epi_pipeline.settings.counterfactual import CounterfactualOptions

_DRIFT_STREAM = 2
_BESIDE = ("attributable", "lower", "upper", "detectable_fall")
_DIFFERENCE = ["observed", "expected", "attributable", "lower", "upper"]

Projected = tuple[Exposure, Projection]
# Each mode's placebos, with what it forecast for them.
Tried = Mapping[str, Sequence[tuple[Exposure, Forecast]]]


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
    day, modes = pd.Timestamp(exposure.intervention), _modes(exposure)

    def rows(**values: Any) -> pd.DataFrame:
        return pd.DataFrame({**values, "status": exposure.status, "flags": exposure.status})

    return Counterfactual(
        daily=rows(mode=modes, date=day),
        burden=rows(mode=modes, month=day.replace(day=1)),
        totals=rows(mode=modes, intervention=day),
        placebos=rows(mode=list(dict.fromkeys([*modes, BASELINE])), intervention=day).drop(
            columns="flags"
        ),
        baseline=rows(month=[day.replace(day=1)]),
        fit=rows(intervention=[day]).drop(columns="flags"),
    )


def assemble(
    real: Projected, placebos: Sequence[Projected], options: CounterfactualOptions, seed: int
) -> Counterfactual:
    """Every table, from the projections of an intervention and of its placebos."""
    exposure, projection = real
    history, forecasts = exposure.history, dict(projection.forecasts)
    tried = {mode: [(own, made.forecasts[mode]) for own, made in placebos] for mode in forecasts}
    if FREE_RUNNING not in forecasts:
        return _tabulate(exposure, forecasts, tried)
    correlations = autocorrelation(history)
    fit = {
        "history_start": pd.Timestamp(exposure.day(-len(history))),
        "intervention": pd.Timestamp(exposure.intervention),
        "dependence_days": dependence_days(correlations),
        **assess_fit(history, projection.fitted, projection.checkpoint, options),
    }
    forecasts[FREE_RUNNING] = _widened(projection, placebos, seed)
    fitted = np.r_[np.full(options.window_days, np.nan), projection.fitted.mean(axis=0)]
    return replace(
        _tabulate(exposure, forecasts, tried, poor_fit=fit["status"] != "ok"),
        fit=pd.DataFrame([fit]),
        history=_history(exposure, fitted),
        loss=loss_history(projection.checkpoint),
        autocorrelation=correlations,
    )


def assemble_weeks(exposure: Exposure, made: Seasonal) -> Counterfactual:
    """A weekly study is judged by its placebos alone, so it has no rows about training."""
    result = _tabulate(exposure, made.forecasts, made.placebos)
    better = result.totals["better"].dropna()
    mode = FREE_RUNNING if (better == "network").any() else BASELINE
    return replace(result, fit=pd.DataFrame(), history=_history(exposure, made.fitted[mode]))


def _modes(exposure: Exposure) -> tuple[str, ...]:
    return MODES if exposure.step == 1 else (FREE_RUNNING, BASELINE)


def _history(exposure: Exposure, fitted: Floats) -> pd.DataFrame:
    end, step = exposure.day(-exposure.step), f"{exposure.step}D"
    dates = pd.date_range(end=end, periods=len(fitted), freq=step)
    return pd.DataFrame({"date": dates, "observed": exposure.history, "fitted": fitted})


def _tabulate(
    exposure: Exposure, forecasts: Mapping[str, Forecast], tried: Tried, *, poor_fit: bool = False
) -> Counterfactual:
    """The burden by each mode that has a forecast. The others say that they lack the networks."""
    placebos = _placebo_rows(exposure, tried)
    weekly, totals = exposure.step > 1, {}
    daily: dict[str, pd.DataFrame] = {}
    monthly: dict[str, pd.DataFrame] = {}
    for mode, forecast in forecasts.items():
        total = burden.in_total(exposure, forecast)
        own = placebos[placebos["mode"] == mode].reindex(columns=["attributable", "days"])
        error = (own["attributable"].abs() / own["days"]).max() * total["days"][0]
        doubts = {
            "poor_fit": poor_fit and mode != BASELINE,
            "no_placebo": not tried[mode],
            "placebo_as_large": not weekly and error >= abs(total["attributable"][0]),
            "no_season": weekly and len(exposure.history) < SEASON_WEEKS,
        }
        early = judged(doubts | {"partial_period": exposure.starts_late})
        last = judged(doubts | {"partial_period": exposure.starts_late or exposure.ends_early})
        totals[mode] = total.assign(
            placebo_error=error,
            placebo_log_error=_log_error(tried[mode]),
            detectable_fall=burden.detectable_fall(forecast),
            **last,
        )
        for table, by in ((daily, burden.by_day), (monthly, burden.by_month)):
            rows = by(exposure, forecast)
            table[mode] = rows.join(pd.DataFrame([early] * (len(rows) - 1) + [last]))

    lacking = not_estimated(replace(exposure, status="no_torch"))

    def by_mode(made: Mapping[str, pd.DataFrame], stubs: pd.DataFrame) -> pd.DataFrame:
        rows = [
            made[mode].assign(mode=mode) if mode in made else stubs[stubs["mode"] == mode]
            for mode in _modes(exposure)
        ]
        return _stack(rows).assign(reproduction=lambda rows: rows["mode"] == CONDITIONAL)

    baseline = totals[BASELINE].iloc[0]
    beside = {f"baseline_{name}": baseline[name] for name in _BESIDE}
    network = _log_error(tried.get(FREE_RUNNING, ()))
    better = "network" if network < baseline["placebo_log_error"] else "baseline"
    return Counterfactual(
        daily=by_mode(daily, lacking.daily),
        burden=by_mode(monthly, lacking.burden),
        totals=by_mode(totals, lacking.totals).assign(
            **beside,
            better=None if np.isnan(network) else better,
            population=exposure.population,
            partial=exposure.starts_late or exposure.ends_early,
        ),
        placebos=placebos,
        baseline=monthly[BASELINE].filter(regex="^(?!daily_)"),
        fit=lacking.fit,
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


def _placebo_rows(exposure: Exposure, tried: Tried) -> pd.DataFrame:
    """Each placebo runs for as long as the study does, or up to the real intervention."""
    rows = [
        burden.in_total(placebo, forecast, len(exposure.exposed)).assign(mode=mode, status="ok")
        for together in zip(*tried.values(), strict=True)
        for mode, (placebo, forecast) in zip(tried, together, strict=True)
    ]
    if not rows:
        return not_estimated(replace(exposure, status="no_placebo")).placebos
    return _stack(rows)[["mode", "intervention", "end_date", "days", *_DIFFERENCE, "status"]]


def _log_error(placebos: Sequence[tuple[Exposure, Forecast]]) -> float:
    """The root mean square of ln(observed / expected), over the placebos' totals."""
    ratios = [(own.exposed.sum() + 0.5) / (made.expected.sum() + 0.5) for own, made in placebos]
    return float(np.sqrt(np.mean(np.log(ratios) ** 2))) if ratios else np.nan


def _stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)
