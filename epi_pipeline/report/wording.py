"""The bulletin's sentences in each language, and its wording of every status."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from epi_pipeline.settings.report import Language
from epi_pipeline.store.schema import Table
from epi_pipeline.tables import all_tables


def texts(language: Language) -> dict[str, str]:
    """Every sentence, under a dotted key."""
    return dict(_flattened(_read(f"{language}.toml") | _read(f"front.{language}.toml")))


@cache
def all_texts(language: Language) -> dict[str, str]:
    """The sentences, and the statuses of every table."""
    return texts(language) | status_texts(all_tables(), language)


def status_wording(table: Table, status: str, language: Language) -> str | None:
    """The wording that the table has for that status, else the one that tables share."""
    wordings = _read(f"statuses.{language}.toml")
    wording: str | None = (wordings["shared"] | wordings.get(table.name, {})).get(status)
    return wording


def status_texts(tables: Iterable[Table], language: Language) -> dict[str, str]:
    """Each status as `status.table.code`. One that has no wording keeps the catalogue's."""
    return {
        f"status.{table.name}.{status}": status_wording(table, status, language)
        or meaning.replace("`", "")
        for table in tables
        for status, meaning in table.statuses.items()
    }


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files("epi_pipeline.report") / "texts" / name).read_text("utf-8"))


def _flattened(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
