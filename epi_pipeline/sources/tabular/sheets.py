"""Excel workbooks: xlsx, streamed a row at a time, and the older xls."""

import io
import struct
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import Content, Workbook, refusing_damage
from epi_pipeline.sources.tabular.names import Wanted
from epi_pipeline.sources.tabular.part import Chunk, IsHeader, Part, Row, number_text

ROWS_IN_A_CHUNK = 4096
XLS_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_DAMAGE = (SyntaxError, LookupError, ValueError, TypeError, AssertionError, struct.error)


class Sheet(Part):
    """A row's line is its number in the sheet."""

    def __init__(
        self, content: Content, name: str, rows: Iterable[Sequence[Any]], wanted: Wanted
    ) -> None:
        super().__init__(content, name)
        self._rows = enumerate(([_text(cell) for cell in row] for row in rows), 1)
        top = self._next_rows(limits.ROWS_ABOVE_HEADER + 1)
        scores = [wanted.score(cells) for _, cells in top]
        self.format = "Excel"
        self._first_rows = top
        if any(scores):
            index = scores.index(max(scores))
            self.header = [cell.strip() for cell in top[index][1]]
            self.first_line = index + 1
            self._first_rows = top[index + 1 :]

    def grid(self, is_header: IsHeader) -> Iterator[Row]:
        yield from self._first_rows
        yield from chain.from_iterable(iter(lambda: self._next_rows(limits.ROWS_ABOVE_HEADER), []))

    def _next_rows(self, count: int) -> list[Row]:
        with refusing_damage(self.label, "workbook", *_DAMAGE), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return list(islice(self._rows, count))

    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        count = min(ROWS_IN_A_CHUNK, 1_000_000 // len(self.header))
        for rows in chain([self._first_rows], iter(lambda: self._next_rows(count), [])):
            records = [
                (line, cells)
                for line, cells in rows
                if cells != self.header and not self._is_filler(line, cells)
            ]
            columns = [
                pa.array(
                    [cells[at] if at < len(cells) else "" for _, cells in records], pa.string()
                )
                for at in positions
            ]
            lines = np.array([line for line, _ in records], dtype=np.int64)
            yield Chunk(lines, columns, empty_rows=len(rows) - len(records))


def xlsx_sheets(workbook: Workbook, wanted: Wanted) -> Iterator[Sheet]:
    import openpyxl

    content = workbook.content
    with refusing_damage(content.label, "workbook", *_DAMAGE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(
            workbook.file, read_only=True, data_only=True, keep_links=False
        )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly, and rows would be lost.
        name = sheet.title if len(book.worksheets) > 1 else ""
        yield Sheet(content, name, sheet.iter_rows(values_only=True), wanted)


def xls_sheets(content: Content, wanted: Wanted) -> Iterator[Sheet]:
    """The sheets of an Excel 97 file. A Word file of that age starts alike, and has none."""
    import xlrd

    data = content.read(limits.BYTES_IN_MEMORY + 1)
    limits.check_in_memory(content.label, len(data))
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{content.label} is protected by a password. Save it without one.")
    if not any(name.encode("utf-16-le") in data for name in ("Workbook\0", "Book\0")):
        return
    errors = (*_DAMAGE, xlrd.XLRDError, xlrd.compdoc.CompDocError)
    with refusing_damage(content.label, "workbook", *errors):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 < cell.value < 2_958_466:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        rows = ([value(cell) for cell in row] for row in sheet.get_rows())
        yield Sheet(content, sheet.name if book.nsheets > 1 else "", rows, wanted)


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, date):
        return str(cell.date() if isinstance(cell, datetime) else cell)
    return str(cell)
