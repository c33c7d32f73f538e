"""Records to replay the early warning on: a simulated Paraná, and the real counts of 2020-21.

A record has `place` (a position among the places), `day` and `entered` (days from 1970), and a
flag for each series but `srag`.
"""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.validation.real_counts import DETAILED, data_folder
from epi_pipeline.geography.builtin import builtin_municipalities

VINTAGES = "srag_state_daily_vintages_2020_06_to_2021_08.parquet"
SEASONS = "seasons/state_weekly_2020_2026.parquet"
FIRST_DAY, LAST_DAY = "2023-01-01", "2025-12-27"
# Cascavel and Irati are given round populations and the state's risk, to plant outbreaks in.
CITY, TOWN = "4104808", "4110706"
# Each series' greatest share of the cases, and the day of the year on which it has that.
PEAKS = {"covid": (0.2, 50), "influenza": (0.3, 150), "rsv": (0.4, 130)}


@cache
def parana() -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """Its municipalities, and its real weekly cases as a smooth curve by day."""
    places = builtin_municipalities().query("uf == 'PR'").set_index("municipality").sort_index()
    places.loc[[CITY, TOWN], "population"] = 300_000, 50_000
    weeks = pd.read_parquet(data_folder() / SEASONS).query("uf == 'PR'")
    weeks = weeks[weeks["vintage_week"] == weeks["vintage_week"].max()]
    days = day_numbers(pd.date_range(FIRST_DAY, LAST_DAY).to_series())
    curve = np.interp(days, day_numbers(weeks["week_start"]) + 3, weeks["reported"] / 7)
    return places, pd.Series(curve, days)


class Simulation:
    """Paraná's curve, spread over towns that differ for good in their risk and in their delays.

    Delays are lognormal around a week, and nobody types at weekends. In a `rough` one, each
    town's risk also varies by 30% from week to week, and once a year each town enters nothing
    for three to eight weeks, and then all of it on one day.
    """

    def __init__(self, seed: int, rough: bool) -> None:
        self.places, curve = parana()
        self.random = random = np.random.default_rng(seed)
        self.days, towns = curve.index.to_numpy(), len(self.places)
        risk = random.lognormal(-0.125, 0.5, towns)
        risk[self.places.index.isin([CITY, TOWN])] = 1
        people = self.places["population"].to_numpy(float)
        self.mean = np.outer(curve, risk * people / people.sum())
        self._log_delay = random.normal(2.0, 0.4, towns)
        self._stop = random.integers(0, 364, towns)
        self._pause = random.integers(21, 57, towns) * rough
        if rough:
            self.mean *= random.gamma(1 / 0.09, 0.09, (len(curve) // 7, towns)).repeat(7, axis=0)
        self.records = self._draw(self.mean)

    def outbreak(self, town: str, start: int, times: float) -> pd.DataFrame:
        """The records that are added if the town has that many times its cases from `start`."""
        inside = np.outer(self.days >= start, self.places.index == town)
        return self._draw(self.mean * inside * (times - 1))

    def _draw(self, mean: np.ndarray) -> pd.DataFrame:
        counts, random = self.random.poisson(mean), self.random
        at, place = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), mean.shape[1])
        day = self.days[at]
        entered = day + random.lognormal(self._log_delay[place], 0.85).astype(int)
        entered += np.maximum(self._pause[place] - (entered - self._stop[place]) % 364, 0)
        entered = np.busday_offset(entered.astype("datetime64[D]"), 0, "forward").astype(int)
        records = pd.DataFrame({"place": place, "day": day, "entered": entered})
        records["under_5"] = random.random(len(day)) < 0.4
        point, below = random.random(len(day)), 0.0
        for series, (share, peak) in PEAKS.items():
            chance = share * np.exp(1.5 * (np.cos(2 * np.pi * (day - peak) / 365.25) - 1))
            records[series], below = (below <= point) & (point < below + chance), below + chance
        return records


def day_numbers(dates: pd.Series) -> np.ndarray:
    return pd.to_datetime(dates).to_numpy("datetime64[D]").astype(np.int64)


def real_records() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per case, and the municipalities. Ages are in tens, so `under_5` is under ten.

    The extracts tell how many of a state's cases of each day were in by each week. Which cases
    those were, and the day within the week, are drawn. So are the delays of the cases that came
    before the first extract, from the delays of their state's next two months.
    """
    random, folder = np.random.default_rng(0), data_folder() / "counts"
    places = builtin_municipalities().dropna(subset=["latitude", "population"])
    places = places.set_index("municipality").sort_index()
    rows = pd.read_parquet(folder / DETAILED).dropna(subset="ibge6")
    rows["place"] = pd.Index(places.index.str[:6].astype(int)).get_indexer(rows["ibge6"])
    rows = rows[rows["place"] >= 0]
    row = np.repeat(np.arange(len(rows)), rows["srag"])
    nth = np.arange(len(row)) - np.repeat(rows["srag"].cumsum() - rows["srag"], rows["srag"])
    cases = pd.DataFrame(
        {
            "place": rows["place"].to_numpy()[row],
            "day": day_numbers(rows["date"])[row],
            "covid": nth.to_numpy() < rows["srag_covid"].to_numpy()[row],
            "under_5": rows["age_class"].to_numpy()[row] == 1,
            "entered": 0,
        }
    )
    extracts = pd.read_parquet(folder / VINTAGES)
    extracts["day"], extracts["on"] = map(day_numbers, (extracts["date"], extracts["vintage"]))
    days, entered = cases["day"].to_numpy(), np.zeros(len(cases), np.int64)
    for uf, own in cases.groupby(places["uf"].to_numpy()[cases["place"]]).indices.items():
        known = extracts[extracts["uf"] == uf].pivot_table("srag", "day", "on", "sum", fill_value=0)
        on, known = known.columns.to_numpy(), known.reindex(days[own], fill_value=0).to_numpy()
        shares = np.maximum.accumulate(known / np.maximum(known[:, -1:], 1), axis=1)
        week = np.minimum((shares < random.random((len(own), 1))).sum(axis=1), len(on) - 1)
        earliest = np.maximum(np.where(week > 0, on[week - 1] + 1, 0), days[own])
        entered[own] = random.integers(earliest, np.maximum(on[week], earliest) + 1)
        early, next_months = own[days[own] <= on[0]], own[abs(days[own] - on[0] - 31) <= 30]
        entered[early] = days[early] + random.choice((entered - days)[next_months], len(early))
    return cases.assign(entered=entered), places
