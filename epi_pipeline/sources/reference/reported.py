"""Confirmed cases and deaths by day of report, from any number of files."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL, STATES, state_of
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.reference.reported_file import (
    OUTCOMES,
    UNPLACED,
    Figures,
    read_reported_file,
)
from epi_pipeline.tables.reference import REPORTED

_KEY = list(REPORTED.key)


def read_reported(paths: Sequence[Path], say: Say = lambda _: None) -> pd.DataFrame:
    """New cases and deaths by place and day, with negative corrections as they were published.

    A state, or Brazil, that has no rows of its own is the sum of its parts, if all are there.
    """
    tables = [figures for path in paths for figures in read_reported_file(path)]
    if not tables:
        return pd.DataFrame(columns=REPORTED.names)
    rows = _daily(tables, say)
    for summed in (_summed_states, _summed_brazil):
        if len(wholes := summed(rows, say)):
            rows = pd.concat([rows, wholes], ignore_index=True)
    rows = rows[~rows["place"].str.endswith(UNPLACED)]
    rows = rows.sort_values(_KEY, ignore_index=True)
    if corrections := int((rows[OUTCOMES] < 0).any(axis=1).sum()):
        say(f"{corrections:,} reported day(s) are negative corrections, and are kept as published.")
    return rows[REPORTED.names].astype(dict.fromkeys(OUTCOMES, "Int64"))


def _daily(tables: list[Figures], say: Say) -> pd.DataFrame:
    """The tables as one, with running totals turned into each day's rise. Empties the list."""
    places = {BRAZIL, *STATES, *(p for table in tables for p in table.rows["place"].unique())}
    kind = pd.CategoricalDtype(sorted(places))
    groups: dict[tuple[str, ...], list[tuple[str, pd.DataFrame]]] = {}
    while tables:
        table = tables.pop(0)
        groups.setdefault(table.cumulative, []).append(
            (table.label, table.rows.astype({"place": kind}))
        )
    frames = []
    for cumulative in list(groups):
        rows = cells.without_copies(cells.gather(groups.pop(cumulative)), _KEY)
        if cumulative:
            say(
                f"{', '.join(rows['file'].cat.categories)}: {' and '.join(cumulative)} are running "
                "totals, so their rises are used. A place's first total counts on its first day."
            )
            rows = rows.sort_values(_KEY)
        for outcome in cumulative:
            before = rows.groupby("place")[outcome].ffill().groupby(rows["place"]).shift()
            rows[outcome] -= before.fillna(0)
        frames.append(rows)
    rows = cells.without_copies(pd.concat(frames), _KEY) if len(frames) > 1 else frames[0]
    return rows[REPORTED.names]


def _summed_states(rows: pd.DataFrame, say: Say) -> pd.DataFrame:
    given = set(rows["place"].unique())
    towns = builtin_municipalities().groupby("uf")["municipality"]
    states = [str(uf) for uf, codes in towns if uf not in given and given.issuperset(codes)]
    parts = {p: uf for p in given if len(p) != 5 and (uf := state_of(p.removesuffix(UNPLACED)))}
    if states:
        say(f"Reported figures for {', '.join(states)} are the sums of their municipalities.")
    return _sums(rows, {place: uf for place, uf in parts.items() if uf in states})


def _summed_brazil(rows: pd.DataFrame, say: Say) -> pd.DataFrame:
    """Brazil, up to the last day that every state has."""
    given = set(rows["place"].unique())
    if BRAZIL in given or not given.issuperset(STATES):
        return rows.iloc[:0]
    states = rows[rows["place"].isin(STATES)]
    last = states.groupby("place", observed=True)["date"].max().min()
    say(f"Reported figures for Brazil are the sums of the states, to {last:%Y-%m-%d}.")
    return _sums(states[states["date"] <= last], dict.fromkeys(STATES, BRAZIL))


def _sums(rows: pd.DataFrame, whole_of: dict[str, str]) -> pd.DataFrame:
    """Each whole's daily sums. A part with no row adds nothing; an empty cell makes it unknown."""
    parts = rows[rows["place"].isin(whole_of)]
    wholes = parts["place"].map(whole_of).astype(object).astype(rows["place"].dtype)
    days = parts.assign(place=wholes).groupby(_KEY, as_index=False, observed=True)
    return days[OUTCOMES].sum(skipna=False)
