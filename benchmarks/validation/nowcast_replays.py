"""Real and simulated reports to replay the nowcast on, each with the days on which it is run."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL, STATES
from epi_pipeline.settings.base import Series

CHANGED_TO = pd.Timestamp("2024-06-29")


@dataclass(frozen=True)
class Replay:
    """`places` are those of `column` that are scored. The model was designed on the days
    up to `early_to`, so the later ones are also scored apart.
    """

    title: str
    cases: pd.DataFrame
    column: str
    places: list[str]
    days: pd.DatetimeIndex
    early_to: str = "2000-01-01"
    series: Series = "srag"


def belo_horizonte(shared: Path, series: Series = "srag", weekday: str = "SAT") -> Replay:
    """Real days of entry. The replay stops 15 weeks before the file does, so the truth is in."""
    rows = pd.read_csv(shared / "data/srag/belo-horizonte-2020-2022.csv.gz", sep=";")
    cases = pd.DataFrame(
        {
            "onset_date": pd.to_datetime(rows["DT_SIN_PRI"]),
            "entry_date": pd.to_datetime(rows["DT_DIGITA"]),
            "agent": np.where(rows["CLASSI_FIN"] == 5, "covid", "other"),
            "uf": "MG",
            "municipality": "3106200",
            "cases": 1,
        }
    )
    days = pd.date_range("2020-04-25", "2021-12-20", freq=f"W-{weekday}")
    title = f"Belo Horizonte, {series}, as of each {days[0]:%A}"
    early = "2021-02-20" if (series, weekday) == ("srag", "SAT") else "2000-01-01"
    return Replay(title, cases, "municipality", ["3106200"], days, early, series)


def state_extracts(shared: Path) -> Replay:
    """What each extract added or withdrew is entered on its week's Monday.

    Onsets start with the first extract, since the delays of earlier ones are not known.
    """
    rows = _extracts(shared)
    rows = rows[rows["uf"].isin(STATES) & (rows["date"] >= "2020-06-21")]
    known = rows.pivot_table("srag", ["uf", "date"], "vintage", aggfunc="sum", fill_value=0)
    added = known.diff(axis=1).fillna(known).stack().rename("cases").reset_index()
    added = added[added["cases"] != 0]
    monday = added["vintage"] - pd.to_timedelta(added["vintage"].dt.day_of_week, unit="D")
    cases = added.assign(onset_date=added["date"], entry_date=monday)
    days = pd.date_range("2020-09-14", "2021-05-03", freq="W-MON")
    return Replay("27 states, srag, as of each extract", cases, "uf", [*STATES], days, "2020-12-21")


def season_files(shared: Path) -> Replay:
    """Real weekly counts of the states from 2022 to 2025, with simulated days and delays."""
    records = runpy.run_path(str(shared / "tools/expand_seasons.py"))["all_cases"]()
    cases = records.groupby(["uf", "onset", "entry"]).size().rename("cases").reset_index()
    dates = {f"{name}_date": pd.to_datetime(cases[name], unit="D") for name in ("onset", "entry")}
    cases = cases[["uf", "cases"]].assign(**dates)
    days = pd.date_range("2022-09-05", "2025-09-29", freq="W-MON")
    title = "The season files: Brazil and 27 states, srag, as of each Monday"
    return Replay(title, cases, "uf", [BRAZIL, *STATES], days, "2023-12-31")


def small_places(shared: Path) -> Replay:
    """Real onsets in Minas Gerais, with simulated delays: those of Belo Horizonte in that week."""
    real = belo_horizonte(shared).cases.dropna().sort_values("onset_date")
    delays = (real["entry_date"] - real["onset_date"]).to_numpy()
    counts = pd.read_parquet(shared / "data/counts/srag_municipality_daily_age_to_2021_08.parquet")
    counts = counts[counts["uf"] == "MG"].dropna(subset="ibge6")
    counts = counts.loc[counts.index.repeat(counts["srag"])]
    codes = {int(code[:6]): code for code in builtin_municipalities()["municipality"]}
    onset = pd.to_datetime(counts["date"]).clip(lower=real["onset_date"].min())
    first, last = (real["onset_date"].searchsorted(onset + pd.Timedelta(days=d)) for d in (-3, 4))
    entry = onset + delays[np.random.default_rng(0).integers(first, last)]
    place = counts["ibge6"].astype(int).map(codes)
    cases = pd.DataFrame({"onset_date": onset, "entry_date": entry, "municipality": place})
    cases = cases.assign(uf="MG", cases=1).reset_index(drop=True)
    sizes = cases["municipality"].value_counts()
    places = sorted(sizes.index[sizes.between(100, 2000)])
    days = pd.date_range("2020-06-06", "2021-06-05", freq="4W-SAT")
    title = f"{len(places)} towns of Minas Gerais with 100 to 2,000 cases, simulated delays"
    return Replay(title, cases, "municipality", places, days, "2020-11-30")


def changed(change: str, mean_delay: float, weeks: int, seed: int) -> pd.DataFrame:
    """Simulated: 100 cases a day for a year, with something changed in the last weeks."""
    random = np.random.default_rng([seed, weeks])
    onset = np.arange(-363, 1).repeat(random.poisson(100, 364))
    delay, recent = mean_delay * random.lognormal(-0.32, 0.8, len(onset)), onset > -7 * weeks
    if change == "delays double":
        delay *= 1 + recent
    elif change == "delays halve":
        delay /= 1 + recent
    elif change == "cases halve":
        kept = ~recent | (random.random(len(onset)) < 0.5)
        onset, delay = onset[kept], delay[kept]
    days = pd.DataFrame({"onset_date": onset, "entry_date": onset + delay.astype(int)})
    counts = days.value_counts().rename("cases").reset_index()
    return counts.assign(**{c: CHANGED_TO + pd.to_timedelta(counts[c], unit="D") for c in days})


def national_completeness(shared: Path) -> pd.DataFrame:
    """The median share of a week that an extract holds, by the age of the week's last day."""
    totals = _extracts(shared).drop(columns="uf").groupby(["vintage", "date"]).sum()
    extracts = totals.index.unique("vintage")
    rows = {}
    for age in range(7, 78, 7):
        shares = []
        for day in extracts[:40]:
            week = slice(day - pd.Timedelta(days=age + 6), day - pd.Timedelta(days=age))
            shares.append(
                totals.loc[day].loc[week].sum() / totals.loc[extracts[-1]].loc[week].sum()
            )
        rows[age] = pd.DataFrame(shares).median()
    return pd.DataFrame(rows)


def _extracts(shared: Path) -> pd.DataFrame:
    rows = pd.read_parquet(
        shared / "data/counts/srag_state_daily_vintages_2020_06_to_2021_08.parquet"
    )
    return rows.assign(date=pd.to_datetime(rows["date"]), vintage=pd.to_datetime(rows["vintage"]))
