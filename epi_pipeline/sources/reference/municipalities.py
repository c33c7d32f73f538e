"""Municipalities and their populations: the built-in ones, under whatever the user gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.geography.area import places_named, widest_holder
from epi_pipeline.geography.builtin import (
    CENSUS_YEAR,
    builtin_municipalities,
    census_municipalities,
)
from epi_pipeline.geography.newer import with_newer_towns
from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.age_bands import PEOPLE, TOWN_YEAR, no_bands
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.reference.folder import ABOUT_MUNICIPALITIES, is_fetched, listing
from epi_pipeline.sources.reference.municipality_file import REGIONS, Given, read_municipality_file
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION, POPULATION_BY_AGE

# Two spellings of these are no contradiction.
_NAMES = ("name", "health_region_name", "macro_region_name")
_NEEDED_BY_A_NEW_ONE = ["latitude", "longitude", "population"]


@dataclass(frozen=True)
class Geography:
    """The tables of those names, and the codes that could not be used."""

    municipalities: pd.DataFrame
    population: pd.DataFrame
    population_by_age: pd.DataFrame
    unknown_codes: list[str]


def read_geography(folder: Path, area: Sequence[str] = (), say: Say = lambda _: None) -> Geography:
    """The built-in municipalities, overridden cell by cell and added to by the folder's files."""
    own: list[Given] = []
    fetched: list[Given] = []
    for path, kind in listing(folder).items():
        if kind in ABOUT_MUNICIPALITIES:
            (fetched if is_fetched(path) else own).extend(read_municipality_file(path, kind))
    for given in own:
        say(given.summary)
    builtin = builtin_municipalities().set_index("municipality")
    by_age = _bands(own, fetched)
    undated = _merged(own, "undated")
    dated = _yearly(own, fetched, undated, builtin)
    given_now = with_newer_towns(undated.combine_first(dated.groupby("municipality").last()))
    towns = given_now.combine_first(builtin)
    usable = towns[_NEEDED_BY_A_NEW_ONE].notna().all(axis=1) & (towns.index.str.len() == 7)
    uf = towns.index.str[:2].map(STATE_BY_CODE)
    named = towns.assign(uf=uf, name=towns["name"].fillna(towns.index.to_series()))
    kept = _within(area, _with_regions_filled(named[usable].reset_index()), say)
    return Geography(
        _typed(kept, kept, MUNICIPALITIES.names),
        _typed(dated.reset_index(), kept, POPULATION.names),
        _typed(by_age, kept, POPULATION_BY_AGE.names),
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


def _merged(files: Sequence[Given], part: Literal["undated", "dated", "summed"]) -> pd.DataFrame:
    """What the files say, column by column, indexed by municipality and, if dated, by year."""
    key = ["municipality"] if part == "undated" else TOWN_YEAR
    empty = pd.DataFrame({"municipality": pd.Series(dtype="str"), "year": pd.Series(dtype=int)})
    columns = [empty[key].set_index(key)]
    if files:
        rows = cells.gather([(f.label, getattr(f, part)) for f in files])
        for column in rows.columns.difference([*key, "file", "line"]):
            filled = rows.loc[rows[column].notna(), [*key, column, "file", "line"]]
            if column in _NAMES:
                filled = filled.drop_duplicates(key, keep="last")
            columns.append(cells.without_copies(filled, key).set_index(key)[[column]])
    merged = pd.concat(columns, axis=1).sort_index()
    return merged.reindex(columns=merged.columns.union(list(PEOPLE)))


def _yearly(
    own: Sequence[Given], fetched: Sequence[Given], undated: pd.DataFrame, builtin: pd.DataFrame
) -> pd.DataFrame:
    """Each year's figures: the user's stated ones, else the sums of the user's bands, else IBGE's.

    An undated figure shuts out the sums, and any stated figure shuts out IBGE's.
    """
    dated = _merged(own, "dated")
    yearly = dated.combine_first(_unless_given(_merged(own, "summed"), undated))
    if fetched:
        official = _merged(fetched, "dated").combine_first(_merged(fetched, "summed"))
        census = census_municipalities().set_index("municipality")[["population"]]
        official = official.combine_first(
            census.assign(year=CENSUS_YEAR).set_index("year", append=True)
        )
        official = official[official.index.isin(builtin.index, level="municipality")]
        yearly = yearly.combine_first(_unless_given(official, undated, dated))
    return yearly.dropna(how="all").sort_index()


def _unless_given(rows: pd.DataFrame, *others: pd.DataFrame) -> pd.DataFrame:
    """The rows, less each figure of a municipality for which the others have one."""
    towns = rows.index.get_level_values("municipality")
    kept = rows.copy()
    for other in others:
        for column in PEOPLE:
            given = other[column].dropna().index.get_level_values("municipality")
            kept[column] = kept[column].mask(towns.isin(given))
    return kept


def _bands(own: Sequence[Given], fetched: Sequence[Given]) -> pd.DataFrame:
    """A municipality's bands of one year all come from one table: the user's with the most."""
    tables = [given for given in (*own, *fetched) if len(given.by_age)]
    if len(tables) < 2:
        return tables[0].by_age if tables else no_bands()
    rows = pd.concat([given.by_age.assign(table=at) for at, given in enumerate(tables)])
    offers = rows.groupby([*TOWN_YEAR, "table"])["population"].agg(["size", "sum"]).reset_index()
    offers["own"] = offers["table"] < sum(len(given.by_age) > 0 for given in own)
    rivals = offers[offers["own"]].drop_duplicates([*TOWN_YEAR, "sum"])
    if len(clash := rivals[rivals.duplicated(TOWN_YEAR, keep=False)]):
        first, second = (tables[at].label for at in clash["table"][:2])
        town, year = clash[TOWN_YEAR].iloc[0]
        raise InputError(
            f"{first} and {second} give different ages for {town} in {year}. Keep only one."
        )
    best = offers.sort_values(["own", "size"], ascending=False).drop_duplicates(TOWN_YEAR)
    return rows.merge(best[[*TOWN_YEAR, "table"]]).sort_values([*TOWN_YEAR, "age_from"])


def _typed(rows: pd.DataFrame, area: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    rows = rows.loc[rows["municipality"].isin(area["municipality"]), names].reset_index(drop=True)
    return rows.astype({name: "Int64" for name in PEOPLE if name in names})
