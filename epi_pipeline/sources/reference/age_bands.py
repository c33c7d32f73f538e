"""From figures for any ages to what the tables hold: all residents, the elderly, and bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from epi_pipeline.sources.reference.population_figures import ELDERLY_FROM, KEY
from epi_pipeline.sources.reference.population_labels import OPEN

Band = tuple[int, int]
PEOPLE = {"population": 0, "population_60_plus": ELDERLY_FROM}
TOWN_YEAR = ["municipality", "year"]


@dataclass(frozen=True)
class Residents:
    """`totals` has the columns of `population`, `line`, and whether its figures are only `summed`
    from bands. `bands` has those of `population_by_age`. `gaps` counts the municipalities whose
    ages could not be used because some are missing.
    """

    totals: pd.DataFrame
    bands: pd.DataFrame
    gaps: int


def residents(figures: pd.DataFrame) -> Residents:
    """Bands may overlap, as SIDRA's `0 a 4 anos` and `1 ano` do. The finest are taken."""
    wide = figures.set_index(KEY)["people"].unstack(["youngest", "oldest"])
    lines = figures.groupby(TOWN_YEAR)["line"].min()
    totals, bands, gaps = [], [], set()
    patterns = pd.Series([row.tobytes().hex() for row in wide.notna().to_numpy()], wide.index)
    for _, alike in wide.groupby(patterns):
        given: list[Band] = alike.iloc[0].dropna().index.to_list()
        sums = {name: _sum_from(age, alike, given) for name, age in PEOPLE.items()}
        totals.append(
            pd.DataFrame(sums).assign(
                summed=(0, OPEN) not in given and (ELDERLY_FROM, OPEN) not in given[:1]
            )
        )
        if len(chain := _finest_from(0, given)) > 1:
            starts = pd.Index([first for first, _ in chain], name="age_from")
            bands.append(
                pd.DataFrame({"population": alike[chain].set_axis(starts, axis=1).stack()})
            )
        elif any(first < ELDERLY_FROM and (first, last) != (0, OPEN) for first, last in given):
            gaps |= set(alike.index.get_level_values("municipality"))
    by_age = pd.concat(bands).reset_index() if bands else no_bands()
    found = pd.concat(totals).dropna(subset=list(PEOPLE), how="all").join(lines).reset_index()
    # A municipality that did not exist yet may be written with zeros.
    nobody = found.loc[found["population"] == 0, TOWN_YEAR]
    return Residents(_without(found, nobody), _without(by_age, nobody), len(gaps))


def no_bands() -> pd.DataFrame:
    empty = pd.DataFrame(columns=[*TOWN_YEAR, "age_from", "population"], dtype="int64")
    return empty.astype({"municipality": "str"})


def _without(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    if pairs.empty:
        return rows
    return rows[~pd.MultiIndex.from_frame(rows[TOWN_YEAR]).isin(pd.MultiIndex.from_frame(pairs))]


def _sum_from(age: int, rows: pd.DataFrame, given: Sequence[Band]) -> pd.Series:
    """The people of that age or more: as stated, or else as the sum of bands that leave no gap."""
    chain = [(age, OPEN)] if (age, OPEN) in given else _finest_from(age, given)
    return rows[chain].sum(axis=1, min_count=1)


def _finest_from(age: int, given: Sequence[Band]) -> list[Band]:
    """The most bands that run one after another from that age to the end of life, if any do."""
    chains: dict[int, list[Band]] = {OPEN + 1: []}
    for first, last in sorted(given, reverse=True):
        if last + 1 in chains and len(chains[last + 1]) >= len(chains.get(first, [])):
            chains[first] = [(first, last), *chains[last + 1]]
    return chains.get(age, [])
