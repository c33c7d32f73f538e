"""The weekly counts of a study's series and of its controls."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import duckdb
import pandas as pd

from epi_pipeline.counting.complete import Complete
from epi_pipeline.methods.coverage import Detail
from epi_pipeline.methods.weeks import week_start
from epi_pipeline.settings.base import AgeBand, AgeGroup, Outcome, Period, Series, Virus
from epi_pipeline.settings.counterfactual import VIRUSES_OF, Control
from epi_pipeline.store.connection import identifier


@dataclass(frozen=True)
class Stratum:
    """Whose cases are counted. No ages means all, and no viruses the whole series."""

    place: str
    series: Series
    age_groups: tuple[AgeGroup, ...]
    age_bands: tuple[AgeBand, ...]
    viruses: tuple[Virus, ...]

    def changed(self, control: Control) -> "Stratum":
        series = self.series if control.viruses is None else "srag"
        return replace(self, series=series, **control.model_dump(exclude_none=True))


def weekly_counts(
    connection: duckdb.DuckDBPyConnection, stratum: Stratum, outcome: Outcome, day: date
) -> tuple[pd.Series, str]:
    """The unbroken, complete weeks around that day, by their Sundays. Else none, and the reason.

    Reads what `Complete` does, `weekly_by_age_band` and `weekly_viruses`.
    """
    data, place, none = Complete(connection), stratum.place, pd.Series(dtype=float)
    viruses = stratum.viruses or (VIRUSES_OF[stratum.series] if stratum.age_bands else ())
    needs: list[Detail | None] = [None]
    needs += ["ages"] if stratum.age_groups or stratum.age_bands else []
    needs += ["lab_results"] if viruses else []
    timeline, sunday = data.incidence.coverage.at(place), week_start(day)
    for need in needs:
        covered = timeline.of(Period.of(day, day), outcome, need)
        if covered.period is None:
            return none, "no_lab_data" if need == "lab_results" else covered.status
    assert timeline.whole is not None
    period = Period.of(
        week_start(timeline.whole.start), week_start(timeline.whole.end) + timedelta(6)
    )
    dates = pd.date_range(period.start, period.end)
    # Results come later than entry, by as long as an agent's last complete day allows for.
    slowest = data.incidence.series_present() if viruses else [stratum.series]
    known = data.known([place], stratum.series, outcome, dates)[:, 0]
    for series in slowest:
        known &= data.known([place], series, outcome, dates)[:, 0]
    for need in needs:
        known &= timeline.known(dates, outcome, need)
    whole = pd.Series(known.reshape(-1, 7).all(axis=1), dates[::7])
    if not whole[pd.Timestamp(sunday)]:
        return none, "incomplete"

    if viruses or stratum.age_bands:
        table, named = ("weekly_viruses", "virus") if viruses else ("weekly_by_age_band", "NULL")
        rows = connection.execute(
            f"SELECT week_start, sum({identifier(outcome)})::DOUBLE AS n FROM {table} "
            "WHERE place = $place AND (len($bands::TEXT[]) = 0 OR age_band IN $bands::TEXT[]) "
            f"AND (len($viruses::TEXT[]) = 0 OR {named} IN $viruses::TEXT[]) GROUP BY ALL",
            {"place": place, "bands": list(stratum.age_bands), "viruses": list(viruses)},
        ).df()
        weeks = rows.set_index("week_start")["n"].reindex(whole.index).fillna(0)
    else:
        days = data.incidence.counts([place], stratum.series, outcome, period, stratum.age_groups)
        weeks = pd.Series(days.to_numpy(float).reshape(-1, 7).sum(axis=1), whole.index)
    runs = (~whole).cumsum()
    return weeks[whole & (runs == runs[pd.Timestamp(sunday)])], "ok"
