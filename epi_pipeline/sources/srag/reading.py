"""Reading one SRAG file: decode each of its tables, clean them, and account for every row."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import duckdb

from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.errors import InputError
from epi_pipeline.settings.ingest import IngestOptions
from epi_pipeline.sources.srag import columns, other_diseases
from epi_pipeline.sources.srag.cleaning import BLEMISHES, MACROS, records_sql
from epi_pipeline.sources.srag.date_order import choose_orders
from epi_pipeline.sources.srag.decoding import Decoded, decode
from epi_pipeline.sources.srag.last_day import last_credible_day
from epi_pipeline.sources.srag.notes import column_notes
from epi_pipeline.sources.srag.repeats import find_repeats
from epi_pipeline.sources.srag.towns import unplaced_notes
from epi_pipeline.sources.tabular import Part, open_parts
from epi_pipeline.store.connection import connect, literal
from epi_pipeline.tables.ingest import SRAG_CASES


@dataclass(frozen=True)
class SragFile:
    """A file that was read. `rows_read` is always `rows_kept` plus `rows_rejected`.

    `cases` and `rejected` are Parquet files with the columns of `srag_cases` and `rejected_rows`,
    in the file's order. `rows_repeated` of the rejected rows only repeat an NU_NOTIFIC. `cut_off`
    says that the file ends in the middle of a record, so that its last rows are missing.
    """

    cases: Path
    rejected: Path
    rows_read: int
    rows_kept: int
    rows_rejected: int
    rows_repeated: int
    cut_off: bool
    notes: tuple[str, ...]

    @property
    def rejected_share(self) -> float:
        """The share of the rows that are faulty, with repeats left out above and below the line."""
        faulty = self.rows_rejected - self.rows_repeated
        return faulty / max(self.rows_kept + faulty, 1)


def is_srag_file(path: Path) -> bool:
    """Whether to try `read_srag`. True also for a damaged file, so that it is refused aloud."""
    try:
        with closing(open_parts(path, columns.WANTED)) as parts:
            return any(columns.is_srag_table(part) for part in parts)
    except InputError:
        return True


def read_srag(
    path: Path,
    folder: Path,
    options: IngestOptions,
    *,
    source: str,
    threads: int | None = None,
    progress: Progress = silent,
) -> SragFile:
    """Read a file of any layout, in bounded memory, into two new Parquet files in `folder`.

    Every SRAG table in an archive or workbook is read. Raises InputError if there is none to read.
    """
    folder.mkdir(parents=True, exist_ok=True)
    results = Path(tempfile.mkdtemp(prefix="srag-", dir=folder))
    with tempfile.TemporaryDirectory(dir=results) as work, connect(Path(work), threads) as database:
        size = path.stat().st_size if path.is_file() else 0
        with progress(f"Reading {path.name}", size) as advance:
            tables, notes = _decode_all(path, Path(work), threads != 1, advance)
        selects = []
        for index, table in enumerate(tables):
            orders, about_dates = choose_orders(database, table, options.date_order)
            selects.append(
                records_sql(table, orders, index, last_credible_day(database, table, orders))
            )
            prefix = f"{table.part.name}: " if len(tables) > 1 else ""
            notes += [prefix + note for note in about_dates + column_notes(table) if table.rows]
        database.execute(MACROS)
        database.execute(f"CREATE TEMP VIEW numbered AS {' UNION ALL '.join(selects)}")
        repeated, about_repeats = find_repeats(database)
        cases, rejected = results / "cases.parquet", results / "rejected.parquet"
        kept = _write_cases(database, cases, source, joined=bool(about_repeats))
        dropped = _write_rejected(database, rejected, path.name, source, tables)
        notes += about_repeats + unplaced_notes(database) + _blemish_notes(database)
    read = sum(table.rows for table in tables)
    if read != kept + dropped:
        raise AssertionError(f"{path}: {read} rows read, {kept} kept and {dropped} rejected")
    cut_off = any(table.part.cut_off for table in tables)
    if cut_off:
        notes.insert(0, "It ends in the middle of a record. Download or export it again.")
    if not read:
        notes.append("It has a header and no rows.")
    return SragFile(cases, rejected, read, kept, dropped, repeated, cut_off, tuple(notes))


def _decode_all(
    path: Path, work: Path, parallel: bool, advance: Callable[[int], None]
) -> tuple[list[Decoded], list[str]]:
    tables: list[Decoded] = []
    refusals, done = [], 0

    def report() -> None:
        nonlocal done
        position = part.origin.file.tell() if part.origin.size else 0
        advance(max(position - done, 0))
        done = max(position, done)

    with closing(open_parts(path, columns.WANTED, parallel=parallel)) as parts:
        for part in parts:
            refusal = other_diseases.by_header(part.header)
            if columns.is_srag_table(part) and not (refusal := _refusal(part)):
                table = decode(part, work / f"{len(tables)}.parquet", report)
                refusal = other_diseases.by_values(table.diseases, table.classes, table.rows)
                tables += [] if refusal else [table]
            if refusal:
                refusals.append((part.label, refusal))
    if not tables:
        label, refusal = refusals[0] if refusals else (str(path), _not_srag(path))
        raise InputError(f"{label} {refusal}")
    notes = [f"{label.removeprefix(str(path)).strip()} {why}" for label, why in refusals]
    if len(tables) > 1:
        names = ", ".join(table.part.name for table in tables)
        notes.append(f"It holds {len(tables)} SRAG tables, and all were read: {names}.")
    return tables, notes


def _refusal(part: Part) -> str | None:
    found = columns.WANTED.find(part.header)
    if columns.ONSET not in found:
        return (
            "has no DT_SIN_PRI column (date of first symptoms), so its cases cannot be dated. "
            "Export it again with that column."
        )
    if not any(name in found for names in columns.PLACES.values() for name in names):
        return (
            "has no column for a place (CO_MUN_RES, CO_MUN_NOT or SG_UF), so its cases cannot be "
            "placed. Export it again with one."
        )
    return None


def _not_srag(path: Path) -> str:
    if path.is_file() and not path.stat().st_size:
        return "is empty. Download or export it again."
    return (
        "has no header with DT_SIN_PRI (date of first symptoms) and a place such as CO_MUN_RES, "
        "so it is not a SRAG table. Give one as CSV, Parquet, DBF or xlsx."
    )


def _write_cases(
    database: duckdb.DuckDBPyConnection, path: Path, source: str, *, joined: bool
) -> int:
    # A plain scan keeps the file's order. A join does not.
    rows = "records WHERE reason IS NULL"
    if joined:
        rows = (
            "records ANTI JOIN repeats USING (part, line) WHERE reason IS NULL ORDER BY part, line"
        )
    selected = ", ".join(SRAG_CASES.names[1:])
    return _copy(database, f"SELECT {literal(source)} AS source, {selected} FROM {rows}", path)


def _write_rejected(
    database: duckdb.DuckDBPyConnection,
    path: Path,
    file: str,
    source: str,
    tables: Sequence[Decoded],
) -> int:
    prefixes = [f"{table.part.name}: " if len(tables) > 1 else "" for table in tables]
    query = f"""
        SELECT {literal(file)} AS file, line,
            [{", ".join(map(literal, prefixes))}][part + 1] || reason AS reason,
            {literal(source)} AS source
        FROM (FROM repeats UNION ALL SELECT part, line, reason FROM records)
        WHERE reason IS NOT NULL
        ORDER BY part, line
    """
    return _copy(database, query, path)


def _copy(database: duckdb.DuckDBPyConnection, query: str, path: Path) -> int:
    return int(database.execute(f"COPY ({query}) TO {literal(path)}").fetchall()[0][0])


def _blemish_notes(database: duckdb.DuckDBPyConnection) -> list[str]:
    counts = ", ".join(f"count(*) FILTER ({condition})" for condition in BLEMISHES.values())
    found = database.execute(f"SELECT {counts} FROM records WHERE reason IS NULL").fetchall()[0]
    return [f"{what}: {count:,}." for what, count in zip(BLEMISHES, found, strict=True) if count]
