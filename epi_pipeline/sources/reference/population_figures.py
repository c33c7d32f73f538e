"""A table's figures as one list: municipality, year, ages and people, whatever the layout."""

import re
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference import population_labels as labels
from epi_pipeline.sources.reference.municipality_table import COLUMNS, MunicipalityTable
from epi_pipeline.sources.reference.population_labels import HALVES, OPEN, UNDATED, Group
from epi_pipeline.sources.tabular import TextTable, normalise

KEY = ["municipality", "year", "youngest", "oldest"]
ELDERLY_FROM = 60

_NAMED = {"population": Group(), "population_60_plus": Group(youngest=ELDERLY_FROM)}
_FOOTNOTE_MARK = r"(?<=\d)\s*(?:\((?:\d{1,2}|\*+)\)|\*+|⁽?[⁰¹²³⁴⁵⁶⁷⁸⁹]+⁾?)+$"
_SHORT_YEAR = re.compile(r"pop_?(\d\d)")
_LAST_SHORT_YEAR = 39
# A list of single ages that reaches this far ends in a band with no end, as the Ministry's 80 is.
_OPEN_ENDED_FROM = 70
_SEX_CODES = {"1": "men", "m": "men", "h": "men", "2": "women", "f": "women"}
# Rows that the totals already hold, and that no band of whole years can take.
_SET_ASIDE = re.compile(r"(idade_)?ign.*|.*\d_(mes|meses|dias?)")
_SUBGROUP = re.compile(r"(cor|raca|race|forma_de_declaracao|condicao|alfabetiza).*")


def figure_columns(table: MunicipalityTable) -> dict[str, Group]:
    """The columns that hold people, each with whom it counts."""
    text = table.text
    others: dict[str, tuple[str, ...]] = {
        name: (text.header[name],) for name in text.header if name not in COLUMNS
    }
    others |= table.heads | _short_years(others)
    if "variable" in text:
        others |= {
            n: ("population",) for n, head in others.items() if normalise(head[0]) == "valor"
        }
    groups = {name: group for name, head in others.items() if (group := labels.group_of(head))}
    totals = [name for name in groups if all(map(labels.is_total, others[name]))]
    # Beside a column for each year, a total adds the years up. Alone, it may be anything.
    alone = len(groups) == len(totals) and not table.titles
    if alone or "population" in text or any(group.year for group in groups.values()):
        groups = {name: group for name, group in groups.items() if name not in totals}
    return {name: group for name, group in _NAMED.items() if name in text} | groups


def _short_years(heads: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """POP10 and POP22 as years, unless a POP45 shows that they are ages."""
    found = {
        n: int(m[1])
        for n, head in heads.items()
        if (m := _SHORT_YEAR.fullmatch(normalise(head[0])))
    }
    if max(found.values(), default=0) > _LAST_SHORT_YEAR:
        return {}
    return {name: (str(2000 + year),) for name, year in found.items()}


def read_figures(
    table: MunicipalityTable, code: pd.Series, columns: dict[str, Group], named_year: int
) -> pd.DataFrame:
    """`KEY`, `people` and `line`, for both sexes together. `code` is each row's municipality."""
    text = _whole_groups(table, columns)
    whole = labels.titled_group(table.titles, text.label)
    if not labels.is_sidra(table.titles) and "population_60_plus" not in columns:
        whole &= labels.described_group(table.titles)
    rows = _row_groups(text, code[text.rows.index])
    text = cells.only(text, pd.Series(text.rows.index.isin(rows.index), text.rows.index))
    _strip_marks(text, list(columns))
    pieces = []
    for name, group in columns.items():
        group = whole & group
        if not group.year and "year" not in text:
            group = replace(group, year=_titled_year(table, name) or named_year)
        people = _people(text, name, everyone=_is_everyone(group, rows), published=table.published)
        pieces.append(_narrowed(rows, group).assign(people=people).dropna(subset="people"))
    figures = _without_copies(pd.concat(pieces).reset_index(names="line"), text.label)
    for cut in HALVES:
        figures = _halves_joined(figures, cut, text.label)
    return figures


def year_in_name(path: Path) -> int:
    """The year of populacao_2021.csv. A whole date, or a span of years, is not taken."""
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?![\da-z])", path.name.lower())
    dated = re.search(r"\d{4}[-_.]\d\d[-_.]\d\d(?!\d)|(?<!\d)\d\d[-_.]\d\d[-_.]\d{4}", path.name)
    return int(years[0]) if len(years) == 1 and not dated else UNDATED


def _titled_year(table: MunicipalityTable, column: str) -> int:
    heading = table.text.header[column]
    years = labels.titled_years([*table.titles, heading])
    if len(years) > 1:
        raise InputError(
            f"{table.text.label} adds up the years {years[0]} to {years[-1]} in its column "
            f"{heading}. Export it again for one year, or with a column for each year."
        )
    return years[0] if years else UNDATED


def _whole_groups(table: MunicipalityTable, figures: dict[str, Group]) -> TextTable:
    """The rows that count residents, and all of them as to race or any other such column."""
    text = table.text
    if "variable" in text:
        text = _rows_where(text, "variable", labels.is_residents, required=True)
    for name in text.header:
        if name not in COLUMNS and name not in figures and name not in table.heads:
            known = _SUBGROUP.fullmatch(normalise(text.header[name])) is not None
            text = _rows_where(text, name, labels.is_total, required=known)
    return text


def _rows_where(
    text: TextTable, column: str, test: Callable[[str], bool], *, required: bool
) -> TextTable:
    cell = text.rows[column]
    kept = cell.isin([value for value in cell.dropna().unique() if test(value)])
    if kept.any():
        return cells.only(text, kept)
    if required:
        problem = "and no row counts all the residents. Export it again with the total."
        cells.refuse(text, column, cell.notna(), problem)
    return text


def _row_groups(text: TextTable, code: pd.Series) -> pd.DataFrame:
    """Whom each row counts, by its own year, age, sex and zone. Rows to set aside are left out."""
    rows = code.to_frame("municipality").assign(**asdict(Group()))
    used = pd.Series(True, rows.index)
    for column in ("year", "age_from", "age", *HALVES):
        if column not in text or (column == "age" and "age_from" in text):
            continue
        cells.require(text, column)
        cell = text.rows[column]
        aside = _SET_ASIDE.fullmatch if column != "year" else labels.is_total
        used &= ~cell.isin([value for value in cell.unique() if aside(normalise(value))])
    text, rows = cells.only(text, used), rows[used]
    if "year" in text:
        years = text.numbers("year", whole=True)
        problem = "not a year. Write it as 2021."
        cells.refuse(text, "year", (years < 1900) | (years > 2100), problem)
        rows["year"] = years.astype(int)
    for cut in HALVES:
        if cut in text:
            problem = f"which is neither {' nor '.join(HALVES[cut])} nor their total. Correct it."
            rows[cut] = cells.translate(text, cut, partial(_half, cut), problem)
    if column := next((name for name in ("age_from", "age") if name in text), ""):
        rows[["youngest", "oldest"]] = _row_ages(text, column, rows)
    return rows


def _half(cut: str, label: str) -> str | None:
    if cut == "sex" and label.lower() in _SEX_CODES:
        return _SEX_CODES[label.lower()]
    group = labels.group_of([label])
    return getattr(group, cut) if group else None


def _row_ages(text: TextTable, column: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A bare number starts a band, which runs to the next of that municipality and year."""
    cell = text.rows[column]
    bands = {label: _band(label) for label in cell.unique()}
    unknown = cell.isin([label for label, band in bands.items() if band is None])
    cells.refuse(text, column, unknown, "which is no age. Write it as 5, 5 a 9 anos or 80+.")
    known = pd.DataFrame(list(bands.values()), list(bands), ["youngest", "oldest"], dtype=float)
    ages = known.loc[cell].set_axis(cell.index)
    starts = rows[["municipality", "year"]].assign(youngest=ages["youngest"])
    distinct = starts.drop_duplicates().sort_values("youngest")
    distinct["until"] = distinct.groupby(["municipality", "year"])["youngest"].shift(-1) - 1
    until = starts.merge(distinct, how="left")["until"].set_axis(cell.index)
    endless = column == "age_from" or ages["youngest"].max() >= _OPEN_ENDED_FROM
    ages["oldest"] = ages["oldest"].fillna(until).fillna(OPEN if endless else ages["youngest"])
    return ages.astype(int)


def _band(label: str) -> tuple[int, int | None] | None:
    if (bare := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", label)) and int(bare[1]) < 130:
        return int(bare[1]), None
    return (0, OPEN) if labels.is_total(label) else labels.ages_of(label)


def _is_everyone(group: Group, rows: pd.DataFrame) -> pd.Series:
    whole = (rows["youngest"] == 0) & (rows["oldest"] == OPEN) & (rows["sex"] + rows["zone"] == "")
    return whole & (replace(group, year=UNDATED) == Group())


def _strip_marks(text: TextTable, columns: list[str]) -> None:
    """Remove footnote marks, and a thousands separator that any of the columns proves to be one."""
    for name in columns:
        text.rows[name] = text.rows[name].str.replace(_FOOTNOTE_MARK, "", regex=True)
    for mark in ".,":
        pattern = rf"[1-9]\d?\d?([{mark}]\d{{3}})+"
        grouped = {name: text.rows[name].str.fullmatch(pattern) for name in columns}
        if any((found & ~text.rows[n].str.endswith("000")).any() for n, found in grouped.items()):
            for name, found in grouped.items():
                text.rows.loc[found, name] = text.rows.loc[found, name].str.replace(mark, "")


def _people(text: TextTable, column: str, *, everyone: pd.Series, published: bool) -> pd.Series:
    people = cells.counts(text, column)
    nobody = everyone & (people == 0)
    if not published:
        cells.refuse(text, column, nobody, "but it cannot be under 1. Correct it.")
    return people.mask(nobody)


def _narrowed(rows: pd.DataFrame, group: Group) -> pd.DataFrame:
    return rows.assign(
        year=group.year or rows["year"],
        youngest=rows["youngest"].clip(lower=group.youngest),
        oldest=rows["oldest"].clip(upper=group.oldest),
        sex=group.sex or rows["sex"],
        zone=group.zone or rows["zone"],
    )


def _without_copies(figures: pd.DataFrame, label: str) -> pd.DataFrame:
    key = [*KEY, *HALVES]
    if not figures.duplicated(key).any():
        return figures
    figures = figures.drop_duplicates([*key, "people"])
    clashing = figures[figures.duplicated(key, keep=False)].sort_values([*key, "line"]).head(2)
    shown = ["municipality", "year"] if clashing["year"].any() else ["municipality"]
    remedy = "with other figures. Keep only the right one."
    cells.refuse_repeats(clashing.assign(file=label), shown, remedy)
    return figures


def _halves_joined(figures: pd.DataFrame, cut: str, label: str) -> pd.DataFrame:
    """Each figure for the whole, or else the sum of its two halves."""
    whole, halves = figures[figures[cut] == ""], figures[figures[cut] != ""]
    if halves.empty:
        return figures.drop(columns=cut)
    key = [name for name in figures if name not in (cut, "people", "line")]
    sums = halves.groupby(key).agg(
        people=("people", "sum"), line=("line", "min"), found=("people", "size")
    )
    joined = pd.concat([whole, sums[sums["found"] == 2].reset_index()]).drop_duplicates(key)
    if joined.empty:
        raise InputError(
            f"{label} counts only some of the residents ({halves[cut].iloc[0]}). Export it again "
            f"with the total, or with both {' and '.join(HALVES[cut])}."
        )
    return joined[[*key, "people", "line"]]
