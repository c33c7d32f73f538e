"""Which municipality each row of a table is about, by its code or its name."""

import re

import pandas as pd

from epi_pipeline.geography import codes
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.geography.spelling import municipality_like
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.municipality_table import MunicipalityTable
from epi_pipeline.sources.reference.population_labels import filters_in
from epi_pipeline.sources.tabular import TextTable, normalise

_NO_TOWN = re.compile(
    r"(0+_)?(municipio_)?ignorado.*|[1-5]|(regiao_)?(norte|nordeste|sudeste|sul|centro_oeste)"
)
_NAME_AND_STATE = re.compile(r"(.+?)\s*(?:\(([A-Za-z]{2})\)|[-/]\s*([A-Z]{2}))")
_NOT_FOUND = (
    "which is no municipality's code or unambiguous name, or has a wrong check digit. Use IBGE's "
    "7 or 6 digits, such as 2611606 or 261160, or a name with its state, such as Recife (PE)."
)


def row_codes(table: MunicipalityTable, text: TextTable) -> pd.Series:
    """Each row's municipality. The total of a state or of Brazil, and the like, are left out."""
    if "level" in text:
        towns = text.rows["level"].isin(["MU", "Município"])
        text = cells.only(text, towns) if towns.any() else text
    cells.require(text, "municipality")
    written = text.rows["municipality"]
    states = pd.Series("", written.index, "str")
    if "uf" in text:
        states = cells.translate(text, "uf", codes.state, codes.NOT_A_STATE).fillna("")
    pairs = pd.DataFrame({"text": written, "uf": states})
    distinct = pairs.drop_duplicates()
    names = [name for name in distinct["text"] if codes.digits(name) is None]
    usual = None if "uf" in text else _state_of_all(table, names)
    # Where towns are written `São Paulo (SP)`, a bare `São Paulo` is the state.
    marked = 2 * sum(_NAME_AND_STATE.fullmatch(name) is not None for name in names) >= len(names)
    found = [
        "" if marked and codes.state(name) and not uf else _code(name, uf or None, usual)
        for name, uf in distinct.itertuples(index=False)
    ]
    distinct = distinct.assign(code=pd.Series(found, distinct.index, "str"))
    code = pairs.merge(distinct, how="left")["code"].set_axis(written.index)
    cells.refuse(text, "municipality", code.isna(), _NOT_FOUND)
    elsewhere = (code != "") & (states != "") & (code.str[:2].map(STATE_BY_CODE) != states)
    cells.refuse(text, "uf", elsewhere, "but the code is another state's. Correct one of them.")
    return code[code != ""]


def _state_of_all(table: MunicipalityTable, names: list[str]) -> str | None:
    """The state in the title, or the one that holds every town whose name is Brazil's only."""
    if uf := codes.state(filters_in(table.titles).get("unidade_da_federacao", "")):
        return uf
    found = [code[:2] for name in names if (code := codes.municipality_named(name, None))]
    return STATE_BY_CODE[found[0]] if len(found) >= 5 and len(set(found)) == 1 else None


def _code(text: str, uf: str | None, usual: str | None) -> str | None:
    """Empty for a row that is no municipality's, and None for one that cannot be understood."""
    digits = codes.digits(text)
    if digits is None:
        return _named(text, uf or usual)
    prefix = next((number for number, letters in STATE_BY_CODE.items() if letters == uf), None)
    if prefix and len(digits) <= 5 and digits != prefix:
        # IBGE's own spreadsheets give the state's two digits and the other five apart.
        digits = prefix + digits.zfill(5)
    if code := codes.municipality(digits):
        return "" if codes.is_unplaced(code) else code
    return "" if codes.state(digits) or _NO_TOWN.fullmatch(normalise(text)) else None


def _named(text: str, uf: str | None) -> str | None:
    if code := codes.municipality_named(text, uf):
        return code
    if codes.state(text) or _NO_TOWN.fullmatch(normalise(text)):
        return ""
    if marked := _NAME_AND_STATE.fullmatch(text):
        text, uf = marked[1], codes.state(marked[2] or marked[3])
    return municipality_like(text, uf) if uf else None
