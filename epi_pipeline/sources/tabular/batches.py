"""A part's rows in batches of clean text: decoded, trimmed, and null where a value is missing."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.encodings import decode_all
from epi_pipeline.sources.tabular.part import MISSING_MARKS, PADDING, Chunk, Fault, Part

ROWS_IN_A_BATCH = 1 << 16
BYTES_IN_A_BATCH = 32 * limits.MEGABYTE


@dataclass(frozen=True)
class Batch:
    """Rows and their lines. Columns are dictionary arrays, so each spelling is parsed only once."""

    lines: NDArray[np.int64]
    columns: dict[str, pa.DictionaryArray]
    faults: list[Fault]


def read_batches(part: Part, positions: Mapping[str, int]) -> Iterator[Batch]:
    """The columns at those positions, under those names. No other column is ever decoded."""
    distinct = list(dict.fromkeys(positions.values()))
    groups = _gather(part, distinct)
    for chunks in _one_ahead(groups) if part.parallel else groups:
        columns = {
            position: _clean([chunk.columns[index] for chunk in chunks])
            for index, position in enumerate(distinct)
        }
        yield Batch(
            np.concatenate([chunk.lines for chunk in chunks]),
            {name: columns[position] for name, position in positions.items()},
            [fault for chunk in chunks for fault in chunk.faults],
        )


def _one_ahead(groups: Iterator[list[Chunk]]) -> Iterator[list[Chunk]]:
    """Read and split the next rows on another thread while the caller works on these."""
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(next, groups, None)
        while (chunks := following.result()) is not None:
            following = pool.submit(next, groups, None)
            yield chunks


def _gather(part: Part, positions: Sequence[int]) -> Iterator[list[Chunk]]:
    chunks: list[Chunk] = []
    good = empty = malformed = rows = size = 0
    for chunk in part.chunks(positions):
        good += len(chunk.lines)
        empty += chunk.empty_rows
        malformed += len(chunk.faults)
        limits.check_rows(part.label, good, empty, malformed)
        chunks.append(chunk)
        rows += len(chunk.lines) + len(chunk.faults)
        size += sum(column.get_total_buffer_size() for column in chunk.columns)
        # Parquet gives whole batches, each with dictionaries of its own.
        if rows >= ROWS_IN_A_BATCH or size >= BYTES_IN_A_BATCH or part.format == "Parquet":
            yield chunks
            chunks, rows, size = [], 0, 0
    if chunks:
        yield chunks


def _encode(cells: pa.Array) -> pa.DictionaryArray:
    """Most columns of a form hold one digit or nothing, and those need no hashing."""
    if cells.type == pa.binary() and len(cells) > 1000 and not (cells.null_count or cells.offset):
        starts = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
        if starts[-1] <= len(cells) and (sizes := np.diff(starts)).max() <= 1:
            digits = np.frombuffer(cells.buffers()[2], np.uint8, starts[-1]) - ord("0")
            if (digits < 10).all():
                indices = np.full(len(cells), 10, np.int32)
                indices[sizes == 1] = digits
                return pa.DictionaryArray.from_arrays(indices, pa.array([*"0123456789", ""]))
    return cells.dictionary_encode()


def _clean(pieces: Sequence[pa.Array]) -> pa.DictionaryArray:
    coded = _encode(pieces[0] if len(pieces) == 1 else pa.concat_arrays(pieces))
    try:
        texts = coded.dictionary.cast(pa.string())
    except pa.ArrowInvalid:
        texts = pa.array(decode_all(coded.dictionary.to_pylist()), pa.string())
    texts = pc.utf8_trim(texts, PADDING)
    # What keeps a spreadsheet from taking a code for a number: ="0123" and '0123.
    if pc.any(pc.is_in(pc.utf8_slice_codeunits(texts, 0, 1), pa.array(list("=\"'")))).as_py():
        texts = pc.replace_substring_regex(texts, r"""^=?"([^"]*)"$|^'([^']*)'?$""", r"\1\2")
        texts = pc.utf8_trim(texts, PADDING)
    missing = pc.is_in(pc.ascii_lower(texts), pa.array(sorted(MISSING_MARKS)))
    return pa.DictionaryArray.from_arrays(coded.indices, pc.if_else(missing, None, texts))
