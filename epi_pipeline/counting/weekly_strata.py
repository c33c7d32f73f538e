"""The rows of the weekly tables by age band and by virus, from the counted cases."""

from collections.abc import Iterator

import duckdb
import pyarrow as pa

from epi_pipeline.counting.cases import events_sql
from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.counting.weekly import DEATHS, WEEK_OF_DATE, WeeklySums
from epi_pipeline.counting.weekly_incidence import COUNTS, rates, show_band_people
from epi_pipeline.methods.nowcast.triangle import PLACE_COLUMNS
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import LAB_RESULTS, VIRUSES

FINDINGS = ", ".join(f"has_{virus}" for virus in VIRUSES)
# Null for a case that has no test to wait for.
HAS_RESULT = """CASE WHEN lab_result = 'awaiting' THEN 0.0
    WHEN lab_result IN ('positive', 'negative', 'inconclusive') THEN 1 END::DOUBLE AS has_result"""

_KNOWN_WEEK = "week_status NOT IN ('no_data', 'partial_coverage')"
_NO_RESULTS = f"{_KNOWN_WEEK} AND tested_days < case_days"


def gather(connection: duckdb.DuckDBPyConnection, settings: Settings, by: str) -> None:
    """Make the table `gathered`: cases and deaths by municipality, week, age band and `by`."""
    connection.execute(
        f"""
        CREATE TEMP TABLE gathered AS
        SELECT {", ".join(PLACE_COLUMNS)}, {WEEK_OF_DATE} AS date, age_band, {by},
            count(*) FILTER (NOT is_death) AS cases, count(*) FILTER (is_death) AS deaths
        FROM ({events_sql(settings.cases, settings.as_of)}) GROUP BY ALL
        """
    )


def by_age_band(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, sums: WeeklySums
) -> Iterator[pa.RecordBatch]:
    show_band_people(connection, incidence, sums)
    status = f"if({_KNOWN_WEEK} AND age_days < case_days, 'no_age_data', week_status) AS status"
    return sums.rows(
        "SELECT *, 'srag' AS series FROM gathered",
        "age_band",
        COUNTS,
        f"{rates('of_band')}, {status}",
        joins="LEFT JOIN band_people USING (place, epi_year, age_band)",
    )


def by_virus(sums: WeeklySums, lag_days: int) -> Iterator[pa.RecordBatch]:
    """Cases with no results at all get a row with no virus, so that they do not read as none."""
    found = ", ".join(f"if(has_{virus}, '{virus}', NULL)" for virus in VIRUSES)
    source = f"""
        SELECT *, 'srag' AS series,
            unnest(if(lab_result IS NULL, list_append(viruses, NULL), viruses)) AS virus
        FROM (SELECT *, list_filter([{found}], lambda v: v IS NOT NULL) AS viruses FROM gathered)
    """
    subtypes = [
        f"coalesce(sum(cases) FILTER (influenza_subtype = '{name}'), 0)::BIGINT AS n_{name}"
        for name in ("h1n1pdm09", "h3n2")
    ]
    together = "coalesce(sum(cases) FILTER (len(viruses) > 1), 0)::BIGINT AS together"
    columns = f"""
        if(virus IS NULL, NULL, cases) AS cases, if(virus IS NULL, NULL, {DEATHS}) AS deaths,
        if(virus IS NULL, NULL, together) AS codetections,
        if(virus = 'influenza_a', n_h1n1pdm09, NULL) AS h1n1pdm09,
        if(virus = 'influenza_a', n_h3n2, NULL) AS h3n2,
        if(virus IS NULL OR {_NO_RESULTS}, 'no_lab_data', week_status) AS status
    """
    counted = ", ".join([COUNTS, together, *subtypes])
    return sums.rows(source, "age_band, virus", counted, columns, lag_days=lag_days)


def by_result(sums: WeeklySums, lag_days: int) -> Iterator[pa.RecordBatch]:
    counted = [
        f"coalesce(sum(cases) FILTER (coalesce(lab_result, 'unknown') = '{name}'), 0)::BIGINT "
        f"AS {name}"
        for name in LAB_RESULTS
    ]
    columns = f"""
        {", ".join(LAB_RESULTS)}, positive / nullif(positive + negative, 0) AS positivity,
        if({_NO_RESULTS}, 'no_lab_data', replace(week_status, 'deaths_incomplete', 'ok')) AS status
    """
    source = "SELECT *, 'srag' AS series FROM gathered WHERE cases > 0"
    return sums.rows(source, "age_band", ", ".join(counted), columns, lag_days=lag_days)
