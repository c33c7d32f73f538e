"""A user's SIR scenarios as dated tables: one file each, in the home's `scenarios` folder."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.settings.file import validate
from epi_pipeline.settings.sir import BUILT_IN_SCENARIOS, Campaign, Scenario, SirOptions
from epi_pipeline.sources.tabular import TextTable, read_text_table

FOLDER = "scenarios"

_INDICES = {
    "behaviour": ("behavior", "comportamento"),
    "infectivity": ("infectividade",),
    "dose_scale": ("escala_doses",),
}
_DOSES = {"manufacturer": ("vaccine", "fabricante", "vacina"), "dose": (), "doses": ()}
_NOTES = ("note", "notes", "comment", "comments", "nota", "notas", "obs")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz")


def scenario_files(home: Path) -> list[Path]:
    """The folder's tables, less hidden files and the lock files of spreadsheets."""
    return sorted(
        path
        for path in (home / FOLDER).glob("*")
        if path.is_file() and path.suffix.lower() in _TABLE_SUFFIXES and path.name[0] not in ".~"
    )


def with_scenario_files(options: SirOptions, home: Path) -> SirOptions:
    """The options, with each file as a scenario. A section of the same name adds to its file."""
    scenarios, seen = dict(options.scenarios), dict[str, Path]()
    for path in scenario_files(home):
        stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
        name = re.sub(r"[^\w-]+", "_", stem)
        if name in seen or name in BUILT_IN_SCENARIOS:
            other = seen.get(name, "a built-in scenario")
            raise InputError(f"{path} has the same name as {other}. Rename it.")
        seen[name] = path
        scenarios[name] = read_scenario(path, scenarios.get(name))
    return options.model_copy(update={"scenarios": scenarios})


def read_scenario(path: Path, section: Scenario | None = None) -> Scenario:
    """The scenario in a table, with whatever its section of the settings adds."""
    columns = {"date": ("data", "day", "dia"), **_INDICES, **_DOSES}
    table = read_text_table(path, columns, required=["date"], others=True)
    if odd := [name for name in table.rows.columns if name not in (*columns, *_NOTES)]:
        raise InputError(
            f"{path} has a column {table.header[odd[0]]}, which means nothing in a scenario. "
            f"Use {', '.join(columns)} or note."
        )
    dates = table.dates("date")
    if dates.isna().any():
        raise InputError(f"{path}, line {dates.isna().idxmax()}: the date is blank. Fill it in.")
    values: dict[str, Any] = {
        name: _index(table, dates, name) for name in _INDICES if name in table
    }
    values = {name: v for name, v in (values | {"doses": list(_doses(table, dates))}).items() if v}
    if not values:
        raise InputError(
            f"{path} changes nothing. Give values of {', '.join(_INDICES)} or doses by date."
        )
    written = section.model_dump(exclude_unset=True) if section else {}
    if twice := sorted(set(written) & set(values)):
        raise InputError(f"{path} and its section in epi.toml both give {twice[0]}. Remove one.")
    return validate(Scenario, written | values, f"{path} has")


def _index(table: TextTable, dates: pd.Series, name: str) -> dict[date, float]:
    points: dict[date, float] = {}
    values = table.numbers(name).dropna()
    for line, value in zip(values.index, values, strict=True):
        if points.setdefault(dates[line].date(), value) != value:
            raise InputError(
                f"{table.label}, line {line}: {dates[line]:%Y-%m-%d} already has another {name}. "
                "Keep one."
            )
    return points


def _doses(table: TextTable, dates: pd.Series) -> Iterator[Campaign]:
    """Each row's doses, for its own day."""
    cells = table.rows.reindex(columns=list(_DOSES)).dropna(how="all")
    counts = table.numbers("doses", whole=True) if "doses" in table else None
    for line in cells.index:
        row = cells.loc[line]
        if counts is None or row.isna().any():
            raise InputError(
                f"{table.label}, line {line}: there is no {row.isna().idxmax()}. "
                "A row of doses needs manufacturer, dose and doses."
            )
        day = dates[line].date()
        values = {"start": day, "end": day, "per_day": counts[line]}
        labels = {"manufacturer": row["manufacturer"], "dose": row["dose"].removesuffix(".0")}
        yield validate(Campaign, values | labels, f"{table.label}, line {line} has")
