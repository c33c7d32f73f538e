"""Small input tables for the transmission models' steps."""

import numpy as np
import pandas as pd

from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, DATA_COVERAGE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import MUNICIPALITIES
from epi_pipeline.tables.rt import RT

TOWNS = pd.DataFrame(
    {
        "municipality": ["2507507", "2611606"],
        "uf": ["PB", "PE"],
        "population": [1_000_000, 3_000_000],
    }
)
RECIFE = "2611606"


def by_day(values, start="2020-03-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), name="date"))


def bump(days, peak, width, height, floor=0):
    return np.round(floor + height * np.exp(-(((np.arange(days) - peak) / width) ** 2) / 2))


def seasons(days=860):
    """Simulated yearly waves over a background, from 2023 on. They peak on days 150, 515, 880."""
    mean = 20 + sum(bump(1200, peak, 30, 120) for peak in (150, 515, 880))
    return by_day(np.random.default_rng(0).poisson(mean)[:days], "2023-01-01")


def vaccinations(start, days, per_day, uf="PE", manufacturer="Pfizer", dose="1"):
    labels = {"uf": uf, "manufacturer": manufacturer, "dose": dose, "doses": per_day}
    return pd.DataFrame({"date": pd.date_range(start, periods=days), **labels})


def srag_tables(cases, deaths=None, *, incomplete=0, death_lag=0, with_rt=False):
    """Recife's COVID-19 counts, with none in Paraíba."""
    first, last = cases.index[[0, -1]]
    counts = {"cases": cases, "deaths": 0 if deaths is None else deaths}
    labels = {"municipality": RECIFE, "uf": "PE", "age_group": "60+", "agent": "covid"}
    complete = last - pd.Timedelta(days=incomplete)
    keys = pd.MultiIndex.from_product(
        [["BR", "PB", "PE", *TOWNS["municipality"]], ["srag", "covid"]], names=["place", "series"]
    )
    span = {"source": "A", "first_onset": first, "last_onset": last, "has_ages": True}
    tables = {
        MUNICIPALITIES: TOWNS,
        DAILY_INCIDENCE: pd.DataFrame(counts).reset_index().assign(**labels),
        DATA_COVERAGE: pd.DataFrame([span | {"has_deaths": deaths is not None}]),
        DATA_COMPLETENESS: keys.to_frame(index=False).assign(
            last_complete_date=complete,
            last_complete_death_date=complete - pd.Timedelta(days=death_lag),
        ),
    }
    if with_rt:
        rt = estimate_rt(pd.DataFrame({"BR": cases, "PE": cases, "PB": cases * 0}))
        rt.loc[rt["date"] > complete, "status"] = "nowcast"
        tables[RT] = pd.concat([rt.assign(series="srag"), rt.assign(series="covid")])
    return tables


def write_series(path, counts):
    counts.rename("count").rename_axis("date").to_csv(path)
    return path


def real_counts(shared, column, ibge6=None):
    file = shared / "data/counts/srag_municipality_daily_age_to_2021_08.parquet"
    filters = [("ibge6", "=", ibge6)] if ibge6 else None
    counts = pd.read_parquet(file, columns=["date", column], filters=filters).groupby("date").sum()
    return counts[column].set_axis(pd.to_datetime(counts.index)).asfreq("D", fill_value=0)
