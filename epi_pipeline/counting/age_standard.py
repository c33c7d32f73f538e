"""A scan's population by age group, and standardised for age by the indirect method."""

from collections.abc import Mapping

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.denominators import residents_by_age
from epi_pipeline.settings.base import AgeGroup

FIRST_AGES: dict[AgeGroup, int] = {"0-4": 0, "5-19": 5, "20-59": 20, "60+": 60}
# Municipalities with no ages take the others' mix, if they hold no more than this share of all.
MOST_WITHOUT_AGES = 0.05


def people_by_age(
    connection: duckdb.DuckDBPyConnection,
    population: "pd.Series[float]",
    year: int,
    ages: tuple[AgeGroup, ...],
) -> pd.DataFrame | None:
    """The people of those ages, or of all, in a column for each stratum's first age.

    A stratum is an age group, or several where the given bands do not part them. The result is
    None where the bands are missing, or lie across an edge of `ages`.
    """
    bands = residents_by_age(connection, year)
    bands = bands[bands["municipality"].isin(population.index)]
    table = bands.pivot(index="municipality", columns="age_from", values="population")
    table = table[table.sum(axis=1) > 0]
    if table.empty or population.drop(table.index).sum() > MOST_WITHOUT_AGES * population.sum():
        return None
    cuts = [age for age in FIRST_AGES.values() if age in table and table[age].notna().all()]
    # No stratum is quite empty, since a case can live where the estimate has nobody of its age.
    table = table.T.groupby(_stratum(cuts, table.columns)).sum().T.clip(lower=0.5)
    shares = table.div(table.sum(axis=1), axis=0).reindex(population.index)
    people = shares.fillna(table.sum() / table.to_numpy().sum()).mul(population, axis=0)
    wanted = pd.Series({age: not ages or group in ages for group, age in FIRST_AGES.items()})
    strata = wanted.groupby(_stratum(cuts, wanted.index))
    return people.loc[:, strata.all()] if strata.nunique().eq(1).all() and wanted.any() else None


def standardised(people: pd.DataFrame, cases: Mapping[AgeGroup, int]) -> "pd.Series[float] | None":
    """Each stratum weighs as its rate in the whole area, and cases of unknown age on all alike.

    The result adds up to the population. It is None if there are no rates to tell apart.
    """
    known = pd.Series({FIRST_AGES[g]: n for g, n in cases.items() if g != "unknown"}, dtype=float)
    if people.shape[1] < 2 or not known.any():
        return None
    everyone, total = people.to_numpy().sum(), sum(cases.values())
    rates = known.groupby(_stratum(people.columns, known.index)).sum() / people.sum()
    return (people * (rates.fillna(0) + (total - known.sum()) / everyone)).sum(axis=1) * (
        everyone / total
    )


def _stratum(cuts: list[int] | pd.Index, ages: pd.Index) -> np.ndarray:
    return np.array(cuts)[np.searchsorted(cuts, ages, "right") - 1]
