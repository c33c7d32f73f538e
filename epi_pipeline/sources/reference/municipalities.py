"""Municipalities and their populations: the built-in ones, under whatever the user gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epi_pipeline.geography.builtin import CENSUS_YEAR, builtin_municipalities
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.reference.folder import is_fetched, listing
from epi_pipeline.sources.reference.municipality_file import PEOPLE, Given, read_municipality_file
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION

# Two spellings of these are no contradiction.
_NAMES = ("name", "health_region_name")
_NEEDED_BY_A_NEW_ONE = ["latitude", "longitude", "population"]


@dataclass(frozen=True)
class Geography:
    """The tables `municipalities` and `population`, and the codes that could not be used."""

    municipalities: pd.DataFrame
    population: pd.DataFrame
    unknown_codes: list[str]


def read_geography(folder: Path, area: Sequence[str] = (), say: Say = lambda _: None) -> Geography:
    """The built-in municipalities, overridden cell by cell and added to by the folder's files."""
    files = {
        path: read_municipality_file(path, population_only=kind == "population")
        for path, kind in listing(folder).items()
        if kind in ("municipalities", "population")
    }
    own = [given for path, given in files.items() if not is_fetched(path)]
    for given in own:
        say(given.summary)
    builtin = builtin_municipalities().set_index("municipality")
    undated = _merged(own, dated=False)
    dated = _merged(own, dated=True)
    if fetched := [given for path, given in files.items() if is_fetched(path)]:
        dated = _with_estimates(dated, undated, _merged(fetched, dated=True), builtin)
    latest = dated.groupby("municipality").last()
    towns = undated.combine_first(latest).combine_first(builtin)
    usable = towns[_NEEDED_BY_A_NEW_ONE].notna().all(axis=1) & (towns.index.str.len() == 7)
    uf = towns.index.str[:2].map(STATE_BY_CODE)
    wanted = uf.isin(area or STATE_BY_CODE.values())
    kept = towns.assign(uf=uf, name=towns["name"].fillna(towns.index.to_series()))[usable & wanted]
    dated = dated[dated.index.isin(kept.index, level="municipality")]
    return Geography(
        _typed(kept.reset_index(), MUNICIPALITIES.names),
        _typed(dated.reset_index(), POPULATION.names),
        sorted(towns.index[~usable & wanted]),
    )


def _merged(files: Sequence[Given], *, dated: bool) -> pd.DataFrame:
    """What the files say, column by column, indexed by municipality and, if `dated`, by year."""
    key = ["municipality", "year"] if dated else ["municipality"]
    empty = pd.DataFrame({"municipality": pd.Series(dtype="str"), "year": pd.Series(dtype=int)})
    columns = [empty[key].set_index(key)]
    if files:
        rows = cells.gather([(f.label, f.dated if dated else f.undated) for f in files])
        for column in rows.columns.difference([*key, "file", "line"]):
            filled = rows.loc[rows[column].notna(), [*key, column, "file", "line"]]
            if column in _NAMES:
                filled = filled.drop_duplicates(key, keep="last")
            columns.append(cells.without_copies(filled, key).set_index(key)[[column]])
    merged = pd.concat(columns, axis=1).sort_index()
    return merged.reindex(columns=merged.columns.union(PEOPLE))


def _with_estimates(
    dated: pd.DataFrame, undated: pd.DataFrame, estimates: pd.DataFrame, builtin: pd.DataFrame
) -> pd.DataFrame:
    """Add IBGE's years, and its census, for the municipalities whose population is not given."""
    census = builtin[["population"]].assign(year=CENSUS_YEAR).set_index("year", append=True)
    official = estimates.combine_first(census)
    given = [rows["population"].dropna().index for rows in (dated, undated)]
    own = {code for index in given for code in index.get_level_values("municipality")}
    known = builtin.index.difference(list(own))
    official = official[official.index.isin(known, level="municipality")]
    return dated.combine_first(official).sort_index()


def _typed(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return rows[names].astype(dict.fromkeys(PEOPLE, "Int64"))
