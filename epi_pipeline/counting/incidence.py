"""Daily counts and populations of places, in the shape that the methods take."""

from collections.abc import Sequence
from functools import cached_property

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.coverage import cut_places, read_coverage
from epi_pipeline.counting.denominators import residents
from epi_pipeline.geography.places import BRAZIL, COLUMN_OF_LEVEL, LEVELS, Level, is_local, level_of
from epi_pipeline.methods.coverage import Coverage
from epi_pipeline.settings.base import AGENTS, AgeGroup, Outcome, Period, Series

# The place of each level, in a row that has the columns of `municipalities`.
PLACE_OF_ROW: dict[Level, str] = {"country": f"'{BRAZIL}'", **COLUMN_OF_LEVEL}
REGIONS = "(SELECT municipality, health_region, macro_region FROM municipalities)"
_COUNT_OF_ROW: dict[Outcome, str] = {"cases": "cases", "deaths": "deaths"}

FEW_PLACES = 30


class Incidence:
    """Reads the views of the tables in `INCIDENCE`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    @cached_property
    def coverage(self) -> Coverage:
        return read_coverage(self._connection)

    def series_present(self) -> list[Series]:
        """`srag`, and each agent that has at least one case."""
        rows = self._connection.execute("SELECT DISTINCT agent FROM daily_incidence").fetchall()
        return ["srag", *(agent for agent in AGENTS if (agent,) in rows)]

    def places(self, *levels: Level) -> list[str]:
        """Every place of the study area at those levels, level by level and sorted within each.

        `BR` is the area's total. A state or region that the area cuts is no place of it.
        """
        members = self.coverage.members
        named = [place for place in sorted(members) if members[place] and place not in self._cut]
        return [place for level in levels for place in named if level_of(place) == level]

    def main_places(self) -> list[str]:
        """Brazil, the states, the places that `area` names, and any few towns with own files."""
        named = self._connection.execute(
            f"""
            SELECT area FROM municipalities UNION SELECT place FROM place_coverage
            WHERE (SELECT count(DISTINCT place) FROM place_coverage) <= {FEW_PLACES}
            """
        ).fetchall()
        return [p for p in self.places(*LEVELS) if not is_local(p) or (p,) in named]

    @cached_property
    def _cut(self) -> set[str]:
        towns = self._connection.execute("FROM municipalities").df()
        return cut_places(towns)

    def population(
        self, places: Sequence[str], column: str = "population", year: int | None = None
    ) -> "pd.Series[float]":
        """Residents, or those aged 60 or more, by place. NaN where any part of it is unknown.

        With a `year`, each municipality has its figure for the nearest year in `population`, the
        earlier of two equally near. Otherwise, and where it has none, `municipalities` gives it.
        """
        people = residents(self._connection, column, year)
        return self.summed(people.to_frame(column), places)[column]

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
                    SELECT {PLACE_OF_ROW[level]} AS place, date, sum({_COUNT_OF_ROW[outcome]}) n
                    FROM daily_incidence
                    LEFT JOIN {REGIONS} USING (municipality)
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

    def summed(self, of_towns: pd.DataFrame, places: Sequence[str]) -> pd.DataFrame:
        """Figures by municipality, added up for each place. NaN where any part is unknown."""
        members = self.coverage.members
        holder = [place for place in dict.fromkeys(places) for _ in members.get(place, ())]
        towns = [town for place in dict.fromkeys(places) for town in members.get(place, ())]
        sums = of_towns.reindex(towns).groupby(np.array(holder, dtype=object)).sum(skipna=False)
        return sums.reindex(pd.Index(list(places), name="place"))
