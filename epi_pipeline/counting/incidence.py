"""Daily counts and populations of places, in the shape that the methods take."""

from collections.abc import Sequence
from functools import cached_property

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.geography.places import BRAZIL, LEVELS, Level, level_of
from epi_pipeline.methods.coverage import Coverage, Span
from epi_pipeline.settings.base import AGENTS, AgeGroup, Outcome, Period, Series
from epi_pipeline.store.connection import identifier

_PLACE_OF_ROW: dict[Level, str] = {
    "country": f"'{BRAZIL}'",
    "state": "uf",
    "health_region": "health_region",
    "municipality": "municipality",
}
_COUNT_OF_ROW: dict[Outcome, str] = {"cases": "cases", "deaths": "deaths"}


class Incidence:
    """Reads the views `daily_incidence`, `data_coverage`, `municipalities` and `population`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    @cached_property
    def coverage(self) -> Coverage:
        rows = self._connection.execute(
            "SELECT first_onset, last_onset, has_deaths, has_ages FROM data_coverage "
            "WHERE first_onset IS NOT NULL ORDER BY ALL"
        ).fetchall()
        return Coverage(tuple(Span(Period.of(a, b), deaths, ages) for a, b, deaths, ages in rows))

    def series_present(self) -> list[Series]:
        """`srag`, and each agent that has at least one case."""
        rows = self._connection.execute("SELECT DISTINCT agent FROM daily_incidence").fetchall()
        return ["srag", *(agent for agent in AGENTS if (agent,) in rows)]

    def places(self, *levels: Level) -> list[str]:
        """Every place of the study area at those levels, level by level and sorted within each."""
        return [place for level in levels for place in self._population(level, "population").index]

    def population(
        self, places: Sequence[str], column: str = "population", year: int | None = None
    ) -> "pd.Series[float]":
        """Residents, or those aged 60 or more, by place. NaN where any part of it is unknown.

        With a `year`, each municipality has its figure for the nearest year in `population`, the
        earlier of two equally near. Otherwise, and where it has none, `municipalities` gives it.
        """
        sums = [self._population(level, column, year) for level in LEVELS]
        return pd.concat(sums).reindex(list(places))

    def counts(
        self,
        places: Sequence[str],
        series: Series,
        outcome: Outcome = "cases",
        period: Period | None = None,
        age_groups: Sequence[AgeGroup] = (),
    ) -> pd.DataFrame:
        """A row per day and a column per place, with zero where nothing was counted.

        The period defaults to all of the data, and no `age_groups` means all ages. Whether a zero
        is a known one is for `coverage` to say.
        """
        period = period or self.coverage.whole
        days = pd.date_range(period.start, period.end) if period else pd.DatetimeIndex([])
        columns = pd.Index(places, name="place")
        counts = np.zeros((len(days), len(columns)), dtype=np.int64)
        levels = {level for place in places if (level := level_of(place))}
        for level in levels if period else ():
            assert period is not None
            found = self._connection.execute(
                f"""
                WITH counted AS (
                    SELECT {_PLACE_OF_ROW[level]} AS place, date, sum({_COUNT_OF_ROW[outcome]}) n
                    FROM daily_incidence
                    LEFT JOIN (SELECT municipality, health_region FROM municipalities)
                        USING (municipality)
                    WHERE date BETWEEN $start AND $end AND $series IN ('srag', agent)
                        AND (len($ages::TEXT[]) = 0 OR list_contains($ages::TEXT[], age_group))
                    GROUP BY ALL
                ),
                wanted AS (
                    SELECT unnest($places::TEXT[]) AS place, unnest(range(len($places::TEXT[]))) j
                )
                SELECT date - $start::DATE AS i, j, n::BIGINT AS n
                FROM counted JOIN wanted USING (place)
                """,
                {
                    "start": period.start,
                    "end": period.end,
                    "series": series,
                    "ages": list(age_groups),
                    "places": list(places),
                },
            ).fetchnumpy()
            counts[found["i"], found["j"]] = found["n"]
        return pd.DataFrame(counts, index=days.rename("date"), columns=columns)

    def _population(self, level: Level, column: str, year: int | None = None) -> "pd.Series[float]":
        figure = identifier(column)
        nearest = "SELECT NULL::TEXT AS municipality, NULL::BIGINT AS n"
        if year is not None:
            nearest = f"""
                SELECT municipality, first({figure} ORDER BY abs(year - {int(year)}), year) AS n
                FROM population WHERE {figure} IS NOT NULL GROUP BY ALL
            """
        rows = self._connection.execute(
            f"""
            SELECT {_PLACE_OF_ROW[level]} AS place,
                CASE WHEN count(n) = count(*) THEN sum(n) END::DOUBLE AS n
            FROM (SELECT municipality, uf, health_region, coalesce(n, {figure}) AS n
                  FROM municipalities LEFT JOIN ({nearest}) USING (municipality))
            GROUP BY ALL HAVING place IS NOT NULL ORDER BY place
            """
        ).df()
        return rows.set_index("place")["n"].rename(column)
