"""Municipalities founded since the census, whose people older tables count in their parents."""

from dataclasses import dataclass

import pandas as pd

_PEOPLE = ("population", "population_60_plus")
_REGIONS = ("health_region", "macro_region")


@dataclass(frozen=True)
class NewerTown:
    """`share` is the part of each parent's residents that is taken to live in the new town."""

    code: str
    name: str
    uf: str
    latitude: float
    longitude: float
    parents: tuple[str, ...]
    share: float

    @property
    def row(self) -> dict[str, object]:
        seat = {"latitude": self.latitude, "longitude": self.longitude}
        return {"municipality": self.code, "name": self.name, "uf": self.uf, **seat}


# From Sorriso and Nova Ubiratã, in 2025. The share is IBGE's estimate for that year over the
# parents' residents at the census.
NEWER_TOWNS = (
    NewerTown(
        "5101837", "Boa Esperança do Norte", "MT", -13.507, -55.149, ("5107925", "5106240"),
        5_877 / 122_165,
    ),
)  # fmt: skip


def with_newer_towns(towns: pd.DataFrame) -> pd.DataFrame:
    """Where the parents have figures and the new town has none, it takes its share out of theirs.

    It takes its first parent's regions likewise. `towns` is indexed by municipality.
    """
    towns = towns.copy()
    for town in NEWER_TOWNS:
        parents = list(town.parents)
        family = towns.reindex([town.code, *parents])
        for column in towns.columns[family.iloc[0].isna()]:
            theirs = family.loc[parents, column]
            if column in _PEOPLE and theirs.notna().all():
                moved = (theirs * town.share).round()
                towns.loc[parents, column] = theirs - moved
                towns.loc[town.code, column] = moved.sum()
            elif column in _REGIONS and pd.notna(theirs.iloc[0]):
                towns.loc[town.code, column] = theirs.iloc[0]
    return towns
