"""Writing every table into one DuckDB file."""

from collections.abc import Iterable
from pathlib import Path

import duckdb

from epi_pipeline.store.connection import identifier, literal
from epi_pipeline.store.schema import Table

# Old enough for the DuckDB in users' R installations and BI tools.
STORAGE_VERSION = "v1.0.0"


def write_database(
    connection: duckdb.DuckDBPyConnection, tables: Iterable[Table], path: Path
) -> None:
    """Copy the connection's views into a new file, with their meanings as comments."""
    connection.execute(f"ATTACH {literal(path)} AS epi (STORAGE_VERSION '{STORAGE_VERSION}')")
    comments = []
    for table in tables:
        name = identifier(table.name)
        connection.execute(f"CREATE TABLE epi.main.{name} AS FROM temp.main.{name}")
        comments.append(f"COMMENT ON TABLE epi.main.{name} IS {literal(table.meaning)}")
        comments += [
            f"COMMENT ON COLUMN epi.main.{name}.{identifier(c.name)} IS {literal(c.meaning)}"
            for c in table.columns
        ]
    # In one transaction, since each commit waits for the disk.
    connection.execute(";".join(["BEGIN", *comments, "COMMIT"]))
    connection.execute("CHECKPOINT epi")
    connection.execute("DETACH epi")
