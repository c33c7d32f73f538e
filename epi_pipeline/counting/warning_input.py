"""What the early warning takes from the records: cases by place, day and day of entry."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.cases import cases_sql
from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.counting.scan_input import covered_places, recent_period, series_and_ages
from epi_pipeline.methods.coverage import Timeline
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import AGENTS, VIRUSES, Outcome, Period
from epi_pipeline.settings.scan import Watched

# With more records than this share lacking a day of entry, earlier weeks cannot be replayed.
MOST_UNDATED = 0.1
# The scan ends on the last day of entry, if the last covered day is no longer before it.
MOST_DAYS_WITHOUT_ONSETS = 7


@dataclass(frozen=True)
class WarningInput:
    """One series' cases. With no `period` there are none.

    `period` has the unbroken days on which all the `places` are covered. `cases` has `place` (a
    position in `places`), `day`, `entered`, `age_band`, a flag for each virus, and `number`. The
    records went on being entered for `days_on` after the period. `left_out` has the `day` and
    `number` of the cases that have none of the places.
    """

    status: str
    period: Period | None = None
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    cases: pd.DataFrame = field(default_factory=pd.DataFrame)
    dated: bool = True
    days_on: int = 0
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)


class WarningInputs:
    """Reads the view `srag_cases` once for each outcome, over the last `days` days of data."""

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, settings: Settings, days: int
    ) -> None:
        self._connection, self._settings, self._days = connection, settings, days
        self._incidence = Incidence(connection)
        self._records: dict[Outcome, pd.DataFrame] = {}

    def of(self, watched: Watched, outcome: Outcome) -> WarningInput:
        options, coverage = self._settings.scan.prospective, self._incidence.coverage
        series, ages = series_and_ages(watched, options)
        recent = recent_period(self._connection, coverage, watched, outcome, options)
        if recent.period is None:
            return WarningInput(recent.status)
        places, partial = covered_places(self._connection, coverage, recent.period, outcome, ages)
        people = self._incidence.population(list(places.index), year=recent.period.end.year)
        places = places.assign(population=people)[people > 0]
        if places.empty:
            return WarningInput("no_population")
        timelines, end = {coverage.at(town) for town in places.index}, recent.period.end
        together = Timeline(frozenset(part for own in timelines for part in own.parts))
        stretches = together.stretches(outcome, "ages" if ages else None)
        start = max(max(s.start for s in stretches if s.start <= end), end - timedelta(self._days))
        days_on = max((_known_on(together, outcome, end) - end).days, 0)

        rows = self._read(outcome)
        wanted = rows["day"].between(day_number(start), day_number(end))
        if series in AGENTS:
            wanted &= rows["agent"] == series
        if ages:
            wanted &= rows["age_group"].isin(ages)
        towns = rows["municipality"].cat
        place = np.append(places.index.get_indexer(towns.categories), -1)[towns.codes]
        cases = rows.assign(place=place)[wanted & (place >= 0)]
        undated = cases["number"][cases["undated"]].sum() > MOST_UNDATED * cases["number"].sum()
        if days_on <= MOST_DAYS_WITHOUT_ONSETS:
            end, days_on = end + timedelta(days_on), 0
        return WarningInput(
            "no_entry_dates" if undated else "partial_coverage" if partial else "ok",
            Period.of(start, end),
            places,
            cases,
            not undated,
            days_on,
            rows.loc[wanted & (place < 0), ["day", "number"]],
        )

    def _read(self, outcome: Outcome) -> pd.DataFrame:
        """No column says when a death was typed in, so deaths are undated."""
        if outcome not in self._records:
            settings, whole = self._settings, self._incidence.coverage.whole
            day = "death_date" if outcome == "deaths" else "onset_date"
            assert whole is not None
            rows = self._connection.sql(
                f"""
                SELECT municipality, {day} - DATE '1970-01-01' AS day,
                    greatest(entry_date, {day}) - DATE '1970-01-01' AS entered,
                    entry_date IS NULL OR {outcome == "deaths"} AS undated, agent, age_group,
                    age_band, {", ".join(f"has_{v} IS TRUE AS {v}" for v in VIRUSES)},
                    count(*) AS number
                FROM ({cases_sql(settings.cases, settings.as_of)}) WHERE {day} >= ? GROUP BY ALL
                """,
                # A scan can end some weeks before the data does.
                params=[whole.end - timedelta(self._days + 90)],
            ).to_arrow_table()
            self._records[outcome] = rows.to_pandas(strings_to_categorical=True)
        return self._records[outcome]


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def _known_on(timeline: Timeline, outcome: Outcome, end: date) -> date:
    """The last day of entry that all the places have reached."""
    return min(
        max((span.known_on or end for span in part if span.outcome == outcome), default=end)
        for part in timeline.parts
    )
