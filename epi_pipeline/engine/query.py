"""A user's SQL on a home's tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from epi_pipeline.errors import InputError
from epi_pipeline.store.home import HOME_VARIABLE, Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables


@contextmanager
def run_query(home: Home, sql: str, parameters: Any = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """The query on the stored tables, ready to be fetched."""
    if not any(home.store.root.glob("*/*.parquet")):
        raise InputError(
            f"{home.root} has no tables yet. Run `epi-pipeline run` there first, "
            f"or name another home with --home or {HOME_VARIABLE}."
        )
    with open_tables(home.prepare().store, home.scratch, all_tables()) as connection:
        try:
            result = connection.execute(sql, parameters)
            if result is None or result.description is None:
                raise InputError('The query is empty. Try "SHOW TABLES".')
            yield result
        except duckdb.Error as error:
            raise InputError(f"The query cannot be run. {error}") from error
