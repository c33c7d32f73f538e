"""Phases for the days that the built-in ones do not reach, and the virus that leads in one."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import pandas as pd

from epi_pipeline.settings.base import Period

# A period that passes the built-in phases by no more than this is theirs.
MARGIN = timedelta(weeks=4)
BUSIEST_SHARE = 0.25


def beyond(periods: Mapping[str, Period], built_in: Mapping[str, Period]) -> dict[str, Period]:
    first = min(phase.start for phase in built_in.values()) - MARGIN
    last = max(phase.end for phase in built_in.values()) + MARGIN
    return {name: p for name, p in periods.items() if p.start < first or p.end > last}


def not_covered(waves: Mapping[str, Period], phases: Mapping[str, Period]) -> dict[str, Period]:
    """The waves that have under half of their days in any of those phases."""

    def covered(wave: Period) -> float:
        days = pd.date_range(wave.start, wave.end).date
        inside = [(days >= phase.start) & (days <= phase.end) for phase in phases.values()]
        return float(np.any(inside, axis=0).mean())

    return {name: wave for name, wave in waves.items() if covered(wave) < 0.5}


def leading_virus(found: pd.DataFrame) -> tuple[str | None, float]:
    """The virus found most often in these rows of `virus` and `cases`, and its share of them."""
    totals = found.groupby("virus")["cases"].sum()
    if not totals.any():
        return None, np.nan
    return str(totals.idxmax()), float(totals.max() / totals.sum())


def virus_of_phase(found: pd.DataFrame) -> dict[str, object]:
    """That of the busiest weeks, since one that is always about can outnumber the wave's own."""
    weeks = found.groupby("week_start")["cases"].sum()
    busiest = weeks.nlargest(int(np.ceil(BUSIEST_SHARE * len(weeks)))).index
    virus, share = leading_virus(found[found["week_start"].isin(busiest)])
    return {"virus": virus, "virus_share": share}


def with_viruses(
    clusters: pd.DataFrame, members: pd.DataFrame, found: pd.DataFrame
) -> pd.DataFrame:
    """Add the virus that leads in each cluster's municipalities, in the weeks that it touches."""
    labels = []
    for number, start, end in clusters[["cluster", "start_date", "end_date"]].to_numpy():
        inside = found["place"].isin(members.loc[members["cluster"] == number, "municipality"])
        during = found["week_start"].between(start - pd.Timedelta(days=6), end)
        labels.append(leading_virus(found[inside & during]))
    return clusters.join(pd.DataFrame(labels, clusters.index, ["virus", "virus_share"]))
