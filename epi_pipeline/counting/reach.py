"""What each source speaks for: the rows of `data_coverage` and `place_coverage`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import duckdb
import pandas as pd

from epi_pipeline.counting.cases import known_sql
from epi_pipeline.counting.warnings import definition_gaps
from epi_pipeline.errors import InputError
from epi_pipeline.geography.area import places_named, widest_holder
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL, STATES, state_of
from epi_pipeline.methods.reach.spans import (
    Reach,
    days_until_deaths_are_known,
    joined_up,
    reaches_of,
)
from epi_pipeline.methods.reach.territory import states_of, towns_of
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.settings.ingest import StatedCoverage

# An aggregate over one source's records. With outcomes but no DT_EVOLUCA, deaths are known to have
# happened and cannot be put on a day, so a daily count of zero would be false.
HAS_DEATHS = "count(died) > 0 AND 2 * count(death_date) >= count(*) FILTER (died)"

# The first days of a source, whose cases tell how many deaths it lacks from the days before.
FIRST_DAYS = 14


def infer_coverage(
    connection: duckdb.DuckDBPyConnection, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables, from the views `srag_cases` and `municipalities`.

    A source that can give no case in the study area covers no day.
    """
    options, as_of = settings.cases, settings.as_of
    sources = _sources(connection, settings)
    area = connection.execute("FROM municipalities").df().set_index("municipality")
    towns = area.combine_first(builtin_municipalities().set_index("municipality")).sort_index()
    useless = {gap.source for gap in definition_gaps(connection, options, as_of) if gap.total}
    by_place = _records_by_place(connection, as_of)
    reaches, records = [], []
    for source in sources.index.difference(list(useless)):
        stated = settings.coverage.get(source, StatedCoverage())
        places, national = _territory(by_place[by_place["source"] == source], towns, source, stated)
        if not sources.at[source, "has_states"]:
            places = [BRAZIL] * int(area["area"].isna().all())
        own = _records_by_day(connection, settings, source, places)
        if len(own):
            people = {place: _people(towns, place) for place in places}
            inferred = reaches_of(source, own, people, national=national, as_of=as_of)
            reaches += inferred
            records.append(own)
    if records:
        reaches = joined_up(reaches, pd.concat(records))
    wanted = {BRAZIL, *area.index, *area["uf"]}
    reaches = _as_stated([reach for reach in reaches if reach.place in wanted], settings.coverage)
    of_deaths = [reach for reach in reaches if sources.at[reach.source, "has_deaths"]]
    if options.deaths_by == "death":
        of_deaths = list(_once_deaths_are_known(connection, of_deaths, settings))
    rows = pd.DataFrame(
        [
            (r.source, r.place, outcome, r.period.start, r.period.end, r.known_on)
            for outcome, own in (("cases", reaches), ("deaths", of_deaths))
            for r in own
        ],
        columns=["source", "place", "outcome", "first_date", "last_date", "known_on"],
    ).sort_values(["source", "place", "outcome", "first_date"])
    stated_names = [name for name, said in settings.coverage.items() if said != StatedCoverage()]
    rows["basis"] = rows["source"].isin(stated_names).map({True: "stated", False: "inferred"})
    ends = rows.groupby("source").agg(
        first_onset=("first_date", "min"), last_onset=("last_date", "max")
    )
    return sources.drop(columns="has_states").join(ends).reset_index(), rows


def _sources(connection: duckdb.DuckDBPyConnection, settings: Settings) -> pd.DataFrame:
    options = settings.cases
    has_deaths = HAS_DEATHS if options.deaths_by == "death" else "count(died) > 0"
    found = connection.execute(
        f"""
        SELECT source, count(*) AS records, {has_deaths} AS has_deaths,
            2 * count(age) > count(*) AS has_ages,
            2 * count(entry_date) > count(*) AS has_entry_dates,
            2 * count(lab_result) > count(*) AS has_lab_results,
            2 * count({options.place}_code) > count(*) AS has_municipalities,
            2 * count({options.place}_uf) > count(*) AS has_states
        FROM srag_cases GROUP BY source ORDER BY source
        """
    )
    return found.df().set_index("source")


def _records_by_place(connection: duckdb.DuckDBPyConnection, as_of: date | None) -> pd.DataFrame:
    each = [
        f"SELECT source, '{role}' AS role, {role}_uf AS uf, {role}_code AS code, count(*) AS n "
        f"FROM srag_cases WHERE {known_sql(as_of)} GROUP BY ALL"
        for role in ("residence", "notification")
    ]
    return connection.execute(" UNION ALL ".join(each)).df()


def _territory(
    records: pd.DataFrame, towns: pd.DataFrame, source: str, stated: StatedCoverage
) -> tuple[list[str], bool]:
    """A source's states and municipalities, and whether it is a national file."""
    if stated.places:
        places = _stated_places(stated.places, towns, source)
        return places, len(places) == len(STATES)

    def by(column: str, index: pd.Index) -> pd.DataFrame:
        sums = records.groupby([column, "role"])["n"].sum().unstack()
        return sums.reindex(index=index, columns=["residence", "notification"]).fillna(0)

    people = towns.groupby("uf")["population"].sum().astype(float)
    states, national = states_of(by("uf", people.index), people)
    if national:
        return states, True
    places = []
    for uf in states:
        own = towns.loc[towns["uf"] == uf, ["population", "health_region"]].fillna(
            {"population": 0, "health_region": uf}
        )
        counts = by("code", own.index.str[:6]).set_axis(own.index)
        places += towns_of(own.astype({"population": float}).join(counts)) or [uf]
    return places, False


def _stated_places(names: Sequence[str], towns: pd.DataFrame, source: str) -> list[str]:
    if BRAZIL in map(str.upper, names):
        return list(STATES)
    listed = towns.reset_index()
    try:
        holder = widest_holder(places_named(names, listed), listed)
    except InputError as error:
        raise InputError(str(error).replace("`area`", f"`coverage.{source}.places`")) from error
    return sorted(set(holder.where(holder.isin(STATES), listed["municipality"])[holder.notna()]))


def _people(towns: pd.DataFrame, place: str) -> float:
    return float(towns.loc[(towns.index == place) | (towns["uf"] == place), "population"].sum())


def _place_sql(settings: Settings, places: Sequence[str]) -> str:
    """Which of those places a record counts in, if any."""
    role = settings.cases.place
    if BRAZIL in places:
        return f"'{BRAZIL}'"
    codes = ", ".join(f"'{place[:6]}': '{place}'" for place in places)
    found = f"MAP {{{codes}}}" if codes else "MAP([]::TEXT[], []::TEXT[])"
    if set(places) <= set(STATES):
        return f"if(list_contains({list(places)}::TEXT[], {role}_uf), {role}_uf, NULL)"
    return f"coalesce({found}[{role}_uf], {found}[{role}_code])"


def _records_by_day(
    connection: duckdb.DuckDBPyConnection, settings: Settings, source: str, places: Sequence[str]
) -> pd.DataFrame:
    rows = connection.sql(
        f"""
        SELECT {_place_sql(settings, places)} AS place, {settings.cases.place}_uf AS uf, onset_date,
            entry_date, count(*) AS cases
        FROM srag_cases WHERE source = ? AND {known_sql(settings.as_of)} AND place IS NOT NULL
        GROUP BY ALL
        """,
        params=[source],
    ).to_arrow_table()
    return rows.to_pandas(strings_to_categorical=True, date_as_object=False)


def _as_stated(reaches: list[Reach], coverage: Mapping[str, StatedCoverage]) -> list[Reach]:
    grouped: dict[tuple[str, str], list[Reach]] = {}
    for reach in reaches:
        grouped.setdefault((reach.source, reach.place), []).append(reach)
    kept = []
    for (source, _), own in grouped.items():
        stated = coverage.get(source, StatedCoverage())
        if stated.start and stated.end:
            kept.append(replace(own[-1], period=Period.of(stated.start, stated.end)))
            continue
        limits = Period.of(stated.start or date.min, stated.end or date.max)
        own = [reach for reach in own if reach.period.overlap(limits)]
        for reach in own:
            start = stated.start if stated.start and reach is own[0] else reach.period.start
            end = stated.end if stated.end and reach is own[-1] else reach.period.end
            kept.append(replace(reach, period=Period.of(start, end)))
    return kept


def _once_deaths_are_known(
    connection: duckdb.DuckDBPyConnection, reaches: list[Reach], settings: Settings
) -> Iterator[Reach]:
    """The reaches, less their first weeks where no earlier one holds who fell ill before."""
    by_place: dict[str, list[Reach]] = {}
    for reach in sorted(reaches, key=lambda reach: reach.period.start):
        by_place.setdefault(reach.place, []).append(reach)
    lags: dict[tuple[str, date], int] = {}
    for reach in reaches:
        # Go back to the reach with which this unbroken run of days began.
        first, state = reach, state_of(reach.place)
        around = by_place[reach.place] + (by_place.get(state or "", []) * (state != reach.place))
        for other in sorted(around, key=lambda other: other.period.start, reverse=True):
            if other.period.start < first.period.start <= other.period.end + timedelta(1):
                first = other
        key = first.source, first.period.start
        if key not in lags:
            places = [r.place for r in reaches if (r.source, r.period.start) == key]
            lags[key] = _death_lag(connection, settings, *key, places)
        known = Period.of(first.period.start + timedelta(lags[key]), date.max)
        if period := reach.period.overlap(known):
            yield replace(reach, period=period)


def _death_lag(
    connection: duckdb.DuckDBPyConnection,
    settings: Settings,
    source: str,
    start: date,
    places: Sequence[str],
) -> int:
    deaths = connection.execute(
        f"""
        SELECT death_date - onset_date AS delay, count(*) AS n,
            count(*) FILTER (onset_date - $start BETWEEN 0 AND {FIRST_DAYS - 1}) AS early
        FROM srag_cases
        WHERE source = $source AND death_date <= $until AND {known_sql(settings.as_of)}
            AND {_place_sql(settings, places)} IS NOT NULL
        GROUP BY ALL
        """,
        {"source": source, "start": start, "until": settings.as_of or date.max},
    ).df()
    delays = deaths.set_index("delay")["n"]
    return days_until_deaths_are_known(delays, deaths["early"].sum() / FIRST_DAYS)
