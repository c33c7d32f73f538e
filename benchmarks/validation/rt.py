"""Scores the adjusted Rt on seeds and days that played no part in its design.

EPI_SHARED=FOLDER python benchmarks/validation/rt.py [PART ...]

The parts are known, replays, viruses, forecasts and outbreaks.
"""

import runpy
import sys
from dataclasses import replace

import nowcast
import nowcast_replays as replays
import numpy as np
import pandas as pd
import real_counts
import rt_simulated as simulated
import rt_towns as towns
from nowcast import NOWCAST, RT
from real_counts import show

from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.horizon import known_by
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt.adjusted import estimate_rt_adjusted
from epi_pipeline.methods.rt.adjusted.places import Places
from epi_pipeline.methods.rt.places import rt_of_places
from epi_pipeline.methods.trends import estimate_trends
from epi_pipeline.settings.base import AGENTS

# The design used seeds under 100, and the real counts of municipalities to April 2021.
SEEDS = range(1000, 1040)
FORECAST_DAYS = pd.date_range("2021-05-08", "2022-10-31", freq="6W-SAT")
# Cori's first days are a warm-up, and its last window is centred three days before the end.
SCORED = slice(20, -3)


def _known(course: str, level: float, *, branching: bool = False) -> dict[str, float]:
    counts, truth = simulated.series(course, level, SEEDS, branching=branching)
    adjusted, cori = (f(counts, masked=False) for f in (estimate_rt_adjusted, estimate_rt))
    weekly = estimate_rt_adjusted(counts[:238].resample("7D").sum(), masked=False)
    scores = {}
    for name, rows, days, true in (
        ("adjusted", adjusted, SCORED, truth[:, SCORED]),
        ("Cori", cori, slice(16, None), truth[:, SCORED]),
        ("weekly", weekly, slice(3, None), truth[:, 24:238:7]),
        ("newest", adjusted, slice(-1, None), truth[:, -1:]),
    ):
        mean, low, high = (
            rows[column].to_numpy().reshape(len(truth), -1)[:, days]
            for column in ("mean", "q025", "q975")
        )
        scores[f"held, {name}"] = ((low <= true) & (true <= high)).mean()
        scores[f"error, {name}"] = np.abs(mean - true).mean()
    return scores


def known() -> None:
    cases = [(course, level) for course in simulated.COURSES for level in simulated.LEVELS]
    rows = pd.DataFrame({case: _known(*case) for case in cases}).T
    chance = {c: _known(*c, branching=True) for c in cases if c[1] >= 30}
    for title, table in (
        ("Known Rt, by cases a day", rows.groupby(level=1).mean()),
        ("By course", rows.groupby(level=0).mean()),
        ("Each", rows),
        ("Chance cases infect others too", pd.DataFrame(chance).T.groupby(level=1).mean()),
    ):
        show(title, table.assign(ratio=table["error, adjusted"] / table["error, Cori"]))


def _replay(replay: replays.Replay) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The newest Rt of each method and the trends, beside what they became."""
    final = nowcast.daily(replay, replay.cases, replay.cases["onset_date"].max())[:-30]
    logs = np.log(nowcast.weekly(final) + 0.5)
    became = {"adjusted": estimate_rt_adjusted(final), "Cori": estimate_rt(final)}
    newest, trends = [], []
    for day in replay.days:
        cases = known_by(replay.cases, day.date())
        result = estimate_nowcast(cases, NOWCAST, as_of=day.date(), series=["srag"])
        counts = nowcast.daily(replay, cases, day)
        grid = Grid.of(result.weeks, result.completeness, counts.columns)
        parts = zip(*Places(counts, {}, grid, RT, NOWCAST, "srag").estimates(), strict=True)
        adjusted, trend = map(pd.concat, parts)
        covered = np.ones(counts.shape, dtype=bool)
        cori = pd.concat(rt_of_places(counts, covered, grid, RT, "srag", 0.05))
        for method, rows in ("Cori", cori), ("adjusted", adjusted):
            last = rows.dropna(subset="mean").groupby("place").tail(1)
            both = last.merge(became[method], on=["place", "date"], suffixes=("", "_final"))
            newest.append(both[day - both["date"] < pd.Timedelta(weeks=2)].assign(method=method))

        own = estimate_trends(grid, NOWCAST).set_index(["place", "weeks"])["growth_rate"]
        trend = trend.query("status == 'ok'").join(own.rename("slope"), on=["place", "weeks"])
        growth = adjusted.pivot(index="date", columns="place", values="growth_rate")
        spans = list(trend[["place", "start_date", "end_date"]].itertuples(index=False))
        week = pd.Timedelta(weeks=1)
        trends.append(
            trend.assign(
                rt=trend["place"].map(last.set_index("place")["mean"]),
                curve=[growth[place][start:end].mean() for place, start, end in spans],
                past=[_slope(logs[place][start:end]) for place, start, end in spans],
                present=[_slope(logs[p][end - 2 * week : end + 2 * week]) for p, _, end in spans],
            )
        )
    return pd.concat(newest).dropna(subset="mean_final"), pd.concat(trends).dropna(subset="slope")


def _slope(logs: pd.Series) -> float:
    return float(np.polyfit(7 * np.arange(len(logs)), logs, 1)[0])


def replayed() -> None:
    shared = real_counts.data_folder().parent
    for load in (replays.belo_horizonte, replays.season_files, replays.state_extracts):
        replay = load(shared)
        newest, trends = _replay(replace(replay, days=replay.days[replay.days > replay.early_to]))
        miss = newest["mean"] - newest["mean_final"]
        scores = {
            "bias": miss,
            "error": miss.abs(),
            "error of Rt = 1": (newest["mean_final"] - 1).abs(),
            "held": newest["mean_final"].between(newest["q025"], newest["q975"]),
            "bias in Brazil": miss.where(newest["place"] == "BR"),
            "error in Brazil": miss.abs().where(newest["place"] == "BR"),
        }
        table = pd.DataFrame({k: v.to_numpy() for k, v in scores.items()}).astype(float)
        by_method = table.groupby(newest["method"].to_numpy())
        title = f"{replay.title}, after {replay.early_to}"
        show(title, by_method.mean().assign(estimates=by_method.size()))
        side = np.sign(trends["growth_rate"]) * (trends["trend"] != "stable")
        errors = {
            f"{name} vs {truth}": (trends[name] - trends[truth]).abs().to_numpy() * 100
            for truth in ("past", "present")
            for name in ("slope", "curve", "growth_rate")
        }
        errors["turning"] = trends["turning"].to_numpy(float)
        errors["against Rt"] = (side * (trends["rt"] - 1) < 0).to_numpy(float)
        show(
            "Growth rates: errors in % a day",
            pd.DataFrame(errors).groupby(trends["weeks"].to_numpy()).mean(),
        )


def viruses() -> None:
    """Brazil's series of the season files, whose simulated results and classifications lag."""
    tool = runpy.run_path(str(real_counts.data_folder().parent / "tools/expand_seasons.py"))
    records = tool["all_cases"]().query("epi_year >= 2023")
    records["influenza"] = records["influenza_a"] | records["influenza_b"]

    def released(day: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
        number = (day - pd.Timestamp(0)).days
        rows = records[records["entry"] <= number]
        closed, result = rows["closed"] <= number, rows["result"] <= number
        found = [rows["sars_cov_2"] & closed, rows["influenza"] & closed, rows["rsv"] & result]
        cases = rows[["onset", "entry"]].assign(
            agent=np.select(found, range(3), 3),
            classified=closed | found[2],
            has_result=result.astype(float).where(rows["tested"]),
        )
        cases = cases.value_counts(dropna=False).rename("cases").reset_index()
        cases["agent"] = np.array([*AGENTS, "unknown"])[cases["agent"]]
        for name in ("onset", "entry"):
            cases[f"{name}_date"] = pd.to_datetime(cases[name], unit="D")
        counts = cases.groupby(["onset_date", "agent"])["cases"].sum().unstack()
        return cases, counts.reindex(pd.date_range(counts.index[0], day)).fillna(0)

    final = released(pd.Timestamp("2026-06-01"))[1][:"2025-12-01"]
    became = {s: estimate_rt_adjusted(final[s], series=s).set_index("date")["mean"] for s in AGENTS}
    rows = []
    for day in pd.date_range("2024-01-08", "2025-09-29", freq="3W-MON"):
        cases, counts = released(day)
        result = estimate_nowcast(cases, NOWCAST, as_of=day.date(), series=AGENTS)
        for series in AGENTS:
            own = (t[t["series"] == series] for t in (result.weeks, result.completeness))
            grid, brazil = Grid.of(*own, pd.Index(["BR"])), counts[series].to_frame("BR")
            rt, _ = next(Places(brazil, {}, grid, RT, NOWCAST, series).estimates())
            now = rt.dropna(subset="mean").iloc[-1]
            later = became[series][now["date"]]
            miss, held = now["mean"] - later, now["q025"] <= later <= now["q975"]
            rows.append((series, miss, abs(miss), abs(later - 1), float(held)))
    table = pd.DataFrame(rows, columns=["series", "bias", "error", "error of Rt = 1", "held"])
    show(f"Brazil by virus, {len(rows) // 3} releases", table.groupby("series").mean())


def forecasts() -> None:
    rows = towns.forecasts(*towns.real_places(), FORECAST_DAYS)
    title = f"Next week's cases: {len(rows):,} forecasts. The last columns go by weekly cases"
    show(title, towns.score_forecasts(rows))


def outbreaks() -> None:
    show("Days until an outbreak shows", towns.outbreaks(SEEDS))


if __name__ == "__main__":
    PARTS = {
        "known": known,
        "replays": replayed,
        "viruses": viruses,
        "forecasts": forecasts,
        "outbreaks": outbreaks,
    }
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
