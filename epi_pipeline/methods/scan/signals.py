"""A series' early warning and its history, as the rows of tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epi_pipeline.methods.scan.history import Sighting, replay
from epi_pipeline.methods.scan.rows import CLUSTER_FIELDS, member_rows
from epi_pipeline.methods.scan.snapshots import Cases
from epi_pipeline.methods.scan.warning import DayScan, Watch
from epi_pipeline.settings.base import VIRUSES

SIGNAL_FIELDS = ("scan_date", "signal", "state", "first_seen", "p_adjusted", "ages", "viruses")


@dataclass(frozen=True)
class Signals:
    """`history` has a row per sighting, whose number `cluster` also names it in `members`."""

    last: DayScan
    history: pd.DataFrame
    members: pd.DataFrame


def find_signals(
    watch: Watch,
    rows: pd.DataFrame,
    days: tuple[int, int],
    share: float,
    *,
    dated: bool = True,
    days_on: int = 0,
) -> Signals:
    """Replay the scans of data that covers those first and last `days`.

    `rows` has the fields of `Cases`, `age_band` and a flag for each virus. Where entry went on
    for `days_on` after the last day, the last scan lets every snapshot see as much further.
    """
    since, last = days
    place, onset, entered, number = (rows[name].to_numpy(np.int64) for name in Cases._fields[:4])

    def known(day: int) -> Cases:
        return Cases(place, onset, entered - days_on * (day == last), number, dated)

    final, sightings = replay(
        lambda day: watch.scan(known(day), since, day, share), last, watch.options.history_weeks
    )
    order = np.argsort(onset, kind="stable")
    sorted_onset = onset[order]

    def composition(sighting: Sighting) -> dict[str, str | None]:
        row, members = sighting.finding.row, sighting.finding.members
        end = int(np.datetime64(row["end_date"], "D").astype(np.int64))
        near = order[slice(*np.searchsorted(sorted_onset, [end + 1 - row["days"], end + 1]))]
        inside = np.isin(
            place[near], np.flatnonzero(watch.places.index.isin(members["municipality"]))
        )
        own = rows.iloc[near[inside & (known(end).entered[near] <= end)]]
        return {
            "ages": _tally(own.groupby("age_band", observed=True)["number"].sum()),
            "viruses": _tally(own[list(VIRUSES)].mul(own["number"], axis=0).sum()),
        }

    history = pd.DataFrame(
        [
            sighting.finding.row
            | composition(sighting)
            | {"scan_date": np.datetime64(sighting.day, "D"), "signal": sighting.signal}
            | {"state": sighting.state, "first_seen": np.datetime64(sighting.first_seen, "D")}
            for sighting in sightings
        ],
        columns=[*SIGNAL_FIELDS, *CLUSTER_FIELDS],
    )
    history["scan_date"] = pd.to_datetime(history["scan_date"])
    history["cluster"] = np.arange(len(history)) + 1
    return Signals(final, history, member_rows([s.finding.members for s in sightings]))


def _tally(counts: "pd.Series[int]") -> str | None:
    """Such as `rsv:12 rhinovirus:3`, the greatest first."""
    pairs = sorted((-int(count), str(name)) for name, count in counts.items() if count)
    return " ".join(f"{name}:{-negated}" for negated, name in pairs) or None
