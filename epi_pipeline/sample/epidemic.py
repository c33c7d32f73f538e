"""Expected cases by day and municipality, and the reproduction number that they obey.

Severe cases are a small sample of all infections. So the renewal equation holds for the expected
cases m, as m(t) = R(t) * sum over k of w(k) m(t-k), and the records are Poisson draws around m.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.sample import scenario
from epi_pipeline.sample.scenario import Cause, Cluster
from epi_pipeline.settings.base import Period, Virus

Floats = NDArray[np.float64]

DAYS = pd.date_range(scenario.FIRST_DAY, scenario.EXTRACTED, name="date", unit="us")


@dataclass(frozen=True)
class Component:
    """One source of cases, before the RSV vaccine. `expected` is by day and municipality."""

    virus: Virus | None
    subtype: str | None
    origin: str
    expected: Floats

    @property
    def ages(self) -> Floats:
        return np.array(scenario.CAUSES[self.virus].ages)

    @property
    def prevented(self) -> Floats:
        """By day and age band, the share of those cases that the vaccine prevents."""
        shares = np.zeros((len(DAYS), len(self.ages)))
        if self.virus == "rsv":
            shares[DAYS.date >= scenario.RSV_VACCINE_START, 0] = scenario.RSV_PREVENTED
        return shares


def components(places: pd.DataFrame, scale: float) -> Iterator[Component]:
    """Every source of cases in the scenario."""
    millions = places["population"].to_numpy(float) * scale / 1e6
    exposed = millions * (1 + _added_risk(places, scenario.HIGH_RISK))
    for virus, cause in scenario.CAUSES.items():
        for subtype, level in _levels(cause).items():
            expected = level[:, None] * exposed
            if virus == "sars_cov_2":
                expected *= _ramp(scenario.COVID_ARRIVES)[:, None]
            yield Component(virus, subtype, "background", expected)
            if virus == scenario.OUTBREAK_VIRUS:
                added = expected * _added_risk(places, scenario.OUTBREAK)
                yield Component(virus, subtype, "outbreak", added)


def members(places: pd.DataFrame, cluster: Cluster) -> list[str]:
    """The cluster's centre and its nearest neighbours."""
    north, east = np.radians(places[["latitude", "longitude"]].to_numpy(float).T)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    centre = points[:, places["municipality"].tolist().index(cluster.centre)]
    nearest = np.argsort(-(centre @ points), kind="stable")[: cluster.locations]
    return sorted(places["municipality"].iloc[nearest])


def serial_interval(mean: float, sd: float) -> Floats:
    """w(k): one day plus a gamma variable, each draw shared between the two nearest days."""
    x = np.arange(0.005, 40, 0.01)
    density = x ** (((mean - 1) / sd) ** 2 - 1) * np.exp(-x * (mean - 1) / sd**2)
    shares = np.maximum(0, 1 - np.abs(np.arange(42)[:, None] - 1 - x))
    weights: Floats = shares @ density / density.sum()
    return weights


def reproduction_number(expected: pd.DataFrame, weights: Floats, window: int = 7) -> pd.DataFrame:
    """R over the window that ends on each day. Before their first day, cases were level."""
    pressure = expected.apply(
        lambda cases: np.convolve(np.pad(cases, (len(weights) - 1, 0), "edge"), weights, "valid")
    )
    return expected.rolling(window).sum() / pressure.rolling(window).sum().where(lambda x: x > 0)


def _levels(cause: Cause) -> dict[str | None, Floats]:
    """The daily level of each subtype, and under None that of the cases with none."""
    levels: dict[str | None, Floats] = {None: np.full(len(DAYS), cause.steady)}
    for wave in cause.waves:
        from_peak = (DAYS - pd.Timestamp(wave.peak)).days.to_numpy()
        bell = wave.height * np.exp(-0.5 * (from_peak / wave.days) ** 2)
        levels[wave.subtype] = levels.get(wave.subtype, 0) + bell
    return levels


def _ramp(period: Period) -> Floats:
    days = (DAYS - pd.Timestamp(period.start)).days.to_numpy()
    return np.clip(days / (period.end - period.start).days, 0, 1)


def _added_risk(places: pd.DataFrame, cluster: Cluster) -> Floats:
    during = DAYS.isin(pd.date_range(cluster.period.start, cluster.period.end))
    inside = places["municipality"].isin(members(places, cluster)).to_numpy()
    return np.where(np.outer(during, inside), cluster.risk - 1, 0.0)
