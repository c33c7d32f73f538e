"""Tables laid out for the eye, as TabNet, SIDRA and IBGE's spreadsheets are.

Such a table has title lines, a header that may take several rows, and notes below. One file may
hold several, on its sheets or one under another.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.formats import open_parts
from epi_pipeline.sources.tabular.names import Wanted, normalise
from epi_pipeline.sources.tabular.part import PADDING, IsHeader, Part, Row, is_remark

_NOTES = ("fonte", "fontes", "notas", "nota", "legenda")


@dataclass(frozen=True)
class Crosstab:
    """`stubs` names the columns that describe a row, and `heads` has the others' labels, from the
    top down. Both are by position. Under a header of one row, every column is a stub.
    """

    label: str
    titles: list[str]
    stubs: dict[int, str]
    heads: dict[int, tuple[str, ...]]
    rows: list[Row]
    separator: str


def read_crosstabs(path: Path, is_header: IsHeader, *, top_only: bool = False) -> list[Crosstab]:
    """The tables of a text file or a workbook. With `top_only`, just their first rows are read."""
    found: list[Crosstab] = []
    with closing(open_parts(path, Wanted({}))) as parts:
        for part in parts:
            rows = islice(part.grid(is_header), 2 * limits.ROWS_ABOVE_HEADER if top_only else None)
            found += _tables(part, _filled(part, rows), is_header)
    return found


def _filled(part: Part, rows: Iterator[Row]) -> list[Row]:
    """The rows that hold anything, trimmed, and without their empty last cells."""
    kept, size = [], 0
    for line, cells in rows:
        limits.check_columns(part.label, cells)
        size += len(cells) + 1
        limits.check_cells(part.label, size)
        texts = [cell.strip(PADDING) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            kept.append((line, texts))
    return kept


def _tables(part: Part, rows: list[Row], is_header: IsHeader) -> Iterator[Crosstab]:
    start = 0
    while (top := _first(rows, start, lambda c: len(c) > 1 and is_header(c))) < len(rows):
        header = rows[top][1]
        body = _first(rows, top + 1, _ends(header))
        end = _first(rows, body, _starts_notes)
        while end > body and sum(map(bool, rows[end - 1][1])) == 1:
            end -= 1
        stubs, heads = _columns([cells for _, cells in rows[top:body]])
        records = [row for row in rows[body:end] if row[1] != header]
        _check_widths(part, records, max([*stubs, *heads]) + 1)
        titles = [" ".join(filter(None, cells)) for _, cells in rows[start:top]]
        # The notes of the table above end where the next table's name is.
        first = max((at for at, title in enumerate(titles) if _is_table_name(title)), default=0)
        yield Crosstab(part.label, titles[first:], stubs, heads, records, part.separator)
        start = end


def _first(rows: list[Row], start: int, test: Callable[[Sequence[str]], bool]) -> int:
    return next((at for at in range(start, len(rows)) if test(rows[at][1])), len(rows))


def _is_table_name(text: str) -> bool:
    return text.startswith("Tabela ") and text[7:8].isdecimal()


def _starts_notes(cells: Sequence[str]) -> bool:
    first = next(filter(None, cells))
    if first[0].isdecimal() or first.lower().startswith("total") or first.startswith("#"):
        return False
    return is_remark(first) or _is_table_name(first) or normalise(first) in _NOTES


def _ends(header: Sequence[str]) -> Callable[[Sequence[str]], bool]:
    """A further row of the header repeats its first cell or leaves it empty, and has no counts."""
    at = next(at for at, cell in enumerate(header) if cell)

    def is_record(cells: Sequence[str]) -> bool:
        if len(cells) <= at or cells[at] not in ("", header[at]):
            return True
        return any(cell.isdecimal() and not 1800 < int(cell[:9]) < 2200 for cell in cells)

    return is_record


def _columns(header: list[list[str]]) -> tuple[dict[int, str], dict[int, tuple[str, ...]]]:
    """The first row names the stubs, and the dimensions whose labels are in the rows below it."""
    names, *below = header
    below = [cells for cells in below if cells != names]
    if not below:
        return dict(enumerate(names)), {}
    last = below[-1]
    labelled = [at for at, cell in enumerate(last) if cell and [cell] != names[at : at + 1]]
    first = min(labelled, default=len(names))
    # A label that spans several columns is written only above the first.
    heads = {
        at: tuple(next(filter(None, reversed(cells[first : at + 1])), "") for cells in below)
        for at in labelled
    }
    return {at: name for at, name in enumerate(names) if at not in heads}, heads


def _check_widths(part: Part, records: list[Row], width: int) -> None:
    """In a text file, a figure beyond the header means that the row's cells have shifted."""
    for line, cells in records if part.separator else []:
        if any(cell[:1].isdecimal() for cell in cells[width:]):
            raise InputError(
                f"{part.label}, line {line}: the row has {len(cells)} fields and the header has "
                f"{width}. Correct that row."
            )
