"""One record per simulated patient, with a place, an age, a test, an outcome and a day of entry."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.sample import scenario
from epi_pipeline.sample.epidemic import DAYS, Component

SHARE_WITHOUT_AGE = SHARE_WITHOUT_MUNICIPALITY = 0.002
SHARE_TREATED_IN_LARGEST_CITY = 0.3
SHARE_SUBTYPED = 0.7
IN_ICU_IF_DYING, IN_ICU_OTHERWISE = 0.65, 0.24

# The viruses that have a series. A case of any other has the agent `other`.
AGENTS = {
    "sars_cov_2": "covid",
    "influenza_a": "influenza",
    "influenza_b": "influenza",
    "rsv": "rsv",
}


def draw_records(
    places: pd.DataFrame, parts: Sequence[Component], rng: np.random.Generator
) -> pd.DataFrame:
    """Every patient who falls ill up to the extraction day, or would have but for the vaccine."""
    records = pd.concat([_draw(places, part, rng) for part in parts])
    records = records.sort_values("entry_date", kind="stable", ignore_index=True)
    records.insert(0, "record", np.arange(len(records)))
    return records


def known_on(records: pd.DataFrame, day: date) -> pd.DataFrame:
    """The records as an extract of that day holds them: no later entry, result or outcome."""
    last = pd.Timestamp(day)
    known = records[records["entry_date"] <= last].reset_index(drop=True)
    awaiting = known["result_date"] > last
    for column in ("result_date", "death_date", "discharge_date"):
        known[column] = known[column].where(known[column] <= last)
    return known.assign(
        lab_result=known["lab_result"].mask(awaiting, "awaiting"),
        virus=known["virus"].mask(awaiting),
        subtype=known["subtype"].mask(awaiting),
        with_rhinovirus=known["with_rhinovirus"] & ~awaiting,
        agent=known["agent"].mask(awaiting, "unknown"),
    )


def _draw(places: pd.DataFrame, part: Component, rng: np.random.Generator) -> pd.DataFrame:
    counts = rng.poisson(part.expected)
    day, place = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(places))
    n, onset = len(day), pd.Series(DAYS[day])
    uf = places["uf"].iloc[place].reset_index(drop=True)
    home = places["municipality"].iloc[place].reset_index(drop=True)
    largest_city = places.sort_values("population").groupby("uf")["municipality"].last()

    def wait(mean: "float | pd.Series[float]", shape: float) -> pd.TimedeltaIndex:
        return pd.to_timedelta(np.rint(rng.gamma(shape, mean / shape, n)), unit="D")

    def chance(share: float | np.ndarray) -> np.ndarray:
        return rng.random(n) < share

    band, bounds = rng.choice(len(part.ages), n, p=part.ages), np.array(scenario.AGE_BOUNDS)
    age = pd.Series(rng.integers(bounds[band], bounds[band + 1]), dtype="Int64")
    age = age.mask(chance(SHARE_WITHOUT_AGE))
    groups = pd.cut(age, [-1, 4, 19, 59, np.inf], labels=["0-4", "5-19", "20-59", "60+"])
    dies = chance(np.take(scenario.FATALITY, band) * scenario.CAUSES[part.virus].severity)
    entry = onset + wait(uf.map(scenario.MEAN_DELAY_DAYS).astype(float), scenario.DELAY_SHAPE)
    result = entry + wait(scenario.MEAN_DAYS_TO_RESULT, scenario.DELAY_SHAPE)
    tested = chance(scenario.TESTED)
    found = tested & chance(scenario.FOUND) & (part.virus is not None)
    beside = found & chance(scenario.WITH_RHINOVIRUS) & (part.virus != "rhinovirus")
    return pd.DataFrame(
        {
            "municipality": home.mask(chance(SHARE_WITHOUT_MUNICIPALITY)),
            "uf": uf,
            "notified_in": home.mask(chance(SHARE_TREATED_IN_LARGEST_CITY), uf.map(largest_city)),
            "onset_date": onset,
            "entry_date": entry,
            "result_date": result.where(tested),
            "death_date": (onset + wait(scenario.MEAN_DAYS_TO_DEATH, 4)).where(dies),
            "discharge_date": (onset + wait(14.0, 4)).where(~dies),
            "icu": chance(np.where(dies, IN_ICU_IF_DYING, IN_ICU_OTHERWISE)),
            "age": age,
            "age_group": groups.astype("str").fillna("unknown"),
            "lab_result": np.select([found, tested], ["positive", "negative"], "not_tested"),
            "virus": pd.Series(part.virus, onset.index, "str").where(found),
            "subtype": pd.Series(part.subtype, onset.index, "str").where(
                found & chance(SHARE_SUBTYPED)
            ),
            "with_rhinovirus": beside,
            "agent": np.where(found, AGENTS.get(str(part.virus), "other"), "unknown"),
            "origin": np.where(chance(part.prevented[day, band]), "prevented", part.origin),
        }
    )
