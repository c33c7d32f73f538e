"""The `query` command."""

import csv
import sys
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.engine.query import run_query


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A query, in DuckDB's SQL.")],
    home: HomeOption = None,
) -> None:
    """Run SQL on the stored tables and print the result as CSV."""
    with run_query(open_home(home), sql) as result:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(column[0] for column in result.description)
        while rows := result.fetchmany(10_000):
            writer.writerows(rows)
