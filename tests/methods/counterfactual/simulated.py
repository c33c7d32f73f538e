"""Simulated series, and options small enough for tests."""

import numpy as np
import pandas as pd

from epi_pipeline.settings.counterfactual import CounterfactualOptions

FIRST_DAY = "2020-09-01"
INTERVENTION = pd.Timestamp("2020-12-20")


def small(**changes):
    sizes = {"units": 6, "epochs": 4, "members": 2, "placebo_members": 1, "placebos": 1}
    return CounterfactualOptions(**{**sizes, "simulations": 80, **changes})


def steady(days=140, mean=100, excess=0, seed=0):
    """110 days of history, then exposed days with that many more cases each."""
    dates = pd.date_range(FIRST_DAY, periods=days, name="date")
    counts = np.random.default_rng(seed).poisson(mean, days)
    return pd.Series(counts + excess * (dates >= INTERVENTION), dates, name="count")


def wave(days=110):
    means = 300 + 200 * np.sin(np.arange(days) / 9)
    return np.random.default_rng(0).poisson(means).astype(float)


def seasonal(seed=0, weeks=182, fall=0.0):
    """Weekly counts and a control that share a drifting level. The last 26 weeks are exposed."""
    random, week = np.random.default_rng(seed), np.arange(weeks)
    drift = random.normal(0, 0.04, weeks).cumsum()
    treated = 80 * np.exp(np.sin(2 * np.pi * week / 52.18) + drift + random.normal(0, 0.1, weeks))
    treated[-26:] *= 1 - fall
    sundays = pd.date_range("2022-04-03", periods=weeks, freq="7D", name="date")
    means = (treated, 400 * np.exp(drift))
    return *(pd.Series(random.poisson(m), sundays, name="count") for m in means), sundays[-26]
