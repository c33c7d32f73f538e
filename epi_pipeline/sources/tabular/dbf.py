"""dBase files, as the notification systems export them.

Records have a fixed width, so a column is a slice of a block of them. The libraries for this format
decode every field of every record in Python, the names and addresses included.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular.containers import Content, damaged
from epi_pipeline.sources.tabular.encodings import decode_all
from epi_pipeline.sources.tabular.limits import MEGABYTE
from epi_pipeline.sources.tabular.part import Chunk, Fault, Part, number_text

_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_JULIAN_DAY_OF_ORDINAL_ZERO = 1_721_425
_LIVE, _DELETED = ord(" "), ord("*")


@dataclass(frozen=True)
class _Field:
    name: bytes
    kind: str
    start: int
    size: int


def is_dbf(head: bytes) -> bool:
    if len(head) < 64 or head[0] not in _VERSIONS:
        return False
    return head[2] <= 12 and head[3] <= 31 and head[42] == 0 and head[43] in b"CNDLFMITBY"


class Dbf(Part):
    """A row's line is its number among the records, from 1. Deleted records are no rows."""

    def __init__(self, content: Content) -> None:
        super().__init__(content)
        self._content = content
        self._records, header_size, self._record_size = struct.unpack_from("<IHH", content.head, 4)
        header = content.read(header_size)
        self._fields: list[_Field] = []
        start = 1
        for at in range(32, len(header) - 31, 32):
            if header[at] == ord("\r"):
                break
            name, kind, size, decimals = struct.unpack_from("<11sc4xBB", header, at)
            size += 256 * decimals * (kind == b"C")
            self._fields.append(_Field(name.split(b"\0")[0], kind.decode("latin-1"), start, size))
            start += size
        if len(header) < header_size or not self._fields or start > self._record_size:
            raise damaged(self.label, "DBF file")
        # DATASUS's .dbc keeps the header, then a checksum and the mark of PKWare's compression.
        body = content.head[header_size : header_size + 6]
        if body[4:] in (b"\0\4", b"\0\5", b"\0\6") and self._fields[0].kind in "CND":
            raise InputError(
                f"{self.label} is a compressed DBF (.dbc). Expand it with TabWin or read.dbc first."
            )
        self.header = decode_all([field.name for field in self._fields])
        self.format = "DBF"

    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        size, done = self._record_size, 0
        # To the end of the file, since some programs leave the header's count too low.
        while block := self._content.read(min(8 * MEGABYTE // size, 1 << 16) * size):
            count = len(block) // size
            records = np.frombuffer(block, np.uint8, count * size).reshape(count, size)
            lines = np.arange(done + 1, done + count + 1, dtype=np.int64)
            marks, declared = records[:, 0], lines <= self._records
            live = (marks == _LIVE) | ((marks == 0) & declared)
            broken = ~live & (marks != _DELETED) & declared
            fields = [self._fields[position] for position in positions]
            yield Chunk(
                lines[live],
                [_column(f, records[live, f.start : f.start + f.size]) for f in fields],
                [Fault(line, "the record is damaged") for line in lines[broken].tolist()],
                int((~live & ~broken).sum()),
            )
            done += count
        if done < self._records:
            self.cut_off = True
            reason = f"the file ends here, before the last of its {self._records} records"
            nothing = [pa.array([], pa.binary())] * len(positions)
            yield Chunk(np.empty(0, np.int64), nothing, [Fault(done + 1, reason)])


def _column(field: _Field, cells: NDArray[np.uint8]) -> pa.Array:
    """The field's bytes in each record, with FoxPro's binary types spelled out."""
    if not field.size:
        return pa.nulls(len(cells), pa.binary())
    cells = np.ascontiguousarray(cells)
    texts: list[str]
    match field.kind, field.size:
        case "I", 4:
            texts = [str(value) for value in cells.view("<i4")[:, 0].tolist()]
        case "B", 8:
            texts = [number_text(value) for value in cells.view("<f8")[:, 0].tolist()]
        case "T", 8:
            days = (cells.view("<u4")[:, 0].astype(int) - _JULIAN_DAY_OF_ORDINAL_ZERO).tolist()
            texts = [str(date.fromordinal(day)) if 0 < day < 3e6 else "" for day in days]
        case _:
            buffers = [None, pa.py_buffer(cells)]
            return pa.Array.from_buffers(pa.binary(field.size), len(cells), buffers).cast("binary")
    return pa.array(texts, pa.binary())
