"""The Parquet store: a folder per table, a file per partition, each replaced by a rename."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import BaseFileLock, FileLock

from epi_pipeline.errors import InputError
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.store.connection import exact_path, identifier, literal
from epi_pipeline.store.schema import SQL_TYPES, Table

FORMAT_VERSION = 1
WHOLE = "data"
ROWS_PER_CHUNK = 1 << 18
LONGEST_STEM = 120
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\.|$)", re.IGNORECASE)
METADATA_KEY = b"epi_pipeline"

# A table's rows: a frame, frames or Arrow batches one after another, or a Parquet file.
Rows: TypeAlias = pd.DataFrame | pa.Table | Path | Iterable[pd.DataFrame | pa.RecordBatch]


def file_name(partition: str) -> str:
    """A partition's key as the stem of a file name, whatever characters it has."""
    name = quote(partition or WHOLE, safe="")
    if len(name) > LONGEST_STEM:
        name = f"{name[: LONGEST_STEM - 17]}-{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    # Parquet readers pass over files whose names start with a dot or an underscore.
    unfit = name[0] in "._" or _WINDOWS_DEVICE.match(name)
    return f"%{ord(name[0]):02X}{name[1:]}" if unfit else name


@dataclass(frozen=True)
class Store:
    """The `tables` folder of a home."""

    root: Path

    def prepare(self) -> None:
        marker = self.root / "format.json"
        if not marker.exists():
            write_text(marker, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
        try:
            version = int(json.loads(marker.read_text(encoding="utf-8"))["format_version"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{marker} is damaged, so the format of the tables is unknown. "
                "Restore it from a back-up."
            ) from error
        _refuse_newer(version, marker)

    def lock(self) -> BaseFileLock:
        """Held for the instant in which a step's files are renamed, or a snapshot is taken."""
        return FileLock(self.root / ".lock")

    def path(self, table: Table, partition: str = "") -> Path:
        return self.root / table.name / f"{file_name(partition)}.parquet"

    def refuse_namesakes(self, partitions: Iterable[str]) -> None:
        """Windows and macOS take names that differ only in case for the same file."""
        seen: dict[str, str] = {}
        for key in partitions:
            other = seen.setdefault(file_name(key).lower(), key)
            if other != key and (self.root / "FORMAT.JSON").exists():
                raise InputError(
                    f"The names {other!r} and {key!r} differ only in capitals, which this disk "
                    "does not tell apart. Rename one of them, in the inbox or in epi.toml."
                )

    def files(self, table: Table) -> list[Path]:
        return sorted((self.root / table.name).glob("*.parquet"))

    def version(self, table: Table) -> str | None:
        """A hash of all the table's rows. None if it has no file."""
        contents = {path.stem: content_of(path) for path in self.files(table)}
        if set(contents) <= {WHOLE}:
            return contents.get(WHOLE)
        return hashlib.sha256(json.dumps(contents).encode()).hexdigest()

    def days(self, table: Table) -> list[date]:
        """The first and last `date` of a table that is stored whole, if it has rows."""
        if content_of(self.path(table)) is None:
            return []
        with self.path(table).open("rb") as file:
            footer = pq.read_metadata(file)
        at = footer.schema.names.index("date")
        groups = [footer.row_group(n).column(at).statistics for n in range(footer.num_row_groups)]
        ends = [day for group in groups if group.has_min_max for day in (group.min, group.max)]
        return [min(ends), max(ends)] if ends else []

    def read(self, table: Table, partition: str = "") -> list[dict[str, Any]]:
        """The rows of one small file. None are returned if it is missing or damaged."""
        path = self.path(table, partition)
        if read_provenance(path) is None:
            return []
        with path.open("rb") as file:
            return list(pq.ParquetFile(file).read(use_threads=False).to_pylist())


def write_parquet(table: Table, rows: Rows, path: Path, provenance: Mapping[str, Any]) -> None:
    """Write the rows under the table's schema.

    The footer gets their provenance, and under `content` a hash of the rows themselves.
    """
    content = hashlib.sha256()
    # Real numbers seldom repeat, so a dictionary of them is built only to be given up.
    repeating = [column.name for column in table.columns if column.type != "real"]
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file, table.arrow_schema, compression="zstd", use_dictionary=repeating
        ) as writer,
        ThreadPoolExecutor(1) as behind,
    ):
        # A chunk is compressed on another core while the next is computed.
        writing: Future[None] = behind.submit(lambda: None)
        for chunk in _chunks(rows):
            conformed = to_arrow(table, chunk).combine_chunks()
            for batch in conformed.to_batches():
                content.update(batch.serialize())
            if len(conformed):
                writing.result()
                writing = behind.submit(writer.write_table, conformed, ROWS_PER_CHUNK)
        writing.result()
        stamp = {**provenance, "format_version": FORMAT_VERSION, "content": content.hexdigest()}
        writer.add_key_value_metadata({METADATA_KEY: json.dumps(stamp, sort_keys=True)})


def read_provenance(path: Path) -> dict[str, Any] | None:
    """What `write_parquet` put in the footer, or None if the file is missing or damaged."""
    try:
        with path.open("rb") as file:
            provenance: dict[str, Any] = json.loads(pq.read_metadata(file).metadata[METADATA_KEY])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    _refuse_newer(provenance["format_version"], path)
    return provenance


def content_of(path: Path) -> str | None:
    """The hash of a stored file's rows, or None if the file is missing or damaged."""
    return (read_provenance(path) or {}).get("content")


def create_view(connection: duckdb.DuckDBPyConnection, table: Table, files: Sequence[Path]) -> None:
    """Show those files under the table's name. With no files the view is empty."""
    empty = ", ".join(f"NULL::{SQL_TYPES[c.type]} AS {identifier(c.name)}" for c in table.columns)
    query = f"SELECT {empty} WHERE false"
    if files:
        paths = ", ".join(literal(exact_path(file)) for file in files)
        # By name, so that a file from before a column was added reads it as null.
        query += (
            f" UNION ALL BY NAME FROM read_parquet([{paths}], "
            "hive_partitioning = false, union_by_name = true)"
        )
    connection.execute(f"CREATE OR REPLACE TEMP VIEW {identifier(table.name)} AS {query}")


def _chunks(rows: Rows) -> Iterator[pd.DataFrame | pa.Table | pa.RecordBatch]:
    if isinstance(rows, pd.DataFrame | pa.Table):
        yield rows
    elif isinstance(rows, Path):
        with rows.open("rb") as file:
            yield from pq.ParquetFile(file).iter_batches(ROWS_PER_CHUNK)
    else:
        yield from rows


def _refuse_newer(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, from a newer epi-pipeline; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade epi-pipeline, or use another home."
        )
