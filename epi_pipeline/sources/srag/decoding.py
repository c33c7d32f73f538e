"""The one pass over a file: its wanted columns become numbers, in a Parquet file for SQL to clean.

A date is kept under both readings, since only the whole file can tell which is right. No text from
the file is kept but NU_NOTIFIC, and what stands in a town's column and is no town.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from epi_pipeline.errors import InputError
from epi_pipeline.sources.srag import columns, other_diseases, towns
from epi_pipeline.sources.srag.codes import DECODERS, UNREADABLE
from epi_pipeline.sources.tabular import Batch, Part, read_batches
from epi_pipeline.sources.tabular.dates import Readings, read_date

UNREADABLE_DATE = date.min
ORDERS = ("day_first", "month_first")
SPELLINGS_KEPT = 5_000
_SCIENTIFIC = re.compile(r"^(\d)[.,](\d+)[eE]\+?(\d{1,2})$")


@dataclass
class Decoded:
    """One table of a file after the pass. The counters are of rows, by column."""

    part: Part
    path: Path
    found: Mapping[str, list[int]]
    rows: int = 0
    filled: Counter[str] = field(default_factory=Counter)
    unreadable: Counter[str] = field(default_factory=Counter)
    ambiguous: Counter[str] = field(default_factory=Counter)
    proofs: Counter[tuple[str, str]] = field(default_factory=Counter)
    onset_spellings: set[Readings] = field(default_factory=set)
    diseases: Counter[int] = field(default_factory=Counter)
    classes: Counter[int] = field(default_factory=Counter)

    @property
    def towns(self) -> list[str]:
        """The kinds of place for which it has a town's column."""
        return [
            place for place, names in columns.PLACES.items() if set(names[:2]) & set(self.found)
        ]


def decode(part: Part, path: Path, after_batch: Callable[[], None]) -> Decoded:
    """Write `line`, `fault`, and each column that the part has, a row for each of its rows."""
    decoded = Decoded(part, path, columns.WANTED.find(part.header))
    schema = _schema(decoded)
    positions = {name: twins[0] for name, twins in decoded.found.items()}
    plain = ["line", "NU_NOTIFIC"]
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file,
            schema,
            use_dictionary=[name for name in schema.names if name not in plain],
            write_statistics=False,
        ) as writer,
    ):
        for batch in read_batches(part, positions):
            rows = pa.table({"line": batch.lines, **_decode_batch(batch, decoded)})
            faults = {
                "line": pa.array([fault.line for fault in batch.faults], pa.int64()),
                "fault": pa.array([fault.reason for fault in batch.faults], pa.string()),
            }
            pieces = [schema.empty_table(), rows, pa.table(faults)]
            writer.write_table(pa.concat_tables(pieces, promote_options="default"))
            decoded.rows += len(batch.lines) + len(batch.faults)
            after_batch()
    return decoded


def _schema(decoded: Decoded) -> pa.Schema:
    types = {"line": pa.int64(), "fault": pa.string()}
    types |= {towns.unplaced_column(place): pa.string() for place in decoded.towns}
    for name in decoded.found:
        if name in columns.DATES:
            types |= {f"{name}_{order}": pa.date32() for order in ORDERS}
        elif name != columns.WITNESS_DATE:
            types[name] = pa.string() if name == "NU_NOTIFIC" else pa.int32()
    return pa.schema(types)


def _decode_batch(batch: Batch, decoded: Decoded) -> dict[str, pa.Array]:
    arrays: dict[str, pa.Array] = {}
    for name, column in batch.columns.items():
        counts = np.bincount(column.indices.drop_null(), minlength=len(column.dictionary))
        counts *= np.asarray(column.dictionary.is_valid())
        decoded.filled[name] += int(counts.sum())
        values: dict[str, pa.Array]
        if name == "NU_NOTIFIC":
            values = {name: _record_ids(column.dictionary)}
            decoded.unreadable[name] += int(counts[np.asarray(values[name].is_null())].sum())
        elif name in DECODERS:
            decoder = DECODERS[name]
            codes = [text and decoder(text) for text in _spellings(column)]
            values = {name: pa.array(codes, pa.int32())}
            decoded.unreadable[name] += int(counts[[code == UNREADABLE for code in codes]].sum())
            _tally(name, column, counts.tolist(), decoded)
        else:
            values = _dates(name, _spellings(column), counts.tolist(), decoded)
        arrays |= {key: distinct.take(column.indices) for key, distinct in values.items()}
    for place in decoded.towns:
        arrays |= towns.place_rows(batch, arrays, place)
    _refuse_second_header(batch, decoded)
    return arrays


def _tally(name: str, column: pa.DictionaryArray, counts: list[int], decoded: Decoded) -> None:
    """Count the values that can show the table to be of another disease."""
    if name not in (other_diseases.DISEASE, "CLASSI_FIN"):
        return
    for text, count in zip(_spellings(column), counts, strict=True):
        if text and name == other_diseases.DISEASE:
            decoded.diseases[other_diseases.other_disease(text)] += count
        elif text and (number := re.match(r"[0-9]{1,2}(?![0-9])", text)):
            decoded.classes[int(number[0])] += count


def _spellings(column: pa.DictionaryArray) -> list[str | None]:
    """The distinct texts, cut well past any code or date, since their meanings are cached."""
    return list(pc.utf8_slice_codeunits(column.dictionary, 0, 100).to_pylist())


def _dates(
    name: str, texts: list[str | None], counts: list[int], decoded: Decoded
) -> dict[str, pa.Array]:
    readings = [None if text is None else read_date(text) for text in texts]
    for reading, count in zip(readings, counts, strict=True):
        if reading and reading.proves:
            decoded.proofs[name, reading.proves] += count
        elif reading and reading.ambiguous:
            decoded.ambiguous[name] += count
    if name == columns.ONSET and len(decoded.onset_spellings) < SPELLINGS_KEPT:
        decoded.onset_spellings.update(filter(None, readings))
    if name == columns.WITNESS_DATE:
        return {}
    return {
        f"{name}_{order}": pa.array(
            [reading and (getattr(reading, order) or UNREADABLE_DATE) for reading in readings],
            pa.date32(),
        )
        for order in ORDERS
    }


def _record_ids(texts: pa.Array) -> pa.Array:
    """The number, however it was saved. Null for 3,16E+11, which has lost digits, and for masks."""
    plain = pc.and_(pc.ascii_is_decimal(texts), pc.less_equal(pc.binary_length(texts), 64))
    if not pc.all(plain, min_count=0).as_py():
        if pc.any(pc.match_substring_regex(texts, _SCIENTIFIC.pattern)).as_py():
            texts = pa.array([text and _in_full(text) for text in texts.to_pylist()], pa.string())
        texts = pc.replace_substring_regex(texts, r"^(\d+)[.,]0{1,2}$|^(\d{4,})[.,]0+$", r"\1\2")
        grouped = pc.match_substring_regex(texts, r"^\d{1,3}([., \x{a0}]\d{3})+$")
        texts = pc.if_else(grouped, pc.replace_substring_regex(texts, r"\D", ""), texts)
        token = pc.match_substring_regex(texts, r"^[A-Za-z_-]{0,16}[0-9][0-9A-Za-z_/-]{0,63}$")
        rounded = pc.match_substring_regex(texts, r"^\d[eE]\d\d$")
        texts = pc.if_else(pc.and_not(token, rounded), texts, None)
    texts = pc.ascii_ltrim(texts, "0")
    return pc.if_else(pc.equal(texts, ""), None, texts)


def _in_full(text: str) -> str:
    """3.15478195042e+11 as a whole number, if every digit of it is there."""
    match = _SCIENTIFIC.fullmatch(text)
    if not match or len(match[2]) < int(match[3]):
        return text
    return match[1] + match[2][: int(match[3])]


def _refuse_second_header(batch: Batch, decoded: Decoded) -> None:
    """Files with different columns that were joined end to end would be misread from there on."""
    names = {
        name: [text and text.upper() in columns.NAMES for text in column.dictionary.to_pylist()]
        for name, column in batch.columns.items()
        if name != "NU_NOTIFIC" and pc.any(pc.match_substring(column.dictionary, "_")).as_py()
    }
    for name, is_name in names.items():
        column = batch.columns[name]
        for index in np.flatnonzero(np.array(is_name, dtype=bool)).tolist():
            row = pc.index(column.indices, index).as_py()
            if row >= 0 and column.dictionary[index].as_py().upper() != name:
                raise InputError(
                    f"{decoded.part.label} has a second header at line {batch.lines[row]}, with "
                    "other columns. Give the files that were joined one by one."
                )
