"""Where the files fall short of the study, as sentences that say what to do."""

import json
from collections import defaultdict
from datetime import date
from itertools import pairwise

import duckdb

from epi_pipeline.counting.coverage import listed, town_names
from epi_pipeline.geography.places import STATES
from epi_pipeline.methods.coverage import Coverage

# Each superseded file that has records of its own, the file in use, and their number.
LEFT_OUT = """
    SELECT old.file, new.file AS newer, old.records_left_out AS records
    FROM inbox_files old JOIN inbox_files new ON new.source = old.source AND new.status = 'ok'
    SEMI JOIN ingest_report used ON used.file = new.file AND used.status = 'ok'
    WHERE old.records_left_out > 0 ORDER BY ALL
"""

# The cases that are counted where the files do not speak, by whether they speak for the place.
STRAYS = """
    WITH spans AS MATERIALIZED (FROM place_coverage WHERE outcome = 'cases'),
    own AS (
        SELECT if(municipality IN (SELECT place FROM spans), municipality, NULL) AS town, uf, date,
            sum(cases) AS cases
        FROM daily_incidence WHERE cases > 0 GROUP BY ALL
    )
    SELECT EXISTS (FROM spans WHERE place IN (town, uf, 'BR')) OR uf IS NULL AS in_place,
        sum(cases) AS cases, min(date) AS first_date, max(date) AS last_date
    FROM own WHERE NOT EXISTS (
        FROM spans WHERE date BETWEEN first_date AND last_date
            AND (place IN (town, uf, 'BR') OR uf IS NULL)
    )
    GROUP BY ALL ORDER BY ALL
"""

MOST_ENTRIES_SUGGESTED = 30


def uncovered_area(connection: duckdb.DuckDBPyConnection, coverage: Coverage) -> str | None:
    if coverage.whole is None:
        return "The data has no case in the study area."
    covered = {town for town, part in coverage.parts.items() if part}
    if len(covered) in (0, len(coverage.parts)):
        return None
    places = _widest(coverage, covered)
    remedy = f"set area = {json.dumps(places)}"
    if len(places) > MOST_ENTRIES_SUGGESTED:
        remedy = "name them in `area`"
    return (
        f"The files speak for {listed(places, town_names(connection))} only, so the other places "
        f"are unknown, and the totals that hold them get no rate, trend or Rt. If that is meant, "
        f"{remedy} in epi.toml. If the files do cover more, say so under [coverage]."
    )


def missing_periods(connection: duckdb.DuckDBPyConnection, coverage: Coverage) -> str | None:
    towns = defaultdict(set)
    for town in coverage.parts:
        towns[coverage.at(town)].add(town)
    gaps: dict[tuple[date, date], set[str]] = defaultdict(set)
    for timeline, own in towns.items():
        for before, after in pairwise(timeline.stretches()):
            gaps[before.end, after.start] |= own
    names = town_names(connection)
    return " ".join(
        f"No source covers the days between {before} and {after} in "
        f"{listed(_widest(coverage, own), names)}."
        for (before, after), own in sorted(gaps.items())
    )


def strays(connection: duckdb.DuckDBPyConnection) -> str | None:
    sentences = []
    for in_place, cases, first, last in connection.execute(STRAYS).fetchall():
        if in_place:
            days = f"on {first}" if first == last else f"from {first} to {last}"
            sentences.append(
                f"Cases with onset outside the days that the files cover, {days}: {cases:,}. "
                "They may have a mistyped date: check DT_SIN_PRI."
            )
        else:
            sentences.append(
                f"Cases of places that the files do not cover, such as visitors: {cases:,}. They "
                "are counted under their own places, which get no rate, trend or Rt."
            )
    return " ".join(sentences)


def _widest(coverage: Coverage, towns: set[str]) -> list[str]:
    """Those municipalities, with a state in place of all of its own."""
    states = [uf for uf in STATES if uf in coverage.members and towns >= set(coverage.members[uf])]
    return states + sorted(towns.difference(*(coverage.members[uf] for uf in states)))
