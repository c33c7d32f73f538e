"""Small tables, read whole: series and reference tables."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.batches import read_batches
from epi_pipeline.sources.tabular.dates import DateOrder, parse_dates
from epi_pipeline.sources.tabular.formats import open_parts
from epi_pipeline.sources.tabular.names import Wanted, normalise
from epi_pipeline.sources.tabular.numbers import (
    DecimalMark,
    parse_numbers,
    proven_mark,
    read_number,
)
from epi_pipeline.sources.tabular.part import Part

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class TextTable:
    """A table as text.

    `rows` is indexed by line, with cells trimmed and NaN where they are missing. `header` gives
    each of its columns' names as the file writes it. `label` names the file, for messages.
    """

    label: str
    rows: "pd.DataFrame"
    header: Mapping[str, str]
    separator: str = ""

    def __contains__(self, column: str) -> bool:
        return column in self.rows.columns

    def dates(
        self, column: str, order: DateOrder = "auto", **remedy: str
    ) -> "pd.Series[pd.Timestamp]":
        """The column as dates. See `parse_dates`."""
        return parse_dates(self._as_written(column), self.label, order, **remedy).rename(column)

    def numbers(
        self, column: str, decimal: DecimalMark | None = None, *, whole: bool = False, **remedy: str
    ) -> "pd.Series[float]":
        """The column as floats. See `parse_numbers`; other columns may settle the decimal mark."""
        cells = self.rows.head(200).to_numpy().flat
        likely = proven_mark(dict.fromkeys(cell for cell in cells if isinstance(cell, str)))
        if likely is None and self.separator == "," and not whole:
            likely = "."
        texts = self._as_written(column)
        numbers = parse_numbers(texts, self.label, decimal, whole=whole, likely=likely, **remedy)
        return numbers.rename(column)

    def _as_written(self, column: str) -> "pd.Series[str]":
        return self.rows[column].rename(self.header.get(column, column))


def read_text_table(
    path: Path,
    columns: Mapping[str, Iterable[str]],
    *,
    required: Sequence[str] = (),
    others: bool = False,
) -> TextTable:
    """Read CSV, Excel, Parquet or DBF, packed or not, as text.

    `columns` maps each wanted name to its other spellings, the likeliest first; case, accents and
    punctuation do not matter. Those that the file lacks are left out, or are an error if they are
    `required`. With `others`, the remaining columns come too, under their normalised names.
    """
    wanted = Wanted(columns)
    tables: list[tuple[int, Part, TextTable]] = []
    lacking = list(required or list(columns)[:1])
    with closing(open_parts(path, wanted)) as parts:
        for part in parts:
            found = wanted.find(part.header)
            absent = [name for name in required if name not in found]
            if found and not absent:
                tables.append((len(found), part, _read(part, found, others)))
            elif found:
                lacking = absent
    if not tables:
        spellings = ", ".join([lacking[0], *columns[lacking[0]]][:6])
        empty = path.stat().st_size == 0
        raise InputError(
            f"{path} {'is empty, so it ' * empty}has no {lacking[0]} column. "
            f"Give a table whose header has one of these names: {spellings}."
        )
    most = max(count for count, _, _ in tables)
    best = [(part, table) for count, part, table in tables if count == most]
    best = [(part, table) for part, table in best if len(table.rows)] or best[:1]
    if len(best) > 1:
        raise InputError(
            f"{path} holds more than one such table ({best[0][0].name}, {best[1][0].name}). "
            "Give the one to use by itself."
        )
    return best[0][1]


def _read(part: Part, found: Mapping[str, list[int]], others: bool) -> TextTable:
    positions = {name: twins[0] for name, twins in found.items()}
    copies = {(name, at): f"\0{at}" for name, twins in found.items() for at in twins[1:]}
    if others:
        for position, cell in enumerate(part.header):
            if (name := normalise(cell)) and position not in positions.values():
                positions.setdefault(name, position)
    rows = _frame(part, positions | {copy: at for (_, at), copy in copies.items()})
    for (name, _), copy in copies.items():
        if not rows[name].equals(rows[copy]):
            raise InputError(
                f"{part.label} has two different columns named {part.header[positions[name]]}. "
                "Remove or rename one."
            )
    header = {name: part.header[position] for name, position in positions.items()}
    return TextTable(part.label, _without_total(rows[list(positions)]), header, part.separator)


def _frame(part: Part, positions: Mapping[str, int]) -> "pd.DataFrame":
    schema = pa.schema(dict.fromkeys(positions, pa.string()))
    lines, pieces, cells = [np.empty(0, np.int64)], [], 0
    for batch in read_batches(part, positions):
        if batch.faults:
            fault = batch.faults[0]
            raise InputError(f"{part.label}, line {fault.line}: {fault.reason}. Correct that row.")
        cells += len(batch.lines) * len(positions)
        limits.check_cells(part.label, cells)
        lines.append(batch.lines)
        texts = [column.dictionary_decode() for column in batch.columns.values()]
        pieces.append(pa.record_batch(texts, schema=schema))
    rows: pd.DataFrame = pa.Table.from_batches(pieces, schema).to_pandas()
    return rows.set_axis(np.concatenate(lines)).rename_axis("line")


def _without_total(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Drop a last row that only sums the others: `Total`, and then nothing but numbers."""
    last = rows.iloc[-1].dropna().tolist() if len(rows) > 1 else []
    words = [cell for cell in last if read_number(cell, ".") is read_number(cell, ",") is None]
    if len(words) != 1 or normalise(words[0]) not in ("total", "total_geral", "grand_total"):
        return rows
    return rows if (rows.iloc[:-1] == words[0]).any(axis=None) else rows.iloc[:-1]
