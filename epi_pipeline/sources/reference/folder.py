"""Which file in the `reference` folder is which table, by its name or else by its header."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Literal

from epi_pipeline.sources.tabular.names import normalise

Kind = Literal[
    "municipalities",
    "population",
    "population_by_age",
    "variants",
    "vaccinations",
    "reported",
    "mobility",
    "boundaries",
]

ABOUT_MUNICIPALITIES: tuple[Kind, ...] = ("municipalities", "population", "population_by_age")

# In the names of the files that `fetch` writes. They give way to the user's own.
FETCHED_MARK = "-from-ibge"

# How a file's name starts, in lower case and with underscores between its words.
_NAMES: dict[Kind, str] = {
    "boundaries": "boundaries|outlines|malhas?|limites|contornos|[a-z]{2}_municipios_[0-9]{4}",
    "municipalities": "municipalit(y|ies)|municipios?|health_(macro_?)?regions?|macro_?regions?"
    "|macror?regi(ao|oes)|regi(ao|oes|onal|onais)(_de)?_saude",
    "population_by_age": "(populations?|populacao|pop)_(by_age|por_idade|por_faixa)",
    "population": "populations?|populacao|populacoes|pop",
    "variants": "variante?s?|linhagens",
    "vaccinations": "vaccinations?|vaccines|vacinacao|vacinacoes|vacinas?",
    "reported": "reported|reportados|notificados|confirmados|casos?|(hist_)?painel|cases_brazil",
    "mobility": "mobility|mobilidade|[0-9]{4}_br_region_mobility_report",
}
_MAP_SUFFIXES = (".geojson", ".gpkg", ".shp")
_NOT_DATA = (".bak", ".old", ".orig", ".tmp", ".part", ".crdownload", ".pdf", ".docx", ".html")
_CLUTTER = re.compile(r"\.|~\$|(readme|leia.?me)(\.|$)|(thumbs\.db|desktop\.ini)$", re.I)


def listing(folder: Path) -> dict[Path, Kind | None]:
    """Everything in the folder but notes and system clutter, with the table that it is, if any."""
    paths = sorted(path for path in folder.glob("*") if not _CLUTTER.match(path.name))
    return {path: _kind_of(path) for path in paths}


def files_of(folder: Path, *kinds: Kind) -> list[Path]:
    """The files that hold those tables."""
    return [path for path, kind in listing(folder).items() if kind in kinds]


def is_fetched(path: Path) -> bool:
    return FETCHED_MARK in path.name


def _kind_of(path: Path) -> Kind | None:
    suffix = path.suffix.lower()
    if not path.is_file() or suffix in _NOT_DATA or path.name.endswith("~"):
        return None
    if set(_MAP_SUFFIXES) & set(map(str.lower, path.suffixes)) or path.with_suffix(".shp").exists():
        return "boundaries"
    name = normalise(path.name)
    named = next((k for k, start in _NAMES.items() if re.match(f"({start})(?![a-z])", name)), None)
    facts = path.stat()
    return named or _kind_by_content(path, facts.st_size, facts.st_mtime_ns)


@lru_cache(maxsize=256)
def _kind_by_content(path: Path, size: int, modified: int) -> Kind | None:
    from epi_pipeline.sources.reference.municipality_table import recognise

    return recognise(path)
