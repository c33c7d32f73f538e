"""A table as CSV, Parquet or xlsx, in which no cell can run as a formula."""

import codecs
import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

import duckdb

from epi_pipeline.store.connection import identifier, literal
from epi_pipeline.store.schema import Column, Table

# A sheet holds 1,048,576 rows, one of which is the header.
SHEET_ROWS = 1_048_575
SIMULATED_NOTE = "DADOS SIMULADOS / SIMULATED DATA"

_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    XLSX = "xlsx"


@dataclass(frozen=True)
class Export:
    """A table's rows, in the order of its key. `brazilian` spells them as Excel does in Brazil.

    The `statement` of what was counted goes into Parquet's metadata, or a workbook's last sheet.
    """

    rows: duckdb.DuckDBPyRelation
    table: Table
    brazilian: bool = False
    simulated: bool = False
    statement: Sequence[str] = ()

    def write(self, path: Path, kind: Format) -> None:
        writers = {Format.CSV: _write_csv, Format.PARQUET: _write_parquet, Format.XLSX: _write_xlsx}
        writers[kind](self, path)


def select_rows(
    connection: duckdb.DuckDBPyConnection, table: Table, where: str | None = None
) -> duckdb.DuckDBPyRelation:
    """The table's rows that meet an SQL condition, in the order of its key."""
    rows = connection.view(identifier(table.name))
    rows = rows.filter(where) if where else rows
    return rows.order(", ".join(map(identifier, table.key or table.names)))


def _write_parquet(export: Export, path: Path) -> None:
    import pyarrow.parquet as pq

    note = {"note": SIMULATED_NOTE} if export.simulated else {}
    note |= {"counted": " ".join(export.statement)} if export.statement else {}
    schema = export.table.arrow_schema.with_metadata(note)
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in export.rows.to_arrow_reader(1 << 18):
            writer.write_batch(batch.select(schema.names).cast(schema))


def _write_csv(export: Export, path: Path) -> None:
    cells = ", ".join(
        f"{_csv_cell(column, export.brazilian)} AS {identifier(column.name)}"
        for column in export.table.columns
    )
    rows = export.rows.project(cells)
    if not export.brazilian:
        rows.write_csv(str(path), header=True, compression="none")
        return
    # Excel takes a file for UTF-8 only when it starts with the byte order mark.
    body = path.with_name(f"{path.name}.body")
    try:
        rows.write_csv(str(body), header=True, sep=";", compression="none")
        with path.open("wb") as target, body.open("rb") as source:
            target.write(codecs.BOM_UTF8)
            shutil.copyfileobj(source, target)
    finally:
        body.unlink(missing_ok=True)


def _csv_cell(column: Column, brazilian: bool) -> str:
    name = identifier(column.name)
    if column.type == "text":
        # Excel splits at its own separator, whichever the file has, so guard after both.
        inner = literal(r"([,;\t\r\n][\s\"]*)([=+@＝＋＠]|[-－][^\s])")
        guarded = f"regexp_replace({name}, {inner}, '\\1''\\2', 'g')"
        return f"if(regexp_matches({name}, {literal(_FORMULA_START)}), '''', '') || {guarded}"
    if column.type == "real":
        finite = f"if(isfinite({name}), {name}, NULL)"
        return f"replace({finite}::TEXT, '.', ',')" if brazilian else finite
    if column.type == "date" and brazilian:
        return f"strftime({name}, '%d/%m/%Y')"
    if column.type == "boolean" and brazilian:
        return f"CASE {name} WHEN true THEN 'VERDADEIRO' WHEN false THEN 'FALSO' END"
    return name


def _write_xlsx(export: Export, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, table = Workbook(write_only=True), export.table

    def new_sheet(title: str, header: list[str]) -> Any:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.sheet_format.defaultColWidth = 16
        sheet.append(header)
        return sheet

    def cell(sheet: Any, value: Any, column: Column) -> Any:
        if value is None or (column.type == "real" and not math.isfinite(value)):
            return None
        if column.type == "text":
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            text.data_type = "s"
            return text
        if column.type == "date" and export.brazilian:
            day = WriteOnlyCell(sheet, value)
            day.number_format = "dd/mm/yyyy"
            return day
        return value

    sheet = new_sheet(table.name[:31], table.names)
    for number, row in enumerate(_each_row(export.rows.select(*map(identifier, table.names)))):
        if number and number % SHEET_ROWS == 0:
            sheet = new_sheet(f"{table.name[:26]} {number // SHEET_ROWS + 1}", table.names)
        sheet.append([cell(sheet, *pair) for pair in zip(row, table.columns, strict=True)])
    about = new_sheet("about", [SIMULATED_NOTE if export.simulated else table.name, table.meaning])
    for column in table.columns:
        about.append([column.name, column.meaning, column.unit or None])
    for status, meaning in table.statuses.items():
        about.append([f"status {status}", meaning])
    for line in export.statement:
        about.append(["counted", cell(about, line, Column("line", "text", ""))])
    book.save(path)


def _each_row(rows: duckdb.DuckDBPyRelation) -> Iterator[tuple[Any, ...]]:
    for batch in rows.to_arrow_reader(10_000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
