"""Running the simulation, and what is known to be true of it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.sample import epidemic, scenario
from epi_pipeline.sample.records import draw_records, known_on
from epi_pipeline.sample.reference import reference_tables, variant_shares
from epi_pipeline.settings.base import SERIES, Period


@dataclass(frozen=True)
class PlantedCluster:
    """Where and when COVID-19 was made `risk` times as common."""

    centre: str
    members: list[str]
    period: Period
    risk: float


@dataclass(frozen=True, eq=False)
class Truth:
    """A simulated sample, and what an analysis of it should find.

    `records` is what the files hold, less their bad rows. `eventual_records` adds what is entered
    after the extraction. Their `origin` is `background`, `excess`, `cluster` or `live_cluster`.
    `rt` has place, series, date, expected (cases that day) and rt (over the week to that day).
    """

    area: tuple[str, ...]
    extracted: date
    records: pd.DataFrame
    eventual_records: pd.DataFrame
    reference: dict[str, pd.DataFrame]
    rt: pd.DataFrame
    cluster: PlantedCluster
    live_cluster: PlantedCluster
    variant_shares: pd.DataFrame
    mean_delay_days: dict[str, float]

    @property
    def excess(self) -> pd.DataFrame:
        """The records of the planted excess."""
        return self.records[self.records["origin"] == "excess"]


def simulate(seed: int = 0, scale: float = 1.0) -> Truth:
    """Simulate the sample. `scale` multiplies the number of cases, about 125,000 at 1."""
    rng = np.random.default_rng(seed)
    places = builtin_municipalities()
    places = places[places["uf"].isin(scenario.AREA)].sort_values("municipality", ignore_index=True)
    parts = epidemic.components(places, scale)
    eventual = draw_records(places, parts, rng)

    def planted(outbreak: scenario.Outbreak) -> PlantedCluster:
        members = epidemic.members(places, outbreak)
        return PlantedCluster(outbreak.centre, members, outbreak.period, outbreak.risk)

    return Truth(
        area=scenario.AREA,
        extracted=scenario.EXTRACTED,
        records=known_on(eventual, scenario.EXTRACTED),
        eventual_records=eventual,
        reference=reference_tables(places, eventual, rng),
        rt=_true_rt(places, parts),
        cluster=planted(scenario.CLUSTER),
        live_cluster=planted(scenario.LIVE_CLUSTER),
        variant_shares=variant_shares(),
        mean_delay_days=dict(scenario.MEAN_DELAY_DAYS),
    )


def _true_rt(places: pd.DataFrame, parts: list[epidemic.Component]) -> pd.DataFrame:
    states = pd.get_dummies(places["uf"], dtype=float).assign(**{BRAZIL: 1.0})
    frames = []
    for series in SERIES:
        cases = np.sum([part.expected for part in parts if series in ("srag", part.agent)], axis=0)
        expected = pd.DataFrame(cases @ states.to_numpy(), epidemic.DAYS, states.columns)
        rt = epidemic.reproduction_number(expected)
        frames += [
            pd.DataFrame(
                {"place": place, "series": series, "expected": expected[place], "rt": rt[place]}
            )
            for place in expected
        ]
    return pd.concat(frames).reset_index()
