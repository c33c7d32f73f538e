"""The `query` command."""

import csv
import sys
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.errors import InputError


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A query, in DuckDB's SQL.")],
    home: HomeOption = None,
) -> None:
    """Run SQL on the stored tables and print the result as CSV."""
    import duckdb

    from epi_pipeline.tables.snapshot import open_tables

    folder = open_home(home)
    if not any(folder.store.root.glob("*/*.parquet")):
        raise InputError(
            f"{folder.root} has no tables yet. Run `epi-pipeline run` there first, "
            "or name another home with --home."
        )
    with open_tables(folder.store, folder.scratch) as connection:
        try:
            result = connection.execute(sql)
            if result is None or result.description is None:
                raise InputError('The query is empty. Try "SHOW TABLES".')
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(column[0] for column in result.description)
            while rows := result.fetchmany(10_000):
                writer.writerows(rows)
        except duckdb.Error as error:
            raise InputError(f"The query cannot be run. {error}") from error
