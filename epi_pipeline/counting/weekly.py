"""Summing counts into epidemiological weeks, at every level of place, each with its status."""

from collections.abc import Iterator

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.incidence import PLACE_OF_ROW, Incidence
from epi_pipeline.geography.places import BRAZIL, LEVELS, Level
from epi_pipeline.methods.coverage import Timeline
from epi_pipeline.methods.weeks import days_of, numbered
from epi_pipeline.store.parquet import ROWS_PER_CHUNK

WEEK_OF_DATE = "date - dayofweek(date)::INTEGER"

# Deaths, or null where none are known of, and rates only over days that are covered.
DEATHS = "if(death_days > 0 OR deaths > 0, deaths, NULL)"
RATE_OF_CASES = "if(case_days > 0 AND NOT partly, 1e5, NULL)"
RATE_OF_DEATHS = "if(death_days > 0 AND NOT partly, 1e5, NULL)"


class WeeklySums:
    """Reads the views behind `Incidence`, and `data_completeness`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, incidence: Incidence) -> None:
        self._connection, self._incidence = connection, incidence
        found = connection.execute(f"SELECT DISTINCT {WEEK_OF_DATE} AS w FROM daily_incidence")
        starts = pd.DatetimeIndex(found.df()["w"], name="week_start")
        weeks = numbered(starts)
        self.years = sorted(set(weeks["epi_year"]))
        coverage, self.places = incidence.coverage, incidence.places(*LEVELS)
        numbers: dict[Timeline, int] = {}
        held = [numbers.setdefault(coverage.at(p), len(numbers)) for p in coverage.members]
        timelines = pd.DataFrame({"place": list(coverage.members), "timeline": held})
        timelines["is_place"] = timelines["place"].isin(self.places)
        known = [_days_known(own, starts).assign(timeline=n) for own, n in numbers.items()]
        connection.register("weekly_timelines", timelines)
        connection.register("weekly_known", pd.concat([weeks.join(k) for k in known]).reset_index())

    @property
    def levels(self) -> list[Level]:
        """Macro-regions are a level only where the reference tables give them."""
        given = bool(self._incidence.places("macro_region"))
        return [level for level in LEVELS if given or level != "macro_region"]

    def rows(
        self,
        source: str,
        strata: str,
        sums: str,
        columns: str,
        *,
        joins: str = "",
        lag_days: int = 0,
    ) -> Iterator[pa.RecordBatch]:
        """Rows by level, place, week and `strata`.

        `source` has date, the places of every level, and `series`, whose last complete day counts.
        `columns` may use the `sums`, the `joins`, `week_status`, and the days that are known.
        While reports arrive, the counts stay incomplete for `lag_days` more than the series'.
        """
        for level in self.levels:
            uf = "NULL::TEXT" if level == "country" else "uf"
            place = PLACE_OF_ROW[level]
            yield from self._connection.sql(
                f"""
                WITH sums AS (
                    SELECT if(is_place OR {level == "country"}, {place}, NULL) AS place,
                        {uf} AS uf, {WEEK_OF_DATE} AS week_start, {strata}, series AS of_series,
                        {sums}
                    FROM ({source}) LEFT JOIN (SELECT place AS held, is_place FROM weekly_timelines)
                        ON held = {place}
                    GROUP BY ALL
                ),
                described AS (
                    SELECT s.*, w.* EXCLUDE (week_start, timeline),
                        least(s.week_start + 6, w.last_known::DATE) AS last_day,
                        CASE WHEN partly THEN 'partial_coverage'
                            WHEN case_days = 0 THEN 'no_data'
                            WHEN last_day + if(last_complete_date < last_known, {lag_days:d}, 0)
                                > last_complete_date THEN 'incomplete'
                            WHEN case_days < 7 THEN 'partial_week'
                            WHEN death_days < recorded_days
                                OR death_days > 0 AND last_day > last_complete_death_date
                                THEN 'deaths_incomplete'
                            ELSE 'ok' END AS week_status
                    FROM sums s
                    LEFT JOIN weekly_timelines own ON own.place = coalesce(s.place, s.uf)
                        AND own.is_place
                    JOIN weekly_timelines t ON t.place = coalesce(own.place, '{BRAZIL}')
                    JOIN weekly_known w
                        ON w.week_start::DATE = s.week_start AND w.timeline = t.timeline
                    LEFT JOIN data_completeness c ON c.place = t.place AND c.series = of_series
                )
                SELECT '{level}' AS level, place, uf, week_start, epi_year, epi_week, {strata},
                    {columns}
                FROM described {joins} ORDER BY place, uf, {strata}, week_start
                """
            ).to_arrow_reader(ROWS_PER_CHUNK)


def _days_known(timeline: Timeline, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """How many of each week's days have their cases, their deaths and their results known."""
    days, whole = days_of(starts), timeline.whole

    def each_week(known: np.ndarray) -> np.ndarray:
        return np.asarray(known.reshape(-1, 7).sum(axis=1))

    return pd.DataFrame(
        {
            "case_days": each_week(timeline.known(days)),
            "death_days": each_week(timeline.known(days, "deaths")),
            "recorded_days": each_week(timeline.known(days, needs="deaths")),
            "age_days": each_week(timeline.known(days, needs="ages")),
            "tested_days": each_week(timeline.known(days, needs="lab_results")),
            "partly": each_week(timeline.partly_known(days)) > 0,
            "last_known": pd.Timestamp(whole.end if whole else None),
        },
        index=starts,
    )
