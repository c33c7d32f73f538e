"""Tables of amounts by state: sequenced genomes and vaccine doses."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.tabular import DateOrder, TextTable, normalise, read_text_table
from epi_pipeline.sources.tabular.dates import read_date
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.reference import VACCINATIONS, VARIANTS

_STATE = (*cells.STATE, "place", *cells.PLACE)
_VARIANT_COLUMNS = {
    "month": ("ano_mes", "mes_ano", "year_month", "mes", "date", *cells.DATE),
    "uf": _STATE,
    "variant": ("variante", "linhagem", "lineage"),
    "samples": ("amostras", "genomes", "genomas", "sequences", "sequencias", *cells.AMOUNT),
}
_VACCINATION_COLUMNS = {
    "date": (*cells.DATE, "data_aplicacao", "data_vacinacao"),
    "uf": _STATE,
    "manufacturer": ("fabricante", "vacina", "vaccine", "imunizante", "laboratorio"),
    "dose": ("tipo_dose", "tipo_de_dose", "descricao_dose"),
    "doses": ("doses_aplicadas", "aplicadas", *cells.AMOUNT),
}

# Each name, and the pattern of its spellings once they are normalised.
_VARIANTS = {
    "Alpha": "alpha|alfa", "Beta": "beta", "Gamma": "gamm?a", "Delta": "delta", "Zeta": "zeta",
    "Omicron": "omicron", "Other": "others?|outr[ao]s?",
}  # fmt: skip
_MANUFACTURERS = {
    "AstraZeneca": "az|.*(astra_?zeneca|covishield|oxford|chadox|vaxzevria|fiocruz).*",
    "CoronaVac": ".*(corona_?vac|sinovac|butantan).*",
    "Pfizer": ".*(pfizer|biontech|comirnaty).*",
    "Janssen": ".*(janssen|johnson|ad26).*",
}
_SUBTOTAL = "(sub)?total( geral)?|tod[ao]s|all"
_LATER = "later"
_DOSES = {
    "1": "1[ao]?|1st|d1|primeira|first",
    "2": "2[ao]?|2nd|d2|segunda|second",
    "single": "single|unica|du|u|d",
    "booster": "(1[ao]?|1st|primeir[ao]|first)?(booster|reforco)|r1?|ref|3[ao]?|3rd|d3|terceira"
    "|third|adicional|additional|da",
    _LATER: "([2-9][ao]?|2nd|segund[ao]|second)(booster|reforco)|r[2-9]|[4-9][ao]?|d[4-9]|quarta",
}


def read_variants(paths: Sequence[Path], say: Say = lambda _: None) -> pd.DataFrame:
    """Genomes by month, state and variant."""

    def parse(table: TextTable) -> dict[str, pd.Series]:
        return {"month": _months(table), "variant": _names(table.rows["variant"], _VARIANTS)}

    return _read(paths, VARIANTS, _VARIANT_COLUMNS, parse, say)


def read_vaccinations(paths: Sequence[Path], say: Say = lambda _: None) -> pd.DataFrame:
    """Doses by day, state, manufacturer and dose. Boosters after the first are left out."""

    def parse(table: TextTable) -> dict[str, pd.Series]:
        problem = "which is not a dose. Use 1, 2, single or booster."
        return {
            "date": table.dates("date"),
            "manufacturer": _names(table.rows["manufacturer"], _MANUFACTURERS),
            "dose": cells.translate(table, "dose", _dose, problem),
        }

    rows = _read(paths, VACCINATIONS, _VACCINATION_COLUMNS, parse, say)
    later = rows["dose"] == _LATER
    if later.any():
        say(f"{rows['doses'][later].sum():,} doses are boosters after the first, and are left out.")
    return rows[~later].reset_index(drop=True)


def _read(
    paths: Sequence[Path],
    target: Table,
    columns: dict[str, tuple[str, ...]],
    parse: Callable[[TextTable], dict[str, pd.Series]],
    say: Say,
) -> pd.DataFrame:
    """Add up each file's rows by the table's key. Two files may not disagree on a key."""
    key, amount = list(target.key), target.names[-1]
    pieces = []
    for path in paths:
        table = read_text_table(path, columns, required=list(columns), others=True)
        if empty := int(table.rows[amount].isna().sum()):
            say(f"{table.label}: {empty} row(s) with no {table.header[amount]} are left out.")
            table = cells.only(table, table.rows[amount].notna())
        cells.require(table, *key)
        uf = cells.translate(table, "uf", codes.state, codes.NOT_A_STATE)
        rows = pd.DataFrame({**parse(table), "uf": uf, amount: cells.counts(table, amount)})
        pieces.append((table.label, _added_up(table, rows, key, amount, say)))
    if not pieces:
        return pd.DataFrame(columns=target.names)
    rows = cells.without_copies(cells.gather(pieces), key)
    national = rows["uf"] == BRAZIL
    if national.any() and national.all():
        raise InputError(f"{paths[0]} has rows only for Brazil as a whole. Give them by state.")
    if national.any():
        say(f"{national.sum():,} row(s) for Brazil are left out, since the states are given too.")
        rows = rows[~national]
    return rows.sort_values(key, ignore_index=True)[target.names].astype({amount: "int64"})


def _added_up(
    table: TextTable, rows: pd.DataFrame, key: list[str], amount: str, say: Say
) -> pd.DataFrame:
    """One row for each key. Rows may share one if the file tells them apart, by age or town."""
    shared = rows.duplicated(key, keep=False)
    if not shared.any():
        return rows
    written = table.rows.drop(columns=amount)
    for column in written.columns.difference(key):
        subtotal = written[column].str.fullmatch(_SUBTOTAL, case=False) & shared
        cells.refuse(table, column, subtotal, "so it would count twice. Remove the subtotals.")
    twice = written.duplicated(keep=False)
    cells.refuse_repeats(
        cells.gather([(table.label, written[twice].fillna(""))]),
        list(written.columns),
        "and may be a copy or an addition. Remove it, or add the two up.",
    )
    sums = rows.reset_index().groupby(key, as_index=False).agg({"line": "first", amount: "sum"})
    say(f"{table.label}: {len(rows):,} rows were added up to {len(sums):,}, by {', '.join(key)}.")
    return sums.set_index("line")


def _names(texts: pd.Series, usual: dict[str, str]) -> pd.Series:
    """The usual name where there is one. Otherwise the file's first spelling, whatever the case."""
    first: dict[str, str] = {}
    names = {
        text: _match(normalise(text), usual) or first.setdefault(text.casefold(), text)
        for text in texts.unique()
    }
    return texts.map(names).astype("str")


def _match(text: str, patterns: dict[str, str]) -> str | None:
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, text)), None)


def _dose(text: str) -> str | None:
    words = (codes.digits(text) if text[-1] == "0" else None) or normalise(text)
    return _match("".join(w for w in words.split("_") if w not in ("dose", "de")), _DOSES)


def _months(table: TextTable) -> pd.Series:
    """The first day of each row's month, from a month or from a day."""
    texts = table.rows["month"]
    year = next((table.rows[name] for name in ("ano", "year") if name in table), None)
    if year is not None:
        texts = texts.where(~texts.str.fullmatch(r"\d{1,2}|[^\W\d]+\.?"), texts + "/" + year)
    days = texts.map({text: _first_day(text) for text in texts.dropna().unique()}).astype("str")
    # A spreadsheet turns 2021-03 into 01/03/2021 or 03/01/2021, always the month's first day.
    readings = [read_date(text) for text in days.dropna().unique()]
    order: DateOrder = "auto"
    if all(reading.day_first and reading.day_first.day == 1 for reading in readings):
        order = "day_first"
    elif all(reading.month_first and reading.month_first.day == 1 for reading in readings):
        order = "month_first"
    dates = TextTable(table.label, days.to_frame("month"), table.header).dates("month", order)
    return dates - pd.to_timedelta(dates.dt.day - 1, unit="D")


def _first_day(text: str) -> str:
    """`2021-03`, `03/2021`, `202103` or `mar/21` as a day. Anything else as it is."""
    if found := re.fullmatch(r"((?:19|20)\d\d)(?:[-/. ]|M)?(\d\d)|((?:19|20)\d\d)[-/](\d)", text):
        year, month = filter(None, found.groups())
    elif found := re.fullmatch(r"(\d\d?)[-/. ]((?:19|20)\d\d)", text):
        month, year = found.groups()
    elif found := re.fullmatch(r"([^\W\d]{3,})\W*(?:de )?(\d\d|\d{4})", text):
        return f"1 {found[1]} {found[2]}"
    else:
        return text
    return f"{year}-{month:0>2}-01" if 1 <= int(month) <= 12 else text
