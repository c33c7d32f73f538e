"""The stored coverage, as the object that every analysis asks, and in words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import duckdb
import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import COLUMN_OF_LEVEL, LEVELS, STATES, level_of
from epi_pipeline.methods.coverage import EVERY_DETAIL, Coverage, Span
from epi_pipeline.settings.base import Period

NAMED_PLACES = 6

# Format 1 has only each source's first and last day, which hold everywhere until the next run.
SPANS = """
    SELECT source, place, outcome, first_date, last_date, known_on FROM place_coverage
    UNION ALL
    SELECT source, uf, outcome, first_onset, last_onset, NULL
    FROM data_coverage, (SELECT DISTINCT uf FROM municipalities),
        (VALUES ('cases'), ('deaths')) AS outcomes(outcome)
    WHERE first_onset IS NOT NULL AND (has_deaths OR outcome = 'cases')
        AND NOT EXISTS (FROM place_coverage)
"""


def read_coverage(connection: duckdb.DuckDBPyConnection) -> Coverage:
    """From the views `place_coverage`, `data_coverage` and `municipalities`."""
    details = sorted(EVERY_DETAIL)
    rows = connection.execute(
        f"""
        SELECT place, outcome, first_date, last_date, known_on,
            {", ".join(f"has_{detail} IS NOT FALSE" for detail in details)}
        FROM ({SPANS}) JOIN data_coverage USING (source)
        """
    ).fetchall()
    spans = defaultdict(list)
    for place, outcome, first, last, known_on, *has in rows:
        records = frozenset(
            detail for detail, is_there in zip(details, has, strict=True) if is_there
        )
        spans[place].append(Span(Period.of(first, last), outcome, records, known_on))
    columns = ", ".join(COLUMN_OF_LEVEL.values())
    towns = connection.execute(f"SELECT {columns} FROM municipalities ORDER BY municipality").df()
    return Coverage(spans, towns)


def cut_places(towns: pd.DataFrame) -> set[str]:
    """The states and regions of which the study area has only some municipalities."""
    depth = towns["area"].map(lambda code: LEVELS.index(level_of(code) or "country"), "ignore")
    everywhere = builtin_municipalities()
    outside = everywhere[~everywhere["municipality"].isin(towns["municipality"])]
    cut = set()
    for level, column in COLUMN_OF_LEVEL.items():
        narrower = towns.loc[depth > LEVELS.index(level), column].dropna()
        if narrower.empty:
            continue
        # Only the built-in states and regions can be told to have been listed piece by piece.
        whole = set(everywhere[column].dropna()) - set(outside[column])
        cut |= set(narrower) - whole
    return cut


def in_words(rows: Iterable[Mapping[str, Any]], names: Mapping[str, str]) -> Iterator[str]:
    """A line for each set of places that a source covers alike, from its `place_coverage` rows."""
    days: dict[tuple[str, str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        how = f"entered by {row['known_on']}; " * bool(row["known_on"]) + row["basis"]
        period = Period.of(row["first_date"], row["last_date"])
        days[row["source"], row["place"], how][row["outcome"]].append(str(period))
    alike = defaultdict(list)
    for (source, place, how), own in days.items():
        when = "; ".join(f"{outcome} {' and '.join(spans)}" for outcome, spans in own.items())
        alike[source, when, how].append(place)
    for (source, when, how), places in alike.items():
        yield f"{source} covers {listed(places, names)}: {when} ({how})."


def listed(places: Iterable[str], names: Mapping[str, str]) -> str:
    """Some places by name, and the number of the rest."""
    places = sorted(places)
    if set(places) == set(STATES):
        return "all of Brazil"
    named = [f"{names[place]} ({place})" if place in names else place for place in places]
    shown = len(STATES) if set(places) <= set(STATES) else NAMED_PLACES
    rest = f" and {len(named) - shown:,} more" * (len(named) > shown)
    return ", ".join(named[:shown]) + rest


def town_names(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    return dict(connection.execute("SELECT municipality, name FROM municipalities").fetchall())
