"""Summing daily counts into epidemiological weeks, at every level of place."""

from collections.abc import Iterator

import duckdb
import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.geography.places import BRAZIL, LEVELS, Level
from epi_pipeline.methods.weeks import days_covered, numbered
from epi_pipeline.settings.base import AGENTS

_WEEK_OF_DATE = "date - dayofweek(date)::INTEGER"
_AGENT_SERIES = f"agent IN {AGENTS}"

# Each level's place and state. A null place holds what is not known at that level.
_WHERE: dict[Level, tuple[str, str]] = {
    "country": (f"'{BRAZIL}'", "NULL::TEXT"),
    "state": ("uf", "uf"),
    "health_region": ("health_region", "uf"),
    "municipality": ("municipality", "uf"),
}


class WeeklySums:
    """Reads the views behind `Incidence`, and `data_completeness`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, incidence: Incidence) -> None:
        self._connection = connection
        found = connection.execute(f"SELECT DISTINCT {_WEEK_OF_DATE} AS w FROM daily_incidence")
        starts = pd.DatetimeIndex(found.df()["w"], name="week_start")
        weeks = numbered(starts).assign(
            case_days=days_covered(starts, incidence.coverage),
            death_days=days_covered(starts, incidence.coverage, "deaths"),
        )
        whole = incidence.coverage.whole
        self._last_day = whole.end if whole else None
        connection.register("weekly_weeks", weeks.reset_index())
        connection.register("weekly_people", _populations(incidence, set(weeks["epi_year"])))

    def by_series(self) -> Iterator[pa.RecordBatch]:
        source = f"""
            SELECT *, 'srag' AS series FROM daily_incidence
            UNION ALL SELECT *, agent FROM daily_incidence WHERE {_AGENT_SERIES}
        """
        return self._sums(source, "series", "population")

    def by_age(self) -> Iterator[pa.RecordBatch]:
        source = f"SELECT *, if({_AGENT_SERIES}, agent, 'srag') AS series FROM daily_incidence"
        return self._sums(source, "age_group, agent", "if(age_group = '60+', older, NULL)")

    def _sums(self, source: str, strata: str, population: str) -> Iterator[pa.RecordBatch]:
        for level in LEVELS:
            place, uf = _WHERE[level]
            yield from self._connection.sql(
                f"""
                WITH sums AS (
                    SELECT {place} AS place, {uf} AS uf, {_WEEK_OF_DATE} AS week_start, {strata},
                        series AS of_series, sum(cases)::BIGINT AS cases, sum(deaths)::BIGINT AS n
                    FROM ({source})
                    LEFT JOIN (SELECT municipality, health_region FROM municipalities)
                        USING (municipality)
                    GROUP BY ALL
                ),
                described AS (
                    SELECT s.*, w.* EXCLUDE (week_start), ({population})::BIGINT AS residents,
                        if(death_days > 0 OR n > 0, n, NULL) AS deaths,
                        least(s.week_start + 6, $last_day::DATE) AS last_day,
                        c.last_complete_date, c.last_complete_death_date
                    FROM sums s
                    JOIN weekly_weeks w ON w.week_start::DATE = s.week_start
                    LEFT JOIN weekly_people p ON p.place = s.place AND p.epi_year = w.epi_year
                    LEFT JOIN data_completeness c
                        ON c.place = coalesce(s.place, s.uf, '{BRAZIL}') AND c.series = of_series
                )
                SELECT '{level}' AS level, place, uf, week_start, epi_year, epi_week, {strata},
                    cases, deaths, residents AS population,
                    1e5 * cases / nullif(residents, 0) AS cases_per_100k,
                    1e5 * deaths / nullif(residents, 0) AS deaths_per_100k,
                    CASE WHEN case_days = 0 THEN 'no_data'
                        WHEN last_day > last_complete_date THEN 'incomplete'
                        WHEN case_days < 7 THEN 'partial_week'
                        WHEN death_days > 0 AND last_day > last_complete_death_date
                            THEN 'deaths_incomplete'
                        ELSE 'ok' END AS status
                FROM described ORDER BY place, uf, {strata}, week_start
                """,
                params={"last_day": self._last_day},
            ).to_arrow_reader(1 << 18)


def _populations(incidence: Incidence, years: set[int]) -> pa.Table:
    places = incidence.places(*LEVELS)
    schema = pa.schema(
        {"place": "string", "epi_year": "int64", "population": "double", "older": "double"}
    )
    tables = [schema.empty_table()]
    for year in years:
        people = {
            "place": places,
            "epi_year": year,
            "population": incidence.population(places, year=year).to_numpy(),
            "older": incidence.population(places, "population_60_plus", year).to_numpy(),
        }
        tables.append(pa.Table.from_pandas(pd.DataFrame(people), schema).replace_schema_metadata())
    return pa.concat_tables(tables)
