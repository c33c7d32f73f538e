"""Reading the store as it was at one instant, while runs go on replacing its files."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb

from epi_pipeline.errors import PipelineError
from epi_pipeline.store.atomic import scratch_folder
from epi_pipeline.store.connection import connect
from epi_pipeline.store.parquet import Store, create_view, read_provenance
from epi_pipeline.store.schema import Table

Snapshot = Mapping[Table, list[Path]]


def take_snapshot(store: Store, tables: Iterable[Table], folder: Path) -> Snapshot:
    """Link the tables' files into `folder`, where a later rename cannot reach them."""
    snapshot: dict[Table, list[Path]] = {}
    with store.lock():
        for table in tables:
            (folder / table.name).mkdir(parents=True)
            snapshot[table] = [_link(path, folder / table.name) for path in store.files(table)]
    return snapshot


def show_snapshot(connection: duckdb.DuckDBPyConnection, snapshot: Snapshot) -> None:
    """Give each table a view."""
    for table, files in snapshot.items():
        for file in files:
            if read_provenance(file) is None:
                raise PipelineError(
                    f"tables/{table.name}/{file.name} is damaged, or was not written by "
                    "epi-pipeline. Run `epi-pipeline run` to build the table again."
                )
        create_view(connection, table, files)


@contextmanager
def open_tables(
    store: Store, scratch: Path, tables: Iterable[Table]
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with a view for each table. One that has not been built is empty."""
    with scratch_folder(scratch) as folder, connect(folder) as connection:
        show_snapshot(connection, take_snapshot(store, tables, folder))
        yield connection


def _link(path: Path, folder: Path) -> Path:
    link = folder / path.name
    try:
        link.hardlink_to(path)
    except OSError:  # Some file systems have no hard links.
        shutil.copyfile(path, link)
    return link
