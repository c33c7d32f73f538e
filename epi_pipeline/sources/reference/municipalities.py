"""Municipalities and their populations: the built-in ones, under whatever the user gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epi_pipeline.geography.area import places_named, widest_holder
from epi_pipeline.geography.builtin import CENSUS_YEAR, builtin_municipalities
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.reference.folder import is_fetched, listing
from epi_pipeline.sources.reference.municipality_file import (
    PEOPLE,
    REGIONS,
    Given,
    read_municipality_file,
)
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION

# Two spellings of these are no contradiction.
_NAMES = ("name", "health_region_name", "macro_region_name")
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
    named = towns.assign(uf=uf, name=towns["name"].fillna(towns.index.to_series()))
    kept = _within(area, _with_regions_filled(named[usable].reset_index()), say)
    dated = dated[dated.index.isin(kept["municipality"], level="municipality")]
    return Geography(
        _typed(kept, MUNICIPALITIES.names),
        _typed(dated.reset_index(), POPULATION.names),
        sorted(towns.index[~usable & uf.isin(kept["uf"])]),
    )


def _with_regions_filled(towns: pd.DataFrame) -> pd.DataFrame:
    """A town lies in its health region's macro-region, and a region's name holds for all of it."""
    macro = towns.groupby("health_region")["macro_region"]
    agreed = macro.transform("first").where(macro.transform("nunique") == 1)
    towns["macro_region"] = towns["macro_region"].fillna(agreed)
    for region in REGIONS:
        name = f"{region}_name"
        towns[name] = towns[name].fillna(towns.groupby(region)[name].transform("first"))
    return towns


def _within(area: Sequence[str], towns: pd.DataFrame, say: Say) -> pd.DataFrame:
    """The area's municipalities, each with the widest of the area's places that holds it."""
    if not area:
        return towns
    places = places_named(area, towns)
    kept = towns.assign(area=widest_holder(places, towns)).dropna(subset="area")
    if [place.code for place in places] != list(area) or any(p.column != "uf" for p in places):
        count = f"{len(kept):,} municipalit{'y' if len(kept) == 1 else 'ies'}"
        say(f"The study area is {', '.join(map(str, places))}: {count}.")
    return kept.reset_index(drop=True)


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
