"""One file about municipalities: names, seats, health regions, or populations by year."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.tabular import TextTable, read_text_table

PEOPLE = ["population", "population_60_plus"]

_NAME = ("nome", "nome_municipio", "nome_do_municipio", "nm_mun", "no_municipio", "name_muni")
_CODE_OR_NAME = ("municipio", "cidade", "city")
_MACRO_REGION = (
    "macrorregiao_de_saude", "macrorregiao_saude", "macroregiao_de_saude", "macroregiao_saude",
    "macrorregiao", "macroregiao", "macro",
)  # fmt: skip
_COLUMNS = {
    "municipality": (*cells.CODE, *_CODE_OR_NAME, *_NAME),
    "name": (*_NAME, *_CODE_OR_NAME),
    "uf": cells.STATE,
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "year": ("ano",),
    "population": (
        "populacao", "pop", "populacao_estimada", "populacao_residente", "populacao_total",
        "pop_total", "total_population", "estimated_population", "habitantes",
    ),
    "population_60_plus": (
        "populacao_60_mais", "populacao_60", "populacao_60_anos_ou_mais", "populacao_60_ou_mais",
        "population_60", "pop_60", "pop_60_mais", "pop_60_plus", "populacao_idosa", "idosos",
    ),
    "health_region": (
        "cod_regiao_saude", "cod_regiao_de_saude", "codigo_regiao_saude", "codigo_regiao_de_saude",
        "co_regiao_saude", "cd_regiao_saude", "co_regsaud", "regiao_saude", "regiao_de_saude",
    ),
    "health_region_name": (
        "nome_regiao_saude", "nome_regiao_de_saude", "nome_da_regiao_de_saude", "no_regiao_saude",
        "name_regiao_de_saude", "regiao_saude_nome", "regiao_saude", "regiao_de_saude",
    ),
    "macro_region": (
        "health_macroregion", "cod_macrorregiao_de_saude", "cod_macrorregiao_saude",
        "codigo_macrorregiao_de_saude", "codigo_macrorregiao_saude", "co_macrorregiao_saude",
        "cod_macrorregiao", "codigo_macrorregiao", "co_macrorregiao", "co_macsaud", "cod_macro",
        *_MACRO_REGION,
    ),
    "macro_region_name": (
        "health_macroregion_name", "nome_macrorregiao_de_saude", "nome_macrorregiao_saude",
        "nome_da_macrorregiao_de_saude", "no_macrorregiao_saude", "nome_macrorregiao",
        "no_macrorregiao", "nome_macro", *_MACRO_REGION,
    ),
}  # fmt: skip
# The digits in the code of each kind of region.
REGIONS = {"health_region": 5, "macro_region": 4}
_FACTS = [name for name in _COLUMNS if name not in ("municipality", "uf", "year")]
_BRAZIL_DEGREES = {"latitude": (-34, 6), "longitude": (-75, -28)}
_YEAR_COLUMN = re.compile(r"(?:x|pop|populacao|population|populacao_estimada)?_?((?:19|20)\d\d)")
_FOOTNOTE_MARK = r"(?<=\d)\s*\((?:\d{1,2}|\*+)\)$"


@dataclass(frozen=True)
class Given:
    """A file's rows, indexed by line: what holds in every year, and what holds in one."""

    label: str
    undated: pd.DataFrame
    dated: pd.DataFrame

    @property
    def summary(self) -> str:
        years = sorted(set(self.dated["year"]))
        parts = [name for name in self.undated.columns if name != "municipality"]
        parts += [f"population in {', '.join(map(str, years))}"] if years else []
        towns = self.undated["municipality"].nunique()
        return f"{self.label} gives {', '.join(parts)} for {towns:,} municipalities."


def read_municipality_file(path: Path, *, population_only: bool = False) -> Given:
    """Populations are dated by a `year` column, a column for each year, or the file's name."""
    table = read_text_table(path, _COLUMNS, required=["municipality"], others=True)
    years = {c: int(found[1]) for c in table.header if (found := _YEAR_COLUMN.fullmatch(c))}
    facts = [name for name in (PEOPLE if population_only else _FACTS) if _has(table, name)]
    people = [name for name in PEOPLE if name in facts]
    _require_columns(table, [*facts, *years], has_population=bool(people or years))
    table = cells.only(table, table.rows[[*facts, *years]].notna().any(axis=1))
    for column in (*people, *years):
        table.rows[column] = table.rows[column].str.replace(_FOOTNOTE_MARK, "", regex=True)
    code = _codes(table).dropna()
    table = cells.only(table, code.reindex(table.rows.index).notna())
    key = code.to_frame("municipality")
    rows = key.assign(**{name: _fact(table, name, code) for name in facts})
    if people == PEOPLE:
        older = rows["population_60_plus"] > rows["population"]
        cells.refuse(table, PEOPLE[1], older, "more than the whole population. Correct it.")
    dated = [
        key.assign(year=year, population=cells.counts(table, c, 1)) for c, year in years.items()
    ]
    if people and (year := _year(table, path)) is not None:
        dated.append(rows[["municipality", *people]].assign(year=year))
        rows = rows.drop(columns=people)
    return Given(table.label, rows, pd.concat(dated or [key.iloc[:0].assign(year=0)]))


def _require_columns(table: TextTable, used: list[str], *, has_population: bool) -> None:
    unknown = [table.header[c] for c in table.header if re.match("(.*_)?(pop|habit)", c)]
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


def _has(table: TextTable, column: str) -> bool:
    """Whether the file has that column. `municipio` and `regiao_saude` may be code or name."""
    if column not in table:
        return False
    written = table.header[column]
    if column == "name":
        return written != table.header["municipality"]
    region = column.removesuffix("_name")
    if table.header.get(region) == table.header.get(f"{region}_name"):
        coded = table.rows[column].str.match(rf"\d{{{REGIONS[region]}}}").any()
        return bool(coded) == (column == region)
    return True


def _codes(table: TextTable) -> pd.Series:
    """Each row's municipality. Missing for the total of a state or of Brazil, and the like."""
    cells.require(table, "municipality")
    states = pd.Series(None, table.rows.index, object)
    if "uf" in table:
        states = cells.translate(table, "uf", codes.state, codes.NOT_A_STATE).astype(object)
    pairs = list(zip(table.rows["municipality"], states.where(states.notna(), None), strict=True))
    found = {pair: _code(*pair) for pair in set(pairs)}
    code = pd.Series([found[pair] for pair in pairs], table.rows.index, "str")
    cells.refuse(table, "municipality", code.isna(), codes.NOT_A_MUNICIPALITY)
    code = code.where(code != "")
    elsewhere = code.notna() & states.notna() & (code.str[:2].map(STATE_BY_CODE) != states)
    cells.refuse(table, "uf", elsewhere, "but the code is another state's. Correct one of them.")
    return code


def _code(text: str, uf: str | None) -> str | None:
    digits = codes.digits(text)
    if digits is None:
        return codes.municipality_named(text, uf) or ("" if codes.state(text) else None)
    prefix = next((number for number, letters in STATE_BY_CODE.items() if letters == uf), None)
    if prefix and len(digits) <= 5 and digits != prefix:
        # IBGE's own spreadsheets give the state's two digits and the other five apart.
        digits = prefix + digits.zfill(5)
    if code := codes.municipality(digits):
        return "" if codes.is_unplaced(code) else code
    return "" if codes.state(digits) else None


def _fact(table: TextTable, column: str, code: pd.Series) -> pd.Series:
    if column in PEOPLE:
        return cells.counts(table, column, minimum=int(column == "population"))
    if column in _BRAZIL_DEGREES:
        low, high = _BRAZIL_DEGREES[column]
        degrees = table.numbers(column)
        problem = f"which is outside Brazil. Give decimal degrees from {low} to {high}."
        cells.refuse(table, column, (degrees < low) | (degrees > high), problem)
        return degrees
    if column in REGIONS:
        length = REGIONS[column]
        problem = f"but such a code has {length} digits and starts with its state's. Correct it."
        region = cells.translate(table, column, codes.digits, problem)
        misfit = (region.str.len() != length) | (region.str[:2] != code.str[:2])
        cells.refuse(table, column, region.notna() & misfit, problem)
        return region
    return table.rows[column]


def _year(table: TextTable, path: Path) -> pd.Series | int | None:
    """Each row's year, or that of populacao_2021.csv. A whole date in a name is not taken."""
    if "year" not in table:
        found = re.fullmatch(r"(?i:pop)\D*((?:19|20)\d\d)\D*", path.name)
        return int(found[1]) if found else None
    cells.require(table, "year")
    years = table.numbers("year", whole=True)
    cells.refuse(table, "year", (years < 1900) | (years > 2100), "not a year. Write it as 2021.")
    return years.astype(int)
