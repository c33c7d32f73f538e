"""The one way to open DuckDB: in memory, bounded, and never reaching for the network."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

MEMORY_LIMIT = "1200MB"


@contextmanager
def connect(
    scratch: Path | None = None, threads: int | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """An in-memory DuckDB that spills into a folder under `scratch`, or the system's own."""
    with tempfile.TemporaryDirectory(prefix="duckdb-", dir=scratch) as spill:
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": MEMORY_LIMIT,
            "temp_directory": spill,
        }
        if threads:
            config["threads"] = threads
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection


def literal(text: str | Path) -> str:
    """Text as an SQL string, for the places that take no bound parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """A name as a quoted SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def exact_path(path: Path) -> str:
    """A path that DuckDB's readers take as it is, and not as a pattern."""
    return re.sub(r"([*?\[])", r"[\1]", str(path))
