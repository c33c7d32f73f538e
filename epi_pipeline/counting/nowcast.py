"""What the nowcast reads from the records, and what later steps read from the nowcast."""

from collections.abc import Sequence
from datetime import date

import duckdb
import pandas as pd

from epi_pipeline.counting.cases import cases_sql
from epi_pipeline.counting.weekly_strata import HAS_RESULT
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.coverage import Coverage
from epi_pipeline.methods.nowcast.estimate import first_day_needed
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.triangle import PLACE_COLUMNS
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Series

# What tells the series apart, and whether a case may yet join one.
BY_SERIES = f"agent, classified, {HAS_RESULT}"


def recent_cases(
    connection: duckdb.DuckDBPyConnection, coverage: Coverage, settings: Settings, by: str
) -> pd.DataFrame:
    """Counts by place, onset, entry and the columns `by`, as far back as any place needs them."""
    ends = [max(span.period.end for span in part) for part in coverage.at(BRAZIL).parts if part]
    first = first_day_needed(min(ends), settings.nowcast) if ends else date.max
    rows = connection.sql(
        f"""
        SELECT {", ".join(PLACE_COLUMNS)}, {by}, onset_date, entry_date, count(*) AS cases
        FROM ({cases_sql(settings.cases, settings.as_of)})
        WHERE onset_date >= ? GROUP BY ALL
        """,
        params=[first],
    ).to_arrow_table()
    return rows.to_pandas(strings_to_categorical=True, date_as_object=False)


def read_grid(connection: duckdb.DuckDBPyConnection, places: Sequence[str], series: Series) -> Grid:
    """One series of the views `nowcast` and `data_completeness`."""
    weeks, completeness = (
        connection.execute(f"FROM {view} WHERE series = ?", [series]).df()
        for view in ("nowcast", "data_completeness")
    )
    return Grid.of(weeks, completeness, pd.Index(places))
