"""A scenario's settings, laid out day by day."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.methods.sir.epidemic import Epidemic
from epi_pipeline.methods.sir.vaccines import Floats, Kind, doses_by_day
from epi_pipeline.settings.sir import Scenario, SirOptions


@dataclass(frozen=True)
class Levers:
    """The multiplier of b and the doses, and the day from which constants apply."""

    index: Floats
    doses: dict[Kind, Floats]
    start: int

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        epidemic: Epidemic,
        first: pd.Timestamp,
        days: int,
        options: SirOptions,
    ) -> "Levers":
        def day_of(when: date) -> int:
            return (when - first.date()).days

        def by_day(index: float | dict[date, float], start: int) -> Floats:
            if not isinstance(index, dict):
                return np.where(np.arange(days) >= start, index, 1.0)
            points = sorted((day_of(when), value) for when, value in index.items()) or [(0, 1.0)]
            named, values = np.transpose(points)
            return np.interp(np.arange(days), named, values, left=1.0)

        start = day_of(options.scenario_start)
        real = doses_by_day(epidemic.doses, first, days, scenario.dose_shift_days)
        scale = by_day(scenario.dose_scale, 0)
        own: dict[Kind, Floats] = {}
        for campaign in scenario.doses:
            covered = slice(max(day_of(campaign.start), 0), max(day_of(campaign.end) + 1, 0))
            scale[covered] = 0
            given = own.setdefault((campaign.manufacturer, campaign.dose), np.zeros(days))
            given[covered] += campaign.per_day * (1 if scenario.place else epidemic.share_of_area)
        doses = {kind: given * scale for kind, given in real.items()}
        doses |= {kind: given + doses.get(kind, 0) for kind, given in own.items()}
        index = by_day(scenario.behaviour, start) * by_day(scenario.infectivity, start)
        return cls(index, doses, max(start, 0))


def only_changes_real_doses(scenario: Scenario) -> bool:
    changed = set(scenario.model_dump(exclude_defaults=True)) - {"place", "until"}
    levers = {"dose_scale", "dose_shift_days", "effectiveness", "booster_effectiveness"}
    return bool(changed) and changed <= levers
