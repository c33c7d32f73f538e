"""Opening a file about municipalities, whether it is a plain table or one as it was published."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference import population_labels as labels
from epi_pipeline.sources.tabular import TextTable, Wanted, normalise, open_parts, read_text_table
from epi_pipeline.sources.tabular.crosstab import Crosstab, read_crosstabs
from epi_pipeline.sources.tabular.part import MISSING_MARKS

_CODE = (
    "municipio_codigo", "codmun7", "codmun6", "codmun", "cod_ibge7", "cod_ibge6", "codibge",
    "co_mun_res", "munic_res", "cd_municipio", "co_municipio_ibge", "cod_municipio_ibge",
    "codigo_municipio_completo", "cd_geocodi",
)  # fmt: skip
_NAME = ("nome", "nome_municipio", "nome_do_municipio", "nm_mun", "no_municipio", "name_muni")
_CODE_OR_NAME = ("municipio", "municipios", "cidade", "city", "mun")
_HEALTH_REGION = ("regiao_saude", "regiao_de_saude", "regiao_de_saude_cir", "regional_de_saude")
_MACRO_REGION = (
    "macrorregiao_de_saude", "macrorregiao_saude", "macroregiao_de_saude", "macroregiao_saude",
    "macrorregiao", "macroregiao", "macro",
)  # fmt: skip
COLUMNS = {
    "municipality": (*cells.CODE, *_CODE, *_CODE_OR_NAME, *_NAME),
    "name": (*_NAME, *_CODE_OR_NAME),
    "uf": cells.STATE,
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "year": ("ano",),
    "age_from": ("idade_inicial", "idade_de", "age_start", "age_min"),
    "age": (
        "idade", "idade_simples", "faixa_etaria", "faixa_etaria_1", "faixa_etaria_2", "fx_etaria",
        "faixa_etaria_detalhada", "grupo_de_idade", "grupo_idade", "age_group", "age_band",
    ),
    "sex": ("sexo",),
    "zone": ("situacao_do_domicilio",),
    "variable": ("variavel",),
    "level": ("nivel", "nivel_territorial"),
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
        "co_regiao_saude", "cd_regiao_saude", "co_regsaud", *_HEALTH_REGION,
    ),
    "health_region_name": (
        "nome_regiao_saude", "nome_regiao_de_saude", "nome_da_regiao_de_saude", "no_regiao_saude",
        "name_regiao_de_saude", "regiao_saude_nome", *_HEALTH_REGION,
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
_WANTED = Wanted(COLUMNS)
# SIDRA's `Brasil e Município` and `Município, em ordem de código`, and TabNet's variations.
_MUNICIPALITY_HEADING = re.compile(
    r"(brasil|grande_regiao|unidade_da_federacao)_(.*_)?e_municipio|municipio_(em_ordem|de_resid).*"
)
_CODE_AND_NAME = re.compile(r"\d{6} \D")
# How both TabNet and SIDRA write a zero. Their dots, and SIDRA's X, are figures that are not known.
_ZERO = "-"


@dataclass(frozen=True)
class MunicipalityTable:
    """A table's cells, with its title lines.

    `heads` has the labels of the columns under a header of several rows. A `published` table may
    list places that had no residents.
    """

    text: TextTable
    titles: Sequence[str] = ()
    heads: dict[str, tuple[str, ...]] = field(default_factory=dict)
    published: bool = False


def open_tables(path: Path) -> list[MunicipalityTable]:
    """The file's tables of municipalities."""
    if not any(map(_is_published, read_crosstabs(path, _is_header, top_only=True))):
        plain = read_text_table(path, COLUMNS, required=["municipality"], others=True)
        return [MunicipalityTable(plain)]
    tables = [_table(found) for found in read_crosstabs(path, _is_header) if _has_towns(found)]
    residents = [table for table in tables if not labels.counts_something_else(table.titles)]
    if not residents:
        raise InputError(
            f"{path} does not count residents: its title is {tables[0].titles[0][:90]!r}. "
            "Give a table of the resident population, or remove the file."
        )
    return residents


def recognise(path: Path) -> Literal["population", "municipalities"] | None:
    """The table that a file's header and titles show it to be, if they do."""
    try:
        tops = read_crosstabs(path, _is_header, top_only=True)
        with closing(open_parts(path, Wanted({}))) as parts:
            headers = [list(part.header) for part in parts if part.header]
    except (InputError, OSError):
        return None
    for top in filter(_has_towns, tops):
        if labels.counts_something_else(top.titles):
            continue
        if "popula" in normalise(" ".join(top.titles)):
            return "population"
        headers.append([*_names(top).values()])
    return next(filter(None, map(_kind_by_header, headers)), None)


def _kind_by_header(header: Sequence[str]) -> Literal["population", "municipalities"] | None:
    found = _WANTED.find(header)
    # A table of cases may well have a population beside them, or a column for each age.
    of_events = re.search(
        r"(?<![a-z])(cas[eo]s|obitos|deaths|dat[ae]|dt)(?![a-z])", normalise(" ".join(header))
    )
    if of_events or "municipality" not in found:
        return None
    if {"health_region", "macro_region"} & set(found) or {"latitude", "population"} <= set(found):
        return "municipalities"
    ages = [ages for name in header if (ages := labels.ages_of(name))]
    whole_life = len(ages) >= 10 and min(ages)[0] == 0 and max(ages)[1] == labels.OPEN
    named = any(labels.is_residents(re.sub(r"\d+$", "", name)) for name in header)
    return "population" if named or whole_life else None


def _is_header(row: Sequence[str]) -> bool:
    found = _WANTED.find([_heading(cell) for cell in row])
    return "municipality" in found or [0] in (found.get("age"), found.get("year"))


def _heading(cell: str) -> str:
    return "Município" if _MUNICIPALITY_HEADING.fullmatch(normalise(cell[:200])) else cell


def _names(table: Crosstab) -> dict[int, str]:
    """The stubs' names. SIDRA may put a `Cód.` before each, and only the municipality's counts."""
    names = {at: _heading(name) for at, name in table.stubs.items() if name}
    coded = [at for at, name in names.items() if normalise(name) == "cod"]
    others = [at for at in coded if len(coded) > 1 and names.get(at + 1) != "Município"]
    return {at: name for at, name in names.items() if at not in others}


def _has_towns(table: Crosstab) -> bool:
    """A workbook's sheet of states has none, though it may have a column of codes."""
    names = list(_names(table).values())
    if any(normalise(name) in ("unidade_da_federacao", "brasil") for name in names):
        return "name" in _WANTED.find(names)
    return "municipality" in _WANTED.find(names) or _titled_town(table) is not None


def _titled_town(table: Crosstab) -> str | None:
    """The one municipality that a table of ages or years is about, as its title writes it."""
    text = labels.filters_in(table.titles).get("municipio", "")
    single = codes.municipality(text) or codes.municipality_named(text, None)
    return text if single and "," not in text else None


def _is_published(table: Crosstab) -> bool:
    tabnet = any(_CODE_AND_NAME.match(row[0]) for _, row in table.rows[:3])
    by_age = any(map(labels.ages_of, table.stubs.values()))
    titled = any(not title.startswith(("#", "sep=")) for title in table.titles)
    return _has_towns(table) and bool(titled or table.heads or tabnet or by_age)


def _table(table: Crosstab) -> MunicipalityTable:
    names = _names(table)
    stubs = list(names)
    positions = {name: stubs[at[0]] for name, at in _WANTED.find(list(names.values())).items()}
    positions |= {f"#{at}": at for at in (*names, *table.heads) if at not in positions.values()}
    heads = {name: table.heads[at] for name, at in positions.items() if at in table.heads}
    header = {name: names.get(at) or " / ".join(table.heads[at]) for name, at in positions.items()}
    columns = {
        name: [row[at] if at < len(row) else "" for _, row in table.rows]
        for name, at in positions.items()
    }
    rows = pd.DataFrame(
        columns, pd.Index([line for line, _ in table.rows], name="line"), dtype="str"
    )
    for name in positions:
        texts = rows[name]
        if heads and name not in heads:
            # A workbook writes a label that spans several rows only in the first.
            texts = texts.mask(texts == "").ffill()
        if name.startswith(("#", "population")):
            texts = texts.replace({_ZERO: "0", "X": ""})
        rows[name] = texts.mask(texts.str.lower().isin(MISSING_MARKS))
    if "municipality" not in rows:
        rows["municipality"], header["municipality"] = _titled_town(table), "Município"
    text = TextTable(table.label, rows, header, table.separator)
    return MunicipalityTable(text, table.titles, heads, published=True)
