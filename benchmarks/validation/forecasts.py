"""The forecasts on real weekly counts: `design` to the end of 2023, or `score` on 2024 and 2025.

EPI_SHARED=DIR python benchmarks/validation/forecasts.py design
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from epiweeks import Week
from real_counts import data_folder, show

from epi_pipeline.api import (
    IngestOptions,
    estimate_nowcast,
    estimate_rt,
    fit_growth,
    forecast_rt,
    richards_curve,
)
from epi_pipeline.methods.forecast.features import Floats, windows_of
from epi_pipeline.methods.forecast.model import HORIZONS, QUANTILES, Model
from epi_pipeline.methods.forecast.scoring import flat_baseline, holds, interval_score
from epi_pipeline.methods.nowcast.history import History
from epi_pipeline.methods.serial_interval import discretise
from epi_pipeline.sources.srag import read_srag

MEDIAN = len(QUANTILES) // 2
WEEKS_AROUND_A_PEAK = 3


def states() -> pd.DataFrame:
    rows = pd.read_parquet(data_folder() / "seasons/state_weekly_2020_2026.parquet")
    rows = rows[(rows["vintage_week"] == rows["vintage_week"].max()) & (rows["uf"] != "BR")]
    counts = rows.pivot(index="week_start", columns="uf", values="reported")
    return counts.set_axis(pd.to_datetime(counts.index)).astype(float)


def states_before_covid() -> pd.DataFrame:
    rows = pd.read_csv(data_folder() / "seasons/state_weekly_2009_2020.csv.gz")
    weeks = zip(rows["epi_year"], rows["epi_week"], strict=True)
    rows["week_start"] = pd.to_datetime([Week(*week).startdate() for week in weeks])
    counts = rows.pivot_table("cases", "week_start", "state", aggfunc="sum").asfreq("7D").fillna(0)
    return counts.loc[:, (counts["2016":].mean() > 4) & ~counts.columns.str.contains("País|Regi")]


def fits(
    counts: pd.DataFrame, years: Sequence[int], weeks: int
) -> Iterator[tuple[Model, np.ndarray]]:
    """A model for each run of origins, fitted on what came before the first of them."""
    origins = np.flatnonzero(pd.DatetimeIndex(counts.index).year.isin(years))
    origins = origins[origins < len(counts) - HORIZONS[-1]]
    for run in np.array_split(origins, len(origins) // weeks):
        yield Model.fit(counts.iloc[: run[0] + 1], np.zeros(counts.shape[1], dtype=int)), run


def scored(counts: pd.DataFrame, model: Model, run: np.ndarray) -> pd.DataFrame:
    """A row for each horizon, origin and series."""
    windows = windows_of(counts.to_numpy())[run]
    quantiles = model.predict(windows, np.zeros(windows.shape), counts.index[run])
    truth = counts.to_numpy()[run + HORIZONS[:, None]]
    index = pd.MultiIndex.from_product(
        [HORIZONS, run, counts.columns], names=["horizon", "at", "place"]
    )
    return _rows(quantiles, flat_baseline(windows), truth).set_axis(index).reset_index()


def _rows(quantiles: Floats, flat: Floats, truth: Floats) -> pd.DataFrame:
    columns = {
        "score": interval_score(quantiles, truth),
        "flat": interval_score(flat, truth),
        "held_50": holds(quantiles, truth, 0.5),
        "held_90": holds(quantiles, truth, 0.9),
        "median": quantiles[..., MEDIAN],
        "last": flat[..., MEDIAN],
        "truth": truth,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def summary(rows: pd.DataFrame) -> dict[str, float]:
    return {
        "forecasts": len(rows),
        "relative_wis": rows["score"].sum() / rows["flat"].sum(),
        "held_50": rows["held_50"].mean(),
        "held_90": rows["held_90"].mean(),
    }


def by_other_models(weeks: pd.Series) -> dict[str, Floats]:
    """The next four weeks by the renewal, gamma and growth models, from counts spread over days."""
    days = pd.date_range(weeks.index[0], periods=7 * len(weeks))
    daily = pd.Series(weeks.to_numpy().repeat(7) / 7, days)
    rt = estimate_rt(daily, masked=False).set_index("date")["mean"]
    ahead = forecast_rt(rt).dropna(subset="mean")
    drift = np.interp(np.arange(1, 29), [0, *ahead["lag_days"]], [rt.iloc[-1], *ahead["mean"]])
    weights, found = discretise(4.8, 2.3)[1:30], {}
    for name, path in {"renewal": np.full(28, rt.iloc[-1]), "gamma": drift}.items():
        cases = list(daily)
        for value in path:
            cases.append(value * weights @ cases[: -len(weights) - 1 : -1])
        found[name] = np.reshape(cases[-28:], (4, 7)).sum(axis=1)
    wave = daily[weeks.tail(26).rolling(3, center=True).mean().idxmin() :]
    fit, found["growth"] = fit_growth(wave), np.full(4, weeks.iloc[-1])
    if np.isfinite([fit.r, fit.q, fit.alpha, fit.k, fit.c0]).all():
        times = len(fit.fitted) - 1 + 7 * np.arange(5)
        found["growth"] = np.diff(richards_curve(times, fit.r, fit.q, fit.alpha, fit.k, fit.c0))
    return found


def design() -> None:
    for title, counts, years in (
        ("2017 to 2019", states_before_covid(), [2017, 2018, 2019]),
        ("2023", states()[:"2023"], [2023]),
    ):
        models = list(fits(counts, years, 13))
        members = {"ensemble": None, **{name: {name: 1.0} for name in ("pooled", "own")}}
        members |= {"boosted": {"boosted": 1.0}} if models[0][0].trees else {}
        rows = {
            name: pd.concat(
                scored(counts, replace(m, members=own or m.members), r) for m, r in models
            )
            for name, own in members.items()
        }
        show(title, pd.DataFrame({name: summary(own) for name, own in rows.items()}).T)
        some = rows["ensemble"].query("at % 9 == 0 and place in @counts.columns[::3]")
        some = some.sort_values(["at", "place", "horizon"])
        others = [
            by_other_models(counts[p].iloc[at - 51 : at + 1])
            for (at, p), _ in some.groupby(["at", "place"])
        ]
        medians = pd.concat(map(pd.DataFrame, others)).assign(ensemble=some["median"].to_numpy())
        truth, flat = some["truth"].to_numpy(), (some["last"] - some["truth"]).abs().sum()
        blended = medians.mul(0.25).add(0.75 * medians["ensemble"], axis=0)
        errors = {"alone": medians, "as a quarter of the ensemble": blended}
        errors = {name: own.sub(truth, axis=0).abs().sum() / flat for name, own in errors.items()}
        show(f"{title}: error of {len(some)} medians, over the baseline's", pd.DataFrame(errors))


def belo_horizonte() -> pd.DataFrame:
    """Each Monday of a year, from the nowcast of the records that had been entered by then."""
    with tempfile.TemporaryDirectory() as folder:
        path = data_folder() / "srag/belo-horizonte-2020-2022.csv.gz"
        file = read_srag(path, Path(folder), IngestOptions(), source="")
        cases = pd.read_parquet(file.cases, columns=["onset_date", "entry_date"]).apply(
            pd.to_datetime
        )

    def weekly(rows: pd.DataFrame) -> pd.DataFrame:
        weeks = rows.groupby("onset_date").size().resample("W-SUN", closed="left", label="left")
        return weeks.sum().to_frame("BR").astype(float)

    final, found = weekly(cases), []
    for monday in pd.date_range("2020-11-02", "2021-12-27", freq="7D"):
        origin = monday - pd.Timedelta(days=8)
        counts = (
            weekly(cases[cases["entry_date"] <= monday]).reindex(final[:origin].index).fillna(0)
        )
        nowcast = estimate_nowcast(cases, as_of=monday.date()).weeks
        history = History.of(counts, History.final(counts).why, nowcast)
        settled = history.expected.where(history.reported >= 0.9 * history.expected - 0.5)
        frames = (history.expected, history.missing * history.log_sd)
        windows, errors = (windows_of(frame.to_numpy())[-1:] for frame in frames)
        model = Model.fit(settled, np.zeros(1, dtype=int))
        quantiles = model.predict(windows, np.nan_to_num(errors), history.weeks[-1:])
        truth = final[origin:].to_numpy()[1:5, None]
        found.append(_rows(quantiles, flat_baseline(windows), truth))
    return pd.concat(found)


def score() -> None:
    counts, years = states()[:"2025"], [2024, 2025]
    together = pd.concat(scored(counts, *fit) for fit in fits(counts, years, 4))
    alone = pd.concat(
        scored(counts[[uf]], *fit) for uf in counts for fit in fits(counts[[uf]], years, 13)
    )
    smooth = counts.rolling(3, center=True).mean().reset_index(drop=True)
    peaks = pd.DataFrame({year: smooth[counts.index.year == year].idxmax() for year in years}).T
    target = together["at"] + together["horizon"]
    near = np.any(
        [
            (target - together["place"].map(peaks.loc[y])).abs() <= WEEKS_AROUND_A_PEAK
            for y in years
        ],
        axis=0,
    )
    parts = {
        "states together": together,
        **{f"  {h} week(s) ahead": rows for h, rows in together.groupby("horizon")},
        "  around peaks": together[near],
        "  other weeks": together[~near],
        "each state alone": alone,
        "Belo Horizonte, real delays": belo_horizonte(),
    }
    show("2024 and 2025", pd.DataFrame({name: summary(rows) for name, rows in parts.items()}).T)
    for name, rows in {"together": together, "alone": alone}.items():
        sums = rows.groupby("place")[["score", "flat"]].sum()
        ratio = sums["score"] / sums["flat"]
        print(f"{name}: mean of the states' ratios {ratio.mean():.3f}, {(ratio < 1).sum()} under 1")


if __name__ == "__main__":
    {"design": design, "score": score}[sys.argv[1]]()
