"""Running the simulation, and what is known to be true of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.sample import epidemic, scenario
from epi_pipeline.sample.records import AGENTS, draw_records, known_on
from epi_pipeline.sample.reference import reference_tables, variant_shares
from epi_pipeline.settings.base import Period


@dataclass(frozen=True)
class PlantedCluster:
    """Where and when cases were made `risk` times as common."""

    centre: str
    members: list[str]
    period: Period
    risk: float


@dataclass(frozen=True, eq=False)
class Truth:
    """A simulated sample, and what an analysis of it should find.

    `records` is what the files hold, less their bad rows. `eventual_records` adds what is entered
    after the extraction. Their `origin` is `background` or `outbreak`. `prevented` has the records
    that there would also have been without the RSV vaccine.
    `rt` has place, series, date, expected (cases that day) and rt (over the week to that day).
    """

    area: tuple[str, ...]
    extracted: date
    records: pd.DataFrame
    eventual_records: pd.DataFrame
    prevented: pd.DataFrame
    reference: dict[str, pd.DataFrame]
    rt: pd.DataFrame
    outbreak: PlantedCluster
    high_risk: PlantedCluster
    variant_shares: pd.DataFrame
    mean_delay_days: dict[str, float]


def simulate(seed: int = 0, scale: float = 1.0) -> Truth:
    """Simulate the sample. `scale` multiplies the number of cases, about 70,000 at 1."""
    rng = np.random.default_rng(seed)
    places = builtin_municipalities()
    places = places[places["uf"].isin(scenario.AREA)].sort_values("municipality", ignore_index=True)
    parts = list(epidemic.components(places, scale))
    drawn = draw_records(places, parts, rng)
    prevented = drawn["origin"] == "prevented"
    eventual = drawn[~prevented].reset_index(drop=True)

    def planted(cluster: scenario.Cluster) -> PlantedCluster:
        members = epidemic.members(places, cluster)
        return PlantedCluster(cluster.centre, members, cluster.period, cluster.risk)

    return Truth(
        area=scenario.AREA,
        extracted=scenario.EXTRACTED,
        records=known_on(eventual, scenario.EXTRACTED),
        eventual_records=eventual,
        prevented=drawn[prevented],
        reference=reference_tables(places, eventual, rng),
        rt=_true_rt(places, parts),
        outbreak=planted(scenario.OUTBREAK),
        high_risk=planted(scenario.HIGH_RISK),
        variant_shares=variant_shares(),
        mean_delay_days=dict(scenario.MEAN_DELAY_DAYS),
    )


def _true_rt(places: pd.DataFrame, parts: Sequence[epidemic.Component]) -> pd.DataFrame:
    states = pd.get_dummies(places["uf"], dtype=float).assign(**{BRAZIL: 1.0})
    cases = dict.fromkeys(scenario.SERIAL_INTERVALS, np.zeros((len(epidemic.DAYS), 1)))
    for part in parts:
        own = (part.expected @ states.to_numpy()) * (1 - part.prevented @ part.ages)[:, None]
        for series in cases:
            found = scenario.TESTED * scenario.FOUND * (AGENTS.get(str(part.virus)) == series)
            cases[series] = cases[series] + own * (1 if series == "srag" else found)
    frames = []
    for series, interval in scenario.SERIAL_INTERVALS.items():
        expected = pd.DataFrame(cases[series], epidemic.DAYS, states.columns)
        rt = epidemic.reproduction_number(expected, epidemic.serial_interval(*interval))
        frames += [
            pd.DataFrame(
                {"place": place, "series": series, "expected": expected[place], "rt": rt[place]}
            )
            for place in expected
        ]
    return pd.concat(frames).reset_index()
