"""What the readers of series and reference tables share: column names, and refusing a cell."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import TextTable

Say = Callable[[str], None]

# Other spellings of a column's name, the likeliest first.
DATE = ("data", "dates", "datahora", "dt", "dia", "day")
STATE = ("sigla_uf", "sg_uf", "sigla", "estado", "state", "cod_uf", "co_uf", "codigo_uf")
CODE = (
    "codigo_ibge", "cod_ibge", "co_ibge", "cd_ibge", "ibge", "ibge7", "ibge6", "ibge_id",
    "ibge_code", "city_ibge_code", "municipality_code", "code_muni", "codigo_municipio",
    "codigo_do_municipio", "cod_municipio", "co_municipio", "id_municipio", "cod_munic", "cod_mun",
    "co_mun", "cd_mun", "cd_geocmu", "geocodigo", "geocode", "codarea", "codigo", "code", "cod",
)  # fmt: skip
PLACE = ("local", "localidade", "lugar", "location")
AMOUNT = ("count", "contagem", "quantidade", "qtd", "qtde", "n", "numero", "total")
NEW_CASES = ("casos_novos", "novos_casos", "new_cases", "new_confirmed")
NEW_DEATHS = ("obitos_novos", "novos_obitos", "new_deaths")
TOTAL_CASES = ("casos_acumulado", "casos_acumulados", "cumulative_cases", "cum_cases")
TOTAL_DEATHS = ("obitos_acumulado", "obitos_acumulados", "cumulative_deaths", "cum_deaths")


def refuse(table: TextTable, column: str, bad: pd.Series, problem: str) -> None:
    """Raise for the first line where `bad` holds. `problem` ends the sentence, with the remedy."""
    if bad.any():
        line = bad.index[bad.to_numpy(dtype=bool)][0]
        text = table.rows[column][line]
        shown = "empty" if pd.isna(text) else repr(text[:40])
        raise InputError(
            f"{table.label}, line {line}: {table.header[column]} is {shown}, {problem}"
        )


def require(table: TextTable, *columns: str) -> None:
    for column in columns:
        refuse(table, column, table.rows[column].isna(), "but every row needs one. Fill it in.")


def translate(
    table: TextTable, column: str, meaning: Callable[[str], Any], problem: str
) -> pd.Series:
    """What each cell means. A cell for which `meaning` gives None is refused."""
    texts = table.rows[column]
    values = texts.map({text: meaning(text) for text in texts.dropna().unique()})
    refuse(table, column, texts.notna() & values.isna(), problem)
    return values.astype("str")


def counts(table: TextTable, column: str, minimum: int = 0) -> pd.Series:
    """Whole numbers of at least `minimum`, as floats so that an empty cell stays unknown."""
    values = table.numbers(column, whole=True)
    refuse(table, column, values < minimum, f"but it cannot be under {minimum}. Correct it.")
    return values


def only(table: TextTable, kept: pd.Series) -> TextTable:
    """The table with those rows."""
    return TextTable(table.label, table.rows[kept], table.header, table.separator)


def gather(pieces: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Frames indexed by line as one, whose `file` and `line` tell where each row came from."""
    labels = pd.Index([label for label, _ in pieces]).unique()
    frames = [
        rows.assign(
            file=pd.Categorical([label], labels).repeat(len(rows)),
            line=rows.index.astype("int32"),
        )
        for label, rows in pieces
    ]
    return pd.concat(frames, ignore_index=True)


def without_copies(rows: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """Gathered rows, one for each key. A plain copy is dropped, and a contradiction refused."""
    repeated = rows.duplicated(key, keep=False)
    if not repeated.any():
        return rows
    distinct = rows[repeated].drop_duplicates([c for c in rows if c not in ("file", "line")])
    refuse_repeats(distinct, key, "with other figures. Keep only the right one.")
    return pd.concat([rows[~repeated], distinct])


def refuse_repeats(rows: pd.DataFrame, key: Sequence[str], remedy: str) -> None:
    """Raise if two gathered rows have the same key, naming both."""
    repeats = rows[rows.duplicated(key)]
    if repeats.empty:
        return
    second = repeats.iloc[0]
    first = rows[(rows[list(key)] == second[list(key)]).all(axis=1)].iloc[0]
    what = ", ".join(str(second[name]).removesuffix(" 00:00:00") for name in key)
    where = "" if first["file"] == second["file"] else f"{first['file']}, "
    raise InputError(
        f"{second['file']}, line {second['line']} repeats {what} "
        f"(see {where}line {first['line']}), {remedy}"
    )
