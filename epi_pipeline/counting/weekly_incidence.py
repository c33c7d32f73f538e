"""The rows of `weekly_incidence` and `weekly_by_age`."""

from collections.abc import Iterator

import duckdb
import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.denominators import residents_by_age
from epi_pipeline.counting.incidence import REGIONS, Incidence
from epi_pipeline.counting.weekly import DEATHS, RATE_OF_CASES, RATE_OF_DEATHS, WeeklySums
from epi_pipeline.methods.standardisation import WEIGHTS, people_by_band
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
    columns = f"""
        {rates("everyone")}, week_status AS status,
        if(series = 'srag', {RATE_OF_CASES} * standardised, NULL)
            AS standardised_per_100k
    """
    joins = f"{_PEOPLE} LEFT JOIN weekly_standardised USING (place, week_start)"
    return sums.rows(source, "series", COUNTS, columns, joins=joins)


def by_age(sums: WeeklySums) -> Iterator[pa.RecordBatch]:
    source = f"SELECT *, if(agent IN {AGENTS}, agent, 'srag') AS series FROM {_DAILY}"
    columns = rates("if(age_group = '60+', older, NULL)") + ", week_status AS status"
    return sums.rows(source, "age_group, agent", COUNTS, columns, joins=_PEOPLE)


def show_people(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, sums: WeeklySums
) -> None:
    """Make the views of populations and standardised rates, from `weekly_by_age_band` too."""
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
    # Cases of unknown age are taken to be like the others. A place needs every band's population.
    show_band_people(connection, incidence, sums)
    weight = " ".join(f"WHEN '{band}' THEN {share}" for band, share in WEIGHTS.items())
    connection.execute(
        f"""
        CREATE TEMP TABLE weekly_standardised AS
        SELECT place, week_start, if(sum(cases) = 0, 0,
            sum(CASE age_band {weight} END * cases / nullif(population, 0) ORDER BY age_band)
                * sum(cases) / nullif(sum(cases) FILTER (age_band <> 'unknown'), 0)) AS standardised
        FROM weekly_by_age_band SEMI JOIN (
            SELECT place, epi_year FROM band_people GROUP BY ALL HAVING count(*) = {len(WEIGHTS)}
        ) USING (place, epi_year)
        GROUP BY ALL HAVING NOT bool_or(status = 'no_age_data')
        """
    )


def show_band_people(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, sums: WeeklySums
) -> None:
    """Make the view `band_people`, with the populations by age band that are known."""
    people = [
        incidence.summed(people_by_band(residents_by_age(connection, year)), sums.places)
        .reset_index()
        .melt("place", var_name="age_band", value_name="of_band")
        .dropna()
        .assign(epi_year=year)
        for year in sums.years
    ]
    schema = pa.schema(
        {"place": "string", "age_band": "string", "of_band": "double", "epi_year": "int64"}
    )
    known = pd.concat(people) if people else schema.empty_table().to_pandas()
    connection.register("band_people", pa.Table.from_pandas(known, schema, preserve_index=False))
