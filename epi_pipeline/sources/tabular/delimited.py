"""CSV and its relatives.

Arrow parses a block of lines at a time, and the result is taken only if every line gave exactly one
row of the right width. That proves that no row was dropped or swallowed, and gives each its line.
Around a line that fails the proof the blocks shrink, and the last few lines are split one by one.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import HEAD_BYTES, Content
from epi_pipeline.sources.tabular.dialect import Dialect
from epi_pipeline.sources.tabular.encodings import decode_all
from epi_pipeline.sources.tabular.heading import find_dialect, find_heading
from epi_pipeline.sources.tabular.lines import Lines
from epi_pipeline.sources.tabular.names import Wanted
from epi_pipeline.sources.tabular.part import Chunk, Fault, IsHeader, Part, Row, is_remark

LARGEST_BLOCK = 8 * limits.MEGABYTE
SMALLEST_BLOCK = 1 << 15
LOOKAHEAD = 1 << 16
LINES_IN_A_BLOCK = 1 << 17


class Delimited(Part):
    """A text file with a row on each line."""

    def __init__(self, content: Content, wanted: Wanted, *, parallel: bool) -> None:
        super().__init__(content)
        self._lines = Lines(content)
        self.parallel = parallel
        raw = _split_lines(self._lines.peek(HEAD_BYTES // 2))
        heading = find_heading([_tidy(line) for line in raw], wanted)
        self.format = "CSV"
        if heading is None:
            return
        self.header = heading.names
        self.separator = heading.dialect.separator
        self._dialect: Dialect = heading.dialect
        self._header_fields = self._dialect.split(_tidy(raw[heading.index])) or []
        self.first_line = heading.index + 1
        above = raw[: heading.index + 1]
        self._lines.advance(sum(len(line) + 1 for line in above), len(above))

    def grid(self, is_header: IsHeader) -> Iterator[Row]:
        """A line is a row: the notes that run over several lines are no part of any table."""
        dialect = None
        while block := self._lines.peek(HEAD_BYTES // 2):
            raw = [_tidy(line).encode("latin-1") for line in _split_lines(block)]
            lines, first = decode_all(raw), self._lines.number
            self._lines.advance(len(block), len(lines))
            if not (dialect := dialect or find_dialect(lines, is_header)):
                return
            self.separator = dialect.separator
            for number, line in enumerate(lines, first):
                yield number, dialect.split(line) or [line.strip(dialect.quote)]

    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        size = SMALLEST_BLOCK
        while block := self._lines.peek(size):
            if chunk := self._parse_block(block, positions):
                size = min(2 * size, LARGEST_BLOCK)
                yield chunk
            elif size > SMALLEST_BLOCK:
                size = max(size // 8, SMALLEST_BLOCK)
            else:
                yield self._parse_lines(len(block), positions)

    def _parse_block(self, block: memoryview, positions: Sequence[int]) -> Chunk | None:
        """Every line of the block as a row, or None if any of them needs a closer look."""
        dialect = self._dialect
        ends = _line_ends(block)
        last_line = bytes(block[ends[-2] + 1 if len(ends) > 1 else 0 :])
        open_quote = dialect.split(_tidy(last_line[:-1].decode("latin-1"))) is None
        if (
            dialect.wrapped
            or dialect.separator == " "
            or open_quote
            or len(ends) > LINES_IN_A_BLOCK
        ):
            return None
        names = [str(position) for position in range(dialect.width)]
        kept = [names[position] for position in positions]
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(column_names=names, use_threads=self.parallel),
                csv.ParseOptions(
                    delimiter=dialect.separator, quote_char=dialect.quote, ignore_empty_lines=False
                ),
                csv.ConvertOptions(
                    include_columns=kept, column_types=dict.fromkeys(kept, "binary")
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != len(ends):
            return None
        columns = [table[name].combine_chunks() for name in kept]
        lines = np.arange(len(ends), dtype=np.int64) + self._lines.number
        records = np.ones(len(ends), dtype=bool)
        for row in self._doubtful_rows(columns):
            line = bytes(block[ends[row - 1] + 1 if row else 0 : ends[row]]).decode("latin-1")
            records[row] = not self._is_no_record(int(lines[row]), _tidy(line))
        self._lines.advance(len(block), len(ends))
        if records.all():
            return Chunk(lines, columns)
        columns = [column.filter(records) for column in columns]
        return Chunk(lines[records], columns, empty_rows=int((~records).sum()))

    def _doubtful_rows(self, columns: Sequence[pa.Array]) -> list[int]:
        """The rows that may be empty, remarks or the header again: few cells hold a digit."""
        digits = np.zeros(len(columns[0]), dtype=np.int8)
        for column in columns:
            offsets = np.frombuffer(column.buffers()[1], np.int32, len(column) + 1)
            if offsets[-1]:
                first = np.frombuffer(column.buffers()[2], np.uint8).take(offsets[:-1], mode="clip")
                digits += (first - ord("0") < 10) & (offsets[1:] > offsets[:-1]) & (digits < 2)
            if digits.min() == 2:
                break
        return np.flatnonzero(digits < 2).tolist()

    def _is_no_record(self, number: int, line: str) -> bool:
        if not line.strip(self.separator):
            return True
        fields = self._dialect.split(line.removeprefix("\xef\xbb\xbf"))
        if not fields:
            return False
        if len(fields) < self._dialect.named and not self._dialect.ragged and is_remark(fields[0]):
            fields = fields[:1]
        return fields == self._header_fields or self._is_filler(number, fields)

    def _parse_lines(self, size: int, positions: Sequence[int]) -> Chunk:
        """The records that start in the next `size` bytes, whatever is wrong with them."""
        dialect, first = self._dialect, self._lines.number
        ahead = self._lines.peek(size + LOOKAHEAD)
        raw = _split_lines(ahead)
        lines = [_tidy(line) for line in raw]
        ends_here = self._lines.ends_after(len(ahead))
        numbers, rows, faults = [], [], []
        index = used = empty = 0
        while used < size:
            taken = 1
            if self._is_no_record(first + index, lines[index]):
                empty += 1
            else:
                fields, taken = dialect.record(lines, index)
                last = ends_here and index + taken == len(lines) and self._lines.unfinished
                if last and self._is_cut(lines[index], fields, taken):
                    self.cut_off = True
                    faults.append(Fault(first + index, "the file ends in the middle of this row"))
                elif fields is None:
                    faults.append(Fault(first + index, self._misfit(lines[index])))
                else:
                    numbers.append(first + index)
                    rows.append(fields + [""] * (dialect.width - len(fields)))
                    self.short_rows += len(fields) < dialect.named
            used += sum(len(line) + 1 for line in raw[index : index + taken])
            index += taken
        self._lines.advance(used, index)
        columns = [
            pa.array([row[position].encode("latin-1") for row in rows], pa.binary())
            for position in positions
        ]
        return Chunk(np.array(numbers, dtype=np.int64), columns, faults, empty)

    def _is_cut(self, line: str, fields: list[str] | None, taken: int) -> bool:
        """Whether a last line with no line end stops before its record does."""
        plain = self._dialect.split(line)
        if plain is None:
            return taken == 1 and (fields is None or fields[-1].startswith(self._dialect.quote))
        return fields is None and len(plain) < self._dialect.named

    def _misfit(self, line: str) -> str:
        fields = self._dialect.split(line)
        if fields is None:
            return "a quote is opened and never closed"
        count = f"{len(fields)} field{'s' * (len(fields) != 1)}"
        return f"the row has {count} and the header has {self._dialect.width}"


def is_text_table(head: bytes) -> bool:
    """False for PDF, JSON, HTML, XML and binary files, in which a wanted name would be chance."""
    start = head[:4096].lstrip(b"\xef\xbb\xbf \t\r\n")
    if re.match(rb'%PDF|\{\s*["\\}]|\[\s*["\[{\]]|<[?!a-zA-Z]', start):
        return False
    return 20 * len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) <= len(start)


def _line_ends(block: memoryview) -> NDArray[np.intp]:
    return np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))


def _split_lines(block: memoryview) -> list[str]:
    return str(block, "latin-1").split("\n")[:-1]


def _tidy(line: str) -> str:
    return line.rstrip("\r").replace("\r", " ")
