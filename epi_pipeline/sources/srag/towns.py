"""Placing the rows that name their town, and telling what stands in those that have none."""

import re
from functools import cache

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.srag.codes import FEDERAL_DISTRICT, UNREADABLE
from epi_pipeline.sources.srag.columns import PLACES
from epi_pipeline.sources.tabular import Batch

VALUES_SHOWN = 5
_LONGEST_VALUE = 40


def unplaced_column(place: str) -> str:
    """What a row has in place of a town. Null in a row that has one."""
    return f"{place}_unplaced"


def place_rows(batch: Batch, arrays: dict[str, pa.Array], place: str) -> dict[str, pa.Array]:
    """The name's column with a code wherever the name gives one, and the `unplaced_column`."""
    code, name, state = PLACES[place]
    coded, named, states = (_numbers(batch, arrays, column) for column in (code, name, state))
    found = {}
    if name in arrays and (lacking := (coded <= 0) & (named == UNREADABLE)).any():
        column = batch.columns[name]
        keys = column.indices.filter(lacking).to_numpy().astype(np.int64) * 100
        pairs, rows = np.unique(keys + states[lacking].clip(0), return_inverse=True)
        texts = column.dictionary.take(pairs // 100).to_pylist()
        given = [_code_of(text[:100], uf) for text, uf in zip(texts, pairs % 100, strict=True)]
        named[lacking] = np.array(given)[rows]
        found[name] = pa.array(named, pa.int32(), mask=named == 0)
    unplaced = ~_is_town()[np.where(coded > 0, coded, named).clip(0)]
    rows = np.flatnonzero(unplaced)
    written = [batch.columns[c].take(rows).dictionary_decode() for c in (code, name) if c in arrays]
    values = pc.utf8_slice_codeunits(pc.coalesce(*written, ""), 0, _LONGEST_VALUE)
    positions = pa.array(np.cumsum(unplaced) - 1, mask=~unplaced)
    return found | {unplaced_column(place): values.take(positions)}


def unplaced_notes(database: duckdb.DuckDBPyConnection) -> list[str]:
    """How many of the kept `records` have no town, and what they have most often instead."""
    names = [unplaced_column(place) for place in PLACES]
    found = database.execute(
        f"""
        SELECT place, value, count(*) AS n
        FROM (SELECT {", ".join(names)} FROM records ANTI JOIN repeats USING (part, line)
              WHERE reason IS NULL AND coalesce({", ".join(names)}) IS NOT NULL)
        UNPIVOT (value FOR place IN ({", ".join(names)}))
        GROUP BY ALL ORDER BY n DESC, value
        """
    ).fetchall()
    notes = []
    for place in PLACES:
        if counts := {value: n for column, value, n in found if column == unplaced_column(place)}:
            notes.append(
                f"Cases with no town of {place}, which count only for their state or for Brazil: "
                f"{sum(counts.values()):,}.{_commonest(counts)}"
            )
    return notes


def _commonest(counts: dict[str, int]) -> str:
    """Among many values, one that occurs once may be an address or a name, and is not quoted."""
    shown = [(value, n) for value, n in counts.items() if n > 1 or len(counts) <= VALUES_SHOWN]
    listed = [
        f"{re.sub(r'[^-0-9A-Za-zÀ-ÿ ]', ' ', value).strip() or 'empty'} ({n:,})"
        for value, n in shown[:VALUES_SHOWN]
    ]
    return f" The commonest values: {', '.join(listed)}." if listed else ""


def _numbers(batch: Batch, arrays: dict[str, pa.Array], column: str) -> np.ndarray:
    """A decoded column, with 0 for what is empty or absent."""
    if column not in arrays:
        return np.zeros(len(batch.lines), np.int32)
    return np.array(arrays[column].fill_null(0))


def _code_of(name: str, state: int) -> int:
    """Without a state, a name is placed only if it is one town's in all Brazil."""
    from epi_pipeline.geography.codes import municipality_named
    from epi_pipeline.geography.spelling import municipality_like

    # The Federal District's residents are listed by administrative region.
    if state == FEDERAL_DISTRICT // 10_000 and name[:1].isalpha():
        return FEDERAL_DISTRICT
    uf = STATE_BY_CODE.get(str(state))
    code = municipality_named(name, uf) or (uf and municipality_like(name, uf))
    return int(code[:6]) if code else UNREADABLE


@cache
def _is_town() -> np.ndarray:
    """By 6-digit code."""
    from epi_pipeline.geography.builtin import builtin_municipalities

    known = np.zeros(1_000_000, bool)
    known[[int(code[:6]) for code in builtin_municipalities()["municipality"]]] = True
    return known
