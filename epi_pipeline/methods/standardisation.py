"""Populations by age band, and the weights that standardise a rate for age."""

import numpy as np
import pandas as pd

from epi_pipeline.settings.base import FIRST_AGES

# WHO's world standard population (Ahmad and others, 2001), in percent. Its group of 0 to 4 years
# is split by the years in each band.
_STANDARD = {
    "0-1": 8.86 * 2 / 5,
    "2-4": 8.86 * 3 / 5,
    "5-14": 17.29,
    "15-49": 52.01,
    "50-64": 13.64,
    "65+": 8.23,
}
WEIGHTS = {band: share / sum(_STANDARD.values()) for band, share in _STANDARD.items()}


def people_by_band(residents: pd.DataFrame) -> pd.DataFrame:
    """Municipalities by age bands, from rows of municipality, age_from and population.

    A band is NaN unless the municipality's own age groups start and stop where it does.
    """
    groups = residents.pivot(index="municipality", columns="age_from", values="population")
    firsts, ages = list(FIRST_AGES.values()), groups.columns.to_numpy(float)
    cut_at = groups.reindex(columns=firsts).notna().assign(last=True).to_numpy()
    bands = {}
    for index, (band, first) in enumerate(FIRST_AGES.items()):
        inside = (ages >= first) & (ages < [*firsts, np.inf][index + 1])
        exact = cut_at[:, index] & cut_at[:, index + 1]
        bands[band] = groups.loc[:, inside].sum(axis=1).astype(float).where(exact)
    return pd.DataFrame(bands)
