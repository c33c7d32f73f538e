"""A small simulated region, for tests."""

import numpy as np
import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities

OUTBREAK = pd.date_range("2021-02-10", "2021-02-23")


def towns():
    """Sergipe and Alagoas, indexed by code."""
    return builtin_municipalities().query("uf in ('SE', 'AL')").set_index("municipality")


def nearest(places, centre, count):
    here = places.loc[centre]
    east = (places["longitude"] - here["longitude"]) * np.cos(np.radians(here["latitude"]))
    return sorted(np.hypot(east, places["latitude"] - here["latitude"]).nsmallest(count).index)


def simulated_counts(places, hot=(), days=OUTBREAK, seed=0, end="2021-03-31", risk=2e-5):
    """Poisson counts from the first day of 2021, ten times as high in `hot` on `days`."""
    dates = pd.date_range("2021-01-01", end, name="date")
    mean = np.outer(np.ones(len(dates)), places["population"] * risk)
    mean[np.ix_(dates.isin(days), places.index.isin(hot))] *= 10
    return pd.DataFrame(np.random.default_rng(seed).poisson(mean), dates, places.index)
