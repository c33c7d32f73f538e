"""Simulated reports with a known course and known delays."""

from datetime import date

import numpy as np
import pandas as pd

SATURDAY = date(2022, 6, 25)
RECIFE, OLINDA, FORTALEZA = "2611606", "2609600", "2304400"


def reports(level=60, growth=0.0, *, days=364, last=SATURDAY, delay=12, least=0, place=RECIFE):
    """Every case to `last`, typed in or not. `growth` is the daily rate of the last six weeks."""
    random = np.random.default_rng([int(place), days])
    onsets = pd.date_range(end=last, periods=days)
    counts = random.poisson(level * np.exp(growth * np.maximum(np.arange(days) - days + 43, 0)))
    onset = onsets.repeat(counts)
    waits = least + random.gamma(2, delay / 2, len(onset)).astype(int)
    return pd.DataFrame(
        {
            "onset_date": onset,
            "entry_date": onset + pd.to_timedelta(waits, unit="D"),
            "uf": {"26": "PE", "23": "CE"}[place[:2]],
            "municipality": place,
        }
    )


def typed_by(cases, day=SATURDAY):
    return cases[cases["entry_date"] <= pd.Timestamp(day)].reset_index(drop=True)


def weekly(cases):
    days = cases.groupby("onset_date").size()
    return days.resample("W-SUN", closed="left", label="left").sum()


def rows_of(table, place=RECIFE, series="srag"):
    return table[(table["place"] == place) & (table["series"] == series)].reset_index(drop=True)
