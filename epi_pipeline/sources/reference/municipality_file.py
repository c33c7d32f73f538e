"""One file about municipalities: names, seats, regions, or populations by year and age."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.age_bands import PEOPLE, TOWN_YEAR, no_bands, residents
from epi_pipeline.sources.reference.municipality_codes import row_codes
from epi_pipeline.sources.reference.municipality_table import MunicipalityTable, open_tables
from epi_pipeline.sources.reference.population_figures import (
    figure_columns,
    read_figures,
    year_in_name,
)
from epi_pipeline.sources.reference.population_labels import OPEN, UNDATED
from epi_pipeline.sources.tabular import TextTable

# The digits in the code of each kind of region.
REGIONS = {"health_region": 5, "macro_region": 4}
_BRAZIL_DEGREES = {"latitude": (-34, 6), "longitude": (-75, -28)}
_FACTS = ["name", *_BRAZIL_DEGREES, *(f"{kind}{end}" for kind in REGIONS for end in ("", "_name"))]


@dataclass(frozen=True)
class Given:
    """A table's rows, indexed by line: what holds in every year, and what holds in one.

    `summed` is like `dated`, for totals that the table does not state but its bands add up to.
    """

    label: str
    undated: pd.DataFrame
    dated: pd.DataFrame
    summed: pd.DataFrame
    by_age: pd.DataFrame
    note: str = ""

    @property
    def summary(self) -> str:
        yearly = pd.concat([self.dated, self.summed])
        parts = [name for name in self.undated.columns[1:] if self.undated[name].notna().any()]
        for name in PEOPLE:
            if name in yearly and yearly[name].notna().any():
                parts.append(f"{name} in {_years(yearly.dropna(subset=name))}")
        if len(self.by_age):
            parts.append(f"{self.by_age['age_from'].nunique()} age bands")
        towns = pd.concat([self.undated["municipality"], yearly["municipality"]]).nunique()
        count = f"{towns:,} municipalit{'y' if towns == 1 else 'ies'}"
        return f"{self.label} gives {', '.join(parts) or 'nothing'} for {count}.{self.note}"


def read_municipality_file(path: Path, kind: str = "municipalities") -> list[Given]:
    """What each of the file's tables gives. A file of a population `kind` gives only people.

    They are dated by a `year` column, their column's name, the title lines or the file's name.
    """
    tables = open_tables(path)
    useful = [table for table in tables if figure_columns(table) or _facts(table, kind)]
    year = UNDATED if kind == "municipalities" else year_in_name(path)
    return [_read(table, kind, year) for table in useful or tables[:1]]


def _read(table: MunicipalityTable, kind: str, named_year: int) -> Given:
    facts, figures = _facts(table, kind), figure_columns(table)
    _require_columns(table.text, [*facts, *figures], has_population=bool(figures))
    text = cells.only(table.text, table.text.rows[[*facts, *figures]].notna().any(axis=1))
    code = row_codes(table, text)
    text = cells.only(text, code.reindex(text.rows.index).notna())
    key = code.to_frame("municipality")
    rows = key.assign(**{name: _fact(text, name, code) for name in facts})
    nothing = key.iloc[:0].assign(year=0)
    given = Given(text.label, rows if facts else key.iloc[:0], nothing, nothing, no_bands())
    if not figures or code.empty:
        return given
    found = read_figures(replace(table, text=text), code, figures, named_year)
    return _with_residents(given, text, found, kind) if len(found) else given


def _with_residents(given: Given, text: TextTable, figures: pd.DataFrame, kind: str) -> Given:
    found = residents(figures)
    if found.totals.empty:
        ages = figures[["youngest", "oldest"]].drop_duplicates().sort_values("youngest")
        bands = ", ".join(f"{a}+" if b == OPEN else f"{a} to {b}" for a, b in ages.to_numpy()[:8])
        raise InputError(
            f"{given.label} counts only some ages ({bands}{', ...' * (len(ages) > 8)}). Export it "
            "again with all ages, or with all those from 60."
        )
    totals = found.totals.set_index("line")
    older = totals["population_60_plus"] > totals["population"]
    if "population_60_plus" in text:
        problem = "more than the whole population. Correct it."
        cells.refuse(text, "population_60_plus", older, problem)
    undated, summed = totals["year"] == UNDATED, totals.pop("summed")
    yearless = found.bands["year"] == UNDATED
    if yearless.any() and kind == "population_by_age":
        raise InputError(f"{given.label} has no year. Add a year column, or put it in the name.")
    note = " Its age bands are not used: put their year in the file's name." * bool(yearless.any())
    if found.gaps:
        note += f" The age bands of {found.gaps:,} are not used, because some ages are missing."
    people = totals[undated].drop(columns="year").dropna(axis=1, how="all")
    return Given(
        given.label,
        pd.concat([given.undated, people]) if len(people) else given.undated,
        totals[~undated & ~summed],
        totals[~undated & summed],
        found.bands[~yearless].sort_values([*TOWN_YEAR, "age_from"]),
        note,
    )


def _years(rows: pd.DataFrame) -> str:
    years = sorted(set(rows["year"]))
    if len(years) > 3:
        return f"{len(years)} years from {years[0]} to {years[-1]}"
    return " and ".join(map(str, years))


def _require_columns(table: TextTable, used: list[str], *, has_population: bool) -> None:
    unknown = [name for name in table.header.values() if re.search(r"(?i)\b(pop|habit)|_pop", name)]
    if unknown and not has_population:
        raise InputError(
            f"{table.label} has a column {unknown[0]!r} but none named population. If it is the "
            "total of residents, name it population; otherwise remove it."
        )
    if not used:
        raise InputError(
            f"{table.label} has no column to use besides the code. Name the residents' column "
            "population, or name one for each year, such as 2021."
        )


def _facts(table: MunicipalityTable, kind: str) -> list[str]:
    """The columns to take besides people. A published table's names are not the official ones."""
    if kind != "municipalities":
        return []
    unofficial = table.published and bool(table.heads)
    return [name for name in _FACTS[unofficial:] if _has(table.text, name)]


def _has(table: TextTable, column: str) -> bool:
    """Whether the file has that column. `municipio` and `regiao_saude` may be code or name."""
    if column not in table:
        return False
    if column == "name":
        return table.header[column] != table.header["municipality"]
    region = column.removesuffix("_name")
    if table.header.get(region) == table.header.get(f"{region}_name"):
        coded = table.rows[column].str.match(rf"\d{{{REGIONS[region]}}}").any()
        return bool(coded) == (column == region)
    return True


def _fact(table: TextTable, column: str, code: pd.Series) -> pd.Series:
    if column in _BRAZIL_DEGREES:
        low, high = _BRAZIL_DEGREES[column]
        degrees = table.numbers(column)
        problem = f"which is outside Brazil. Give decimal degrees from {low} to {high}."
        cells.refuse(table, column, (degrees < low) | (degrees > high), problem)
        return degrees
    if column in REGIONS:
        length = REGIONS[column]
        problem = f"but such a code has {length} digits and starts with its state's. Correct it."
        region = cells.translate(table, column, _region_code, problem)
        misfit = (region.str.len() != length) | (region.str[:2] != code.str[:2])
        cells.refuse(table, column, region.notna() & misfit, problem)
        return region
    return table.rows[column]


def _region_code(text: str) -> str | None:
    """TabNet writes a region as `41015 15ª RS Maringá`."""
    return codes.digits(text) or codes.digits(text.split()[0])
