"""One record per simulated patient, with a place, an age, an outcome and a day of entry."""

from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.sample import scenario
from epi_pipeline.sample.epidemic import DAYS, Component

AGE_GROUPS = np.array(["0-4", "5-19", "20-59", "60+"])
SHARE_WITHOUT_AGE = SHARE_WITHOUT_MUNICIPALITY = 0.002
SHARE_TREATED_IN_LARGEST_CITY = 0.3

# Vaccines take this much off COVID-19's fatality, over the year that follows their start.
FATALITY_AVERTED = 0.4


def draw_records(
    places: pd.DataFrame, parts: list[Component], rng: np.random.Generator
) -> pd.DataFrame:
    """Every patient who falls ill up to the extraction day, whenever the record is entered."""
    records = pd.concat([_draw(places, part, rng) for part in parts])
    records = records.sort_values("entry_date", kind="stable", ignore_index=True)
    records.insert(0, "record", np.arange(len(records)))
    return records


def known_on(records: pd.DataFrame, day: date) -> pd.DataFrame:
    """The records as an extract of that day holds them: no later entry, and no later outcome."""
    last = pd.Timestamp(day)
    known = records[records["entry_date"] <= last].reset_index(drop=True)
    for column in ("death_date", "discharge_date"):
        known[column] = known[column].where(known[column] <= last)
    return known


def _draw(places: pd.DataFrame, part: Component, rng: np.random.Generator) -> pd.DataFrame:
    counts = rng.poisson(part.expected)
    day, place = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(places))
    n, onset = len(day), pd.Series(DAYS[day])
    uf = places["uf"].iloc[place].reset_index(drop=True)
    home = places["municipality"].iloc[place].reset_index(drop=True)
    largest_city = places.sort_values("population").groupby("uf")["municipality"].last()

    def later(mean: "float | pd.Series[float]", shape: float) -> "pd.Series[pd.Timestamp]":
        return onset + pd.to_timedelta(np.rint(rng.gamma(shape, mean / shape, n)), unit="D")

    group = rng.choice(len(AGE_GROUPS), n, p=scenario.AGE_SHARES[part.agent])
    bounds = np.array(scenario.AGE_BOUNDS)
    age = pd.Series(rng.integers(bounds[group], bounds[group + 1]), dtype="Int64")
    aged = rng.random(n) >= SHARE_WITHOUT_AGE
    dies = rng.random(n) < _fatality(part.agent, group, onset)
    return pd.DataFrame(
        {
            "municipality": home.where(rng.random(n) >= SHARE_WITHOUT_MUNICIPALITY),
            "uf": uf,
            "notified_in": home.where(
                rng.random(n) >= SHARE_TREATED_IN_LARGEST_CITY, uf.map(largest_city)
            ),
            "onset_date": onset,
            "entry_date": later(uf.map(scenario.MEAN_DELAY_DAYS), scenario.DELAY_SHAPE),
            "death_date": later(scenario.MEAN_DAYS_TO_DEATH, 4).where(dies),
            "discharge_date": later(14.0, 4).where(~dies),
            "age": age.where(aged),
            "age_group": np.where(aged, AGE_GROUPS[group], "unknown"),
            "agent": part.agent,
            "origin": part.origin,
        }
    )


def _fatality(agent: str, group: np.ndarray, onset: "pd.Series[pd.Timestamp]") -> np.ndarray:
    if agent != "covid":
        return np.take(scenario.OTHER_FATALITY, group)
    years = (onset - pd.Timestamp(scenario.VACCINATION_START)).dt.days.to_numpy() / 365
    averted = FATALITY_AVERTED * np.clip(years, 0, 1)
    return np.asarray(np.take(scenario.COVID_FATALITY, group) * (1 - averted))
