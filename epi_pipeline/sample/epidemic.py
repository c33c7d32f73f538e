"""Expected cases by day and municipality, and the reproduction number that they obey.

Severe cases are a small sample of all infections. So the renewal equation holds for the expected
cases m, as m(t) = R(t) * sum over k of w(k) m(t-k), and the records are Poisson draws around m.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.sample import scenario
from epi_pipeline.sample.scenario import Curve, Outbreak
from epi_pipeline.settings.base import Period

Floats = NDArray[np.float64]

DAYS = pd.date_range(scenario.FIRST_DAY, scenario.EXTRACTED, name="date", unit="us")
SMOOTHING_DAYS = 5
FLOOR = 0.01


@dataclass(frozen=True)
class Component:
    """One source of cases. `expected` has a row per day and a column per municipality."""

    agent: str
    origin: str
    expected: Floats


def components(places: pd.DataFrame, scale: float) -> list[Component]:
    """Every source of cases in the scenario."""
    millions = places["population"].to_numpy(float) * scale / 1e6
    west = places["longitude"].max() - places["longitude"].to_numpy(float)
    lag = np.rint(west / west.max() * scenario.INLAND_LAG_DAYS).astype(int)

    def spread(curve: Curve) -> Floats:
        expected: Floats = _daily(curve)[np.maximum(np.arange(len(DAYS))[:, None] - lag, 0)]
        return expected * millions

    covid = np.zeros((len(DAYS), len(places)))
    for uf, ending in scenario.COVID_AT_THE_END.items():
        covid += spread(scenario.COVID | ending) * (places["uf"] == uf).to_numpy()
    excess = spread(scenario.EXCESS)
    excess[~_during(scenario.EXCESS_PERIOD)] = 0
    return [
        Component("covid", "background", covid),
        Component("covid", "excess", excess),
        Component("covid", "cluster", covid * _added_risk(places, scenario.CLUSTER)),
        Component("covid", "live_cluster", covid * _added_risk(places, scenario.LIVE_CLUSTER)),
        *(Component(a, "background", spread(c)) for a, c in scenario.OTHER_AGENTS.items()),
    ]


def members(places: pd.DataFrame, outbreak: Outbreak) -> list[str]:
    """The outbreak's centre and its nearest neighbours."""
    north, east = np.radians(places[["latitude", "longitude"]].to_numpy(float).T)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    centre = points[:, places["municipality"].tolist().index(outbreak.centre)]
    nearest = np.argsort(-(centre @ points), kind="stable")[: outbreak.locations]
    return sorted(places["municipality"].iloc[nearest])


def serial_interval() -> Floats:
    """w(k): one day plus a gamma variable, each draw shared between the two nearest days."""
    mean, sd = scenario.SERIAL_INTERVAL_MEAN - 1, scenario.SERIAL_INTERVAL_SD
    x = np.arange(0.005, 40, 0.01)
    density = x ** ((mean / sd) ** 2 - 1) * np.exp(-x * mean / sd**2)
    shares = np.maximum(0, 1 - np.abs(np.arange(42)[:, None] - 1 - x))
    weights: Floats = shares @ density / density.sum()
    return weights


def reproduction_number(expected: pd.DataFrame, window: int = 7) -> pd.DataFrame:
    """R over the window that ends on each day. Before their first day, cases were level."""
    weights = serial_interval()
    pressure = expected.apply(
        lambda cases: np.convolve(np.pad(cases, (len(weights) - 1, 0), "edge"), weights, "valid")
    )
    return expected.rolling(window).sum() / pressure.rolling(window).sum().where(lambda x: x > 0)


def _daily(curve: Curve) -> Floats:
    knots = (pd.to_datetime(list(curve)) - DAYS[0]).days
    offsets = np.arange(-3 * SMOOTHING_DAYS, 3 * SMOOTHING_DAYS + 1)
    kernel = np.exp(-0.5 * (offsets / SMOOTHING_DAYS) ** 2)
    days = np.arange(offsets[0], len(DAYS) + offsets[-1])
    logs = np.interp(days, knots, np.log(np.array(list(curve.values())) + FLOOR))
    level = np.exp(np.convolve(logs, kernel / kernel.sum(), "valid")) - FLOOR
    return np.where(level > 1e-9, level, 0)


def _during(period: Period) -> NDArray[np.bool_]:
    return DAYS.isin(pd.date_range(period.start, period.end))


def _added_risk(places: pd.DataFrame, outbreak: Outbreak) -> Floats:
    inside = places["municipality"].isin(members(places, outbreak)).to_numpy()
    return np.where(np.outer(_during(outbreak.period), inside), outbreak.risk - 1, 0.0)
