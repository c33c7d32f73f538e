"""Replays the nowcast week by week, and scores it, its Rt and its trends against what came later.

EPI_SHARED=FOLDER python benchmarks/validation/nowcast.py
"""

import os
from itertools import product
from pathlib import Path

import nowcast_replays as replays
import numpy as np
import pandas as pd
from nowcast_replays import Replay

from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.horizon import known_by
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt.estimate import fit_windows
from epi_pipeline.methods.rt.tail import correct_tail
from epi_pipeline.methods.trends import estimate_trends
from epi_pipeline.methods.weeks import week_start
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.settings.rt import RtOptions

NOWCAST, RT = NowcastOptions(), RtOptions()
RT_AGES = (0, 7, 14, 21)


def daily(replay: Replay, cases: pd.DataFrame, last: pd.Timestamp) -> pd.DataFrame:
    """Days by places."""
    if replay.series != "srag":
        cases = cases[cases["agent"] == replay.series]
    counts = cases.groupby(["onset_date", replay.column])["cases"].sum().unstack()
    counts[BRAZIL] = counts.sum(axis=1)
    days = pd.date_range(replay.cases["onset_date"].min(), last)
    return counts.reindex(index=days, columns=replay.places).fillna(0).clip(lower=0)


def weekly(counts: pd.DataFrame) -> pd.DataFrame:
    return counts.resample("W-SUN", closed="left", label="left").sum()


def chain_ladder(replay: Replay, known: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """The baseline: each place by itself, delays up to 15 weeks, factors from the last 8 weeks."""
    first = pd.Timestamp(week_start(day.date())) - pd.Timedelta(weeks=23)
    known = known[(known["onset_date"] >= first) & known[replay.column].isin(replay.places)]
    if replay.series != "srag":
        known = known[known["agent"] == replay.series]
    week = (known["onset_date"] - first).dt.days // 7
    age = 23 - week - (day - known["entry_date"]).dt.days // 7
    triangle = np.zeros((len(replay.places), 24, 24))
    place = pd.Index(replay.places).get_indexer(known[replay.column])
    np.add.at(triangle, (place, week, age), known["cases"])
    triangle = triangle.cumsum(axis=2)
    estimates = triangle[:, :, -1].copy()
    for j in range(1, 16):
        before, after = triangle[:, 16 - j : 24 - j, j - 1 : j + 1].sum(axis=1).T
        estimates[:, 24 - j :] *= np.where(before > 0, after / np.maximum(before, 1), 1)[:, None]
    return pd.DataFrame(estimates.T, pd.date_range(first, periods=24, freq="7D"), replay.places)


def at(table: pd.DataFrame, dates: pd.Series, places: pd.Series) -> np.ndarray:
    return table.to_numpy()[table.index.get_indexer(dates), table.columns.get_indexer(places)]


def run(replay: Replay) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The newest four whole weeks, Rt and trends of every replay, beside the final figures."""
    final = daily(replay, replay.cases, replay.cases["onset_date"].max())
    final_weeks, final_rt = weekly(final), estimate_rt(final, RT)
    weeks, rts, trends = [], [], []
    for day in replay.days:
        saturday = pd.Timestamp(week_start(day.date() + pd.Timedelta(days=1))) - pd.Timedelta(
            days=1
        )
        known = known_by(replay.cases, day.date())
        result = estimate_nowcast(known, NOWCAST, as_of=day.date(), series=[replay.series])
        rows = result.weeks[result.weeks["place"].isin(replay.places)]
        rows = rows.assign(age=(saturday - rows["week_start"]).dt.days // 7, day=day)
        rows = rows[rows["age"].between(0, 3)]
        where = rows["week_start"], rows["place"]
        baseline = at(chain_ladder(replay, known, day), *where)
        weeks.append(rows.assign(final=at(final_weeks, *where), chain_ladder=baseline))

        grid = Grid.of(result.weeks, result.completeness, pd.Index(replay.places))
        windows = fit_windows(daily(replay, known, day), RT, replay.series)
        wanted = windows.dates.isin([day - pd.Timedelta(days=age) for age in RT_AGES])
        raw = windows.rows(wanted, masked=False)["mean"]
        correct_tail(windows, grid, RT, replay.series, NOWCAST.min_share_reported)
        rows = windows.rows(wanted).assign(raw=raw, day=day)
        rows = rows.merge(final_rt, on=["place", "date"], suffixes=("", "_final"))
        rts.append(rows.assign(age=(day - rows["date"]).dt.days))

        rows = estimate_trends(grid, NOWCAST).query("status == 'ok'")
        slopes = [
            np.polyfit(7 * np.arange(row.weeks), np.log(counts + 0.5), 1)[0]
            for row in rows.itertuples()
            for counts in [final_weeks[row.place][row.start_date : row.end_date]]
        ]
        trends.append(rows.assign(final=slopes, day=day))
    return pd.concat(weeks), pd.concat(rts), pd.concat(trends)


def score_weeks(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows[rows["estimate"].notna()]
    errors = {
        name: (given[name] - given["final"]).abs() / given["final"].clip(lower=1)
        for name in ("reported", "chain_ladder", "estimate")
    }
    scores = pd.DataFrame(errors).groupby(given["age"]).median().add_prefix("median error, ")
    inside = given["final"].between(given["q05"], given["q95"])
    scores["inside the 90% interval"] = inside.groupby(given["age"]).mean()
    scores["estimated"] = rows["estimate"].notna().groupby(rows["age"]).mean()
    return scores.rename_axis("weeks before the newest").T


def score_rt(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["mean_final"].notna()]
    given = rows[rows["mean"].notna()]
    above, sure = given["mean_final"] > 1, ~given["p_above_1"].between(0.025, 0.975)
    wrong = (given["mean"] > 1) != above
    scores = pd.DataFrame(
        {
            "wrong side of 1, uncorrected": (given["raw"] > 1) != above,
            "wrong side of 1, corrected": wrong,
            "wrong, and 1 outside the interval": wrong & sure,
            "inside the 95% interval": given["mean_final"].between(given["q025"], given["q975"]),
        }
    )
    means = scores.groupby(given["age"]).mean()
    means["estimated"] = rows["mean"].notna().groupby(rows["age"]).mean()
    return means.rename_axis("Rt, days before the as-of date").T


def score_trends(rows: pd.DataFrame) -> pd.DataFrame:
    grew = (rows["final"] > 0).groupby([rows["weeks"], rows["trend"]]).agg(["mean", "size"])
    text = grew.apply(lambda row: f"{row['mean']:.0%} of {row['size']:.0f}", axis=1).unstack()
    inside = rows["final"].between(rows["growth_rate_q05"], rows["growth_rate_q95"])
    text["inside 90%"] = inside.groupby(rows["weeks"]).mean()
    return text.rename_axis(index="weeks", columns="truly grew, when called")


def score_changes() -> pd.DataFrame:
    """The newest week, where a change began 2, 3, 4 or 6 weeks ago. No seed is of the design."""
    rows, changes = [], ("none", "delays double", "delays halve", "cases halve")
    for change, delay, weeks, seed in product(changes, (7, 14), (2, 3, 4, 6), range(100, 105)):
        cases = replays.changed(change, delay, weeks, seed)
        week = estimate_nowcast(cases, as_of=replays.CHANGED_TO.date()).weeks.iloc[-1]
        final = cases["cases"][cases["onset_date"] >= week["week_start"]].sum()
        held = float(week["q05"] <= final <= week["q95"])
        rows.append((change, delay, week["estimate"] / final, held, float(week["status"] == "ok")))
    table = pd.DataFrame(rows, columns=["change", "mean delay", "of the truth", "inside", "ok"])
    return table.groupby(["change", "mean delay"], sort=False).mean()


def show(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.1%}".format), end="\n\n")


def report(replay: Replay) -> None:
    weeks, rts, trends = run(replay)
    early = weeks["day"] <= replay.early_to
    print(f"== {replay.title}: {len(replay.days)} replays\n")
    show(score_weeks(weeks))
    if early.any():
        print(f"Only after {replay.early_to}:")
        show(score_weeks(weeks[~early]))
    show(score_rt(rts))
    show(score_trends(trends))


def main() -> None:
    shared = Path(os.environ["EPI_SHARED"])
    print("== Simulated changes\n")
    show(score_changes())
    report(replays.belo_horizonte(shared))
    report(replays.belo_horizonte(shared, weekday="MON"))
    report(replays.belo_horizonte(shared, "covid"))
    report(replays.state_extracts(shared))
    report(replays.small_places(shared))
    print("== Brazil: the share of a week that an extract holds, by days since its end\n")
    show(replays.national_completeness(shared))


if __name__ == "__main__":
    main()
