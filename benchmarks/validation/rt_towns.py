"""The adjusted Rt in municipalities: as a forecast of real counts, and in a simulated outbreak."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import real_counts
import rt_simulated as simulated
from scipy import stats

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt.adjusted import estimate_rt_adjusted
from epi_pipeline.methods.rt.adjusted.places import Places
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.settings.rt import RtOptions

# One serial interval for every method, so that only their Rt differs.
OPTIONS = RtOptions(by_virus=False)
HISTORY_DAYS = 280
SIZES = pd.IntervalIndex.from_breaks([0, 3, 11, 50, np.inf], closed="left")


def real_places(states: Sequence[str] = ()) -> tuple[pd.DataFrame, dict[str, str]]:
    """SRAG-COVID cases of municipalities, health regions and states, and the parent of each."""
    towns = builtin_municipalities().set_index("municipality")
    towns = towns[towns["uf"].isin(states or towns["uf"])]
    counts = real_counts.counts_by(real_counts.LONG, "srag_covid", "ibge6")
    counts = counts.reindex(columns=towns.index.str[:6].astype(int), fill_value=0)
    counts = counts.set_axis(towns.index, axis=1)
    sums = [counts.T.groupby(towns[level]).sum().T for level in ("uf", "health_region")]
    parents = (
        towns["health_region"].to_dict() | towns.groupby("health_region")["uf"].first().to_dict()
    )
    return pd.concat([*sums, counts], axis=1), parents


def newest_adjusted(counts: pd.DataFrame, parents: dict[str, str]) -> pd.Series:
    nothing = np.zeros((counts.shape[1], 0))
    last = np.full(counts.shape[1], counts.index[-1].to_datetime64()).astype("datetime64[D]")
    reason = np.full(len(last), "ok", dtype=object)
    grid = Grid(counts.columns, pd.DatetimeIndex([]), *[nothing] * 4, nothing > 0, last, reason)
    parts = Places(counts, parents, grid, OPTIONS, NowcastOptions(), "covid").estimates()
    rows = pd.concat(rt[rt["date"] == counts.index[-1]] for rt, _ in parts)
    return rows.set_index("place")["median"].reindex(counts.columns)


def next_week(counts: pd.DataFrame, rt: np.ndarray) -> np.ndarray:
    """The cases of the next seven days by the renewal equation, if Rt holds."""
    cases = list(counts.to_numpy(float)[-30:])
    for _ in range(7):
        cases.append(rt * (simulated.WEIGHTS[::-1] @ np.array(cases[-30:])))
    return np.sum(cases[-7:], axis=0)


def forecasts(
    counts: pd.DataFrame, parents: dict[str, str], days: pd.DatetimeIndex
) -> pd.DataFrame:
    """For each day and town with a case in the last two weeks: the forecasts, and what came."""
    towns = counts.columns.difference(list(parents.values()))
    states = [parents[parents[town]] for town in towns]
    rows = []
    for day in days:
        known = counts[:day].tail(HISTORY_DAYS)
        adjusted = newest_adjusted(known, parents).fillna(1)
        cori = estimate_rt(known.tail(60), OPTIONS, masked=False).groupby("place").tail(1)
        cori = cori.set_index("place")
        masked = cori["median"].where(cori["status"] == "ok")
        rts = {
            "adjusted": adjusted[towns],
            "Cori": cori["median"][towns],
            "Cori, or the state's if masked": masked[towns].fillna(
                masked[states].set_axis(towns).fillna(1)
            ),
            "the state's Cori": masked[states].fillna(1),
            "the state's adjusted": adjusted[states],
            "Rt of 1": pd.Series(1.0, towns),
        }
        own = known[towns]
        found = pd.DataFrame({name: next_week(own, rt.to_numpy()) for name, rt in rts.items()})
        found["came"] = counts[towns][day:].iloc[1:8].sum().to_numpy()
        found["weekly"] = own.tail(14).sum().to_numpy() / 2
        rows.append(found[found["weekly"] > 0])
    return pd.concat(rows, ignore_index=True)


def score_forecasts(rows: pd.DataFrame) -> pd.DataFrame:
    """Mean absolute error, and minus the log probability under a negative binomial of size 10."""
    expected = rows.drop(columns=["came", "weekly"])
    logs = -stats.nbinom.logpmf(rows[["came"]], 10, 10 / (10 + expected + 0.1))
    logs = pd.DataFrame(logs, columns=expected.columns)
    by_size = logs.groupby(pd.cut(rows["weekly"], SIZES), observed=True).mean().T
    errors = expected.sub(rows["came"], axis=0).abs().mean()
    return pd.concat([errors.rename("error"), logs.mean().rename("log score"), by_size], axis=1)


def outbreaks(seeds: range) -> pd.DataFrame:
    """A town in a flat region of 10 cases a day, watched daily for six weeks from its outbreak.

    It shows when the chance that Rt is above 1 passes 95%. Cori's must also be unmasked.
    """
    rows = []
    dates, start = simulated.DATES[:162], 120
    for usual, rt in (0.3, 2.0), (0.3, 1.5), (1.0, 1.5), (0.3, 1.0), (1.0, 1.0):
        expected = simulated.renewed(np.where(np.arange(len(dates)) >= start, rt, 1.0), usual)
        for seed in seeds:
            random = np.random.default_rng([seed, round(10 * usual), round(10 * rt)])
            town, rest = (
                pd.Series(simulated.observed(mean, random, dates), dates)
                for mean in (expected, np.full(len(dates), 10.0))
            )
            cori = estimate_rt(town).set_index("date")["p_above_1"][dates[start] :].to_numpy()
            adjusted = (
                estimate_rt_adjusted(town[:day], around=(town + rest)[:day])["p_above_1"].iloc[-1]
                for day in dates[start:]
            )
            for method, chances in ("adjusted", adjusted), ("Cori", cori):
                day = next((n for n, chance in enumerate(chances) if chance > 0.95), np.inf)
                cases = town.iloc[start : start + int(min(day, len(dates))) + 1].sum()
                rows.append((usual, rt, method, day + 1, cases, np.isfinite(day)))
    columns = ["cases a day", "Rt", "method", "days", "cases by then", "shown"]
    summary = {"days": "median", "cases by then": "median", "shown": "mean"}
    return pd.DataFrame(rows, columns=columns).groupby(columns[:3], sort=False).agg(summary)
