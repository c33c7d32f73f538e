"""One file of confirmed cases and deaths: ours, the Ministry's panel, Brasil.IO or covid19br."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.places import BRAZIL, STATES, level_of
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.tabular import (
    Part,
    TextTable,
    Wanted,
    normalise,
    open_parts,
    read_batches,
    read_text_table,
)

OUTCOMES = ["cases", "deaths"]

# After a state's letters: the cases in it whose municipality is not known.
UNPLACED = "?"

_COLUMNS = {
    "date": cells.DATE,
    "code": ("place", *cells.PLACE, "municipality", *cells.CODE),
    "uf": cells.STATE,
    "town": ("city", "municipio", "cidade"),
    "place_type": (),
    "new_cases": cells.NEW_CASES,
    "new_deaths": cells.NEW_DEATHS,
    "cases": ("casos", "confirmed", "confirmados", "casos_confirmados"),
    "deaths": ("obitos", "mortes"),
    "total_cases": (*cells.TOTAL_CASES, "last_available_confirmed"),
    "total_deaths": (*cells.TOTAL_DEATHS, "last_available_deaths"),
    "regiao": (),
}
_WANTED = Wanted(_COLUMNS)


@dataclass(frozen=True)
class Figures:
    """One table's `date`, `place`, `cases` and `deaths`, indexed by line.

    `cumulative` names the outcomes that are running totals.
    """

    label: str
    rows: pd.DataFrame
    cumulative: tuple[str, ...]


def read_reported_file(path: Path) -> Iterator[Figures]:
    """Each table in the file. The panel's export is an archive with one for each half-year."""
    found = False
    with closing(open_parts(path, _WANTED)) as parts:
        for part in parts:
            positions = {name: at[0] for name, at in _WANTED.find(part.header).items()}
            if "date" in positions and positions.keys() & {"regiao", "place_type", "town"}:
                found = True
                yield _figures(_streamed(part, positions))
    if not found:
        yield _figures(read_text_table(path, _COLUMNS, required=["date"]))


def _streamed(part: Part, positions: dict[str, int]) -> TextTable:
    """A publisher's table, of millions of rows, with each distinct text held only once."""
    lines, batches = [np.empty(0, np.int64)], []
    for batch in read_batches(part, positions):
        for fault in batch.faults:
            raise InputError(f"{part.label}, line {fault.line}: {fault.reason}. Correct that row.")
        lines.append(batch.lines)
        texts = {n: c.dictionary_decode().dictionary_encode() for n, c in batch.columns.items()}
        batches.append(pa.record_batch(texts))
    rows = pd.DataFrame(columns=list(positions), dtype="str")
    if batches:
        rows = pa.Table.from_batches(batches).to_pandas()
    header = {name: part.header[position] for name, position in positions.items()}
    return TextTable(part.label, rows.set_axis(np.concatenate(lines)), header, part.separator)


def _figures(table: TextTable) -> Figures:
    columns = {outcome: _outcome_column(table, outcome) for outcome in OUTCOMES}
    if not any(columns.values()):
        raise InputError(
            f"{table.label} has no cases or deaths column. Give the columns date, place, cases and "
            "deaths, or the file of the Ministry's panel, Brasil.IO or covid19br as published."
        )
    cells.require(table, "date")
    rows = pd.DataFrame({"date": _dates(table), "place": _places(table)})
    for outcome, column in columns.items():
        rows[outcome] = table.numbers(column, whole=True) if column else np.nan
    cumulative = [o for o, column in columns.items() if column and _is_cumulative(table, column)]
    return Figures(table.label, rows, tuple(cumulative))


def _dates(table: TextTable) -> pd.Series:
    """Parsed where each spelling first appears, which is far quicker on millions of rows."""
    texts = table.rows["date"]
    firsts = TextTable(table.label, texts.drop_duplicates().astype("str").to_frame(), table.header)
    return firsts.dates("date").take(texts.factorize()[0]).set_axis(texts.index)


def _outcome_column(table: TextTable, outcome: str) -> str | None:
    """The day's own count where the file has it, and else the running total."""
    return next((c for c in (f"new_{outcome}", outcome, f"total_{outcome}") if c in table), None)


def _is_cumulative(table: TextTable, column: str) -> bool:
    """Brasil.IO and covid19br give the plain names `confirmed` and `deaths` to running totals."""
    covid19br = normalise(table.header.get("total_cases", "")) == "totalcases"
    published = "place_type" in table or (covid19br and "cases" not in table)
    return column.startswith("total_") or (column in OUTCOMES and published)


def _places(table: TextTable) -> pd.Series:
    names = [name for name in ("code", "uf", "town", "place_type", "regiao") if name in table]
    if not {"code", "uf", "town"} & set(names):
        raise InputError(
            f"{table.label} has no place column. Add one, with BR, a state's two letters or a "
            "municipality's IBGE code."
        )
    group = table.rows.groupby(names, dropna=False, sort=False, observed=True).ngroup()
    firsts = table.rows.loc[~group.duplicated(), names].astype(object)
    given = firsts.where(firsts.notna(), None).to_numpy()
    found = [_place(**dict(zip(names, texts, strict=True))) for texts in given]
    places = pd.Series(np.array(found, dtype=object), firsts.index, "str")
    for name in names:
        filled = firsts[name].notna() | firsts.isna().all(axis=1)
        cells.refuse(table, name, places.isna() & filled, codes.NOT_A_PLACE)
    return group.map(dict(zip(group[places.index], places, strict=True))).astype("category")


def _place(
    code: str | None = None,
    uf: str | None = None,
    town: str | None = None,
    place_type: str | None = None,
    regiao: str | None = None,
) -> str | None:
    """Whose figures a row holds. Publishers mix Brazil, states and municipalities in one table."""
    state = codes.state(uf) if uf else None
    if town and normalise(town) == "total":
        town = None
    if code and state != BRAZIL:
        place = codes.municipality(code) or codes.place(code)
        if place and place.isdecimal() and len(place) > 5 and codes.is_unplaced(place):
            return f"{codes.state(place[:2])}{UNPLACED}"
        if place in STATES and town and _is_nowhere(town):
            return f"{place}{UNPLACED}"
        return place if place and level_of(place) else None
    if town and normalise(place_type or "") != "state":
        if state and _is_nowhere(town):
            return f"{state}{UNPLACED}"
        return codes.municipality(town) or codes.municipality_named(town, state)
    if uf:
        return state
    return BRAZIL if regiao and codes.state(regiao) == BRAZIL else None


def _is_nowhere(town: str) -> bool:
    marks = ("importad", "indefinid", "sem_localizacao", "ignorad")
    return any(mark in normalise(town) for mark in marks)
