"""Parquet files, with every type of column turned into text."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import Content, refusing_damage
from epi_pipeline.sources.tabular.part import Chunk, Part, number_text

ROWS_IN_A_CHUNK = 1 << 16


class Parquet(Part):
    """A row's line is its number among the rows, from 1."""

    def __init__(self, content: Content, file: IO[bytes], *, parallel: bool) -> None:
        super().__init__(content)
        self._file = file
        self.parallel = parallel
        with refusing_damage(self.label, "Parquet file", pa.ArrowException, UnicodeError):
            reader = pq.ParquetFile(file)
            self.header = reader.schema_arrow.names
        self._metadata = reader.metadata
        self.format = "Parquet"

    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        names = [self.header[position] for position in positions]
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        limits.check_expansion(self.label, self.origin.size, sum(g.total_byte_size for g in groups))
        limits.check_rows(self.label, self._metadata.num_rows, 0, 0)
        done = 0
        with refusing_damage(self.label, "Parquet file", pa.ArrowException, UnicodeError):
            plain = set(self._metadata.schema.names)
            reader = pq.ParquetFile(
                self._file,
                metadata=self._metadata,
                read_dictionary=[name for name in names if name in plain],
                pre_buffer=False,
                buffer_size=limits.MEGABYTE,
            )
            for rows in self._batches(reader, sorted(set(names))):
                columns = [rows.column(rows.schema.names.index(name)) for name in names]
                # As in a spreadsheet that was converted with its empty rows.
                filled = np.logical_or.reduce([np.asarray(c.is_valid()) for c in columns])
                if len(names) < len(self.header) and len(names) < 5:
                    filled[:] = True
                if not filled.all():
                    columns = [column.filter(filled) for column in columns]
                lines = np.flatnonzero(filled) + done + 1
                yield Chunk(lines, list(map(_as_text, columns)), empty_rows=len(rows) - len(lines))
                done += len(rows)

    def _batches(self, reader: pq.ParquetFile, names: list[str]) -> Iterator[pa.RecordBatch]:
        """A few row groups at a time, since Arrow's dictionaries keep all that one pass has met."""
        groups, rows, last = [], 0, self._metadata.num_row_groups - 1
        for group in range(last + 1):
            groups.append(group)
            rows += self._metadata.row_group(group).num_rows
            if rows >= ROWS_IN_A_CHUNK or group == last:
                yield from reader.iter_batches(
                    ROWS_IN_A_CHUNK, groups, names, use_threads=self.parallel
                )
                groups, rows = [], 0


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        return pa.nulls(len(column), pa.string())
    coded = column.dictionary_encode()
    if len(coded.dictionary) > len(coded):  # It has the values of earlier batches too.
        used = coded.indices.dictionary_encode()
        coded = pa.DictionaryArray.from_arrays(used.indices, coded.dictionary.take(used.dictionary))
    values = coded.dictionary
    if pa.types.is_timestamp(values.type):
        values = _days(values)
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        values = _numbers(values)
    elif not pa.types.is_binary(values.type):
        values = values.cast(pa.string())
    return pa.DictionaryArray.from_arrays(coded.indices, values)


def _numbers(values: pa.Array) -> pa.Array:
    if pa.types.is_decimal(values.type):
        whole = pc.replace_substring_regex(values.cast(pa.string()), r"\.0*$", "")
        return pc.replace_substring_regex(whole, r"(\.\d{3})$", r"\10")
    return pa.array([number_text(value) for value in values.to_pylist()], pa.string())


def _days(moments: pa.Array) -> pa.Array:
    """The day as written. Midnight in UTC is a plain date, whatever zone it is labelled with."""
    utc = moments.cast(pa.timestamp(moments.type.unit))
    if moments.type.tz not in (None, "UTC"):
        midnight = pc.equal(utc, pc.floor_temporal(utc, unit="day"))
        utc = pc.if_else(midnight, utc, pc.local_timestamp(moments))
    return utc.cast(pa.date32())
