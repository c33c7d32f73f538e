"""The rows of `weekly_incidence` and `weekly_by_age`."""

from collections.abc import Iterator

import duckdb
import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.incidence import REGIONS, Incidence
from epi_pipeline.counting.weekly import DEATHS, RATE_OF_CASES, RATE_OF_DEATHS, WeeklySums
from epi_pipeline.settings.base import AGENTS

COUNTS = "sum(cases)::BIGINT AS cases, sum(deaths)::BIGINT AS deaths"

_DAILY = f"daily_incidence LEFT JOIN {REGIONS} USING (municipality)"
_PEOPLE = "LEFT JOIN weekly_people USING (place, epi_year)"


def rates(population: str) -> str:
    """The counts, the population and the rates of a weekly table."""
    return f"""
        cases, {DEATHS} AS deaths, ({population})::BIGINT AS population,
        {RATE_OF_CASES} * cases / nullif({population}, 0) AS cases_per_100k,
        {RATE_OF_DEATHS} * deaths / nullif({population}, 0) AS deaths_per_100k
    """


def by_series(sums: WeeklySums) -> Iterator[pa.RecordBatch]:
    source = f"""
        SELECT *, 'srag' AS series FROM {_DAILY}
        UNION ALL SELECT *, agent FROM {_DAILY} WHERE agent IN {AGENTS}
    """
    columns = f"{rates('everyone')}, week_status AS status"
    return sums.rows(source, "series", COUNTS, columns, joins=_PEOPLE)


def by_age(sums: WeeklySums) -> Iterator[pa.RecordBatch]:
    source = f"SELECT *, if(agent IN {AGENTS}, agent, 'srag') AS series FROM {_DAILY}"
    columns = rates("if(age_group = '60+', older, NULL)") + ", week_status AS status"
    return sums.rows(source, "age_group, agent", COUNTS, columns, joins=_PEOPLE)


def show_people(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, sums: WeeklySums
) -> None:
    """Make the view `weekly_people`, which both tables need."""
    schema = pa.schema(
        {"place": "string", "epi_year": "int64", "everyone": "double", "older": "double"}
    )
    tables = [schema.empty_table()]
    for year in sums.years:
        people = {
            "place": sums.places,
            "epi_year": year,
            "everyone": incidence.population(sums.places, year=year).to_numpy(),
            "older": incidence.population(sums.places, "population_60_plus", year).to_numpy(),
        }
        tables.append(pa.Table.from_pandas(pd.DataFrame(people), schema).replace_schema_metadata())
    connection.register("weekly_people", pa.concat_tables(tables))
