"""The bulletin's data, in parts that the page unpacks only when it needs them."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from epi_pipeline import __version__
from epi_pipeline.counting.statement import Statement
from epi_pipeline.engine.build import Build
from epi_pipeline.geography.places import BRAZIL, LEVELS, STATES, is_local, level_of, state_of
from epi_pipeline.methods.coverage import Coverage, Timeline
from epi_pipeline.report import queries
from epi_pipeline.report.packing import pack_rows
from epi_pipeline.report.privacy import withhold_in_groups
from epi_pipeline.report.states import STATE_NAMES
from epi_pipeline.settings.base import AGENTS

Part = dict[str, Any]


def facts(build: Build, places: pd.DataFrame, since: date | None) -> dict[str, Any]:
    """What the page needs to know of the study, beside its tables."""
    settings, options = build.settings, build.settings.report
    states = sorted(set(places["uf"].dropna()) & set(STATES))
    present = set(build.query("SELECT DISTINCT series FROM weekly_incidence")["series"])
    series = ["srag", *(name for name in AGENTS if name in present)]
    incidence = build.incidence
    named = set(incidence.places(*LEVELS))
    whole = _largest_within(incidence.coverage, named, set(incidence.coverage.parts))
    covered = set(incidence.coverage.narrowed().parts)
    opening = _largest_within(incidence.coverage, named, covered)
    statement = Statement.of(build.home.store)
    pending = build.home.pending
    known = {BRAZIL, *named}
    if options.place and options.place not in known:
        build.say(f"report.place is {options.place}, which is not in the study area.")
    return {
        "version": __version__,
        "simulated": settings.simulated,
        "as_of": settings.as_of and str(settings.as_of),
        "national": not settings.area or named >= set(STATES),
        "states": {uf: STATE_NAMES[uf] for uf in states},
        "whole": whole,
        "area": sorted(build.query("SELECT DISTINCT area FROM municipalities")["area"].dropna()),
        "cut": sorted(set(incidence.coverage.members) - known),
        "place": options.place if options.place in known else opening,
        "counted": statement
        and {
            **statement.options.model_dump(include={"definition", "place", "deaths_by"}),
            "filters": statement.filters,
            "released": statement.released and str(statement.released),
            "entered": statement.entered and str(statement.entered),
        },
        "series": series,
        "has_weekly": bool(present),
        "first_series": options.series if options.series in series else "srag",
        "language": options.language,
        "publisher": options.publisher,
        "min_count": options.min_count,
        "age_weeks": queries.AGE_TABLE_WEEKS,
        "pending": pending.read_text(encoding="utf-8").split() if pending.exists() else [],
        "local_since": since and str(since),
        "sections_without_data": list(build.query(queries.SECTIONS_WITHOUT_DATA)["section"]),
        "waves": [[name, str(w.start), str(w.end)] for name, w in settings.waves.items()],
        "phases": list(settings.phases),
        "studies": {name: s.model_dump(mode="json") for name, s in settings.studies.items()},
    }


def _largest_within(coverage: Coverage, places: set[str], towns: set[str]) -> str:
    """The largest place that lies within those municipalities, by its narrowest name."""
    members = {place: set(coverage.members[place]) for place in places}
    within = [place for place in places if members[place] <= towns]

    def rank(place: str) -> tuple[int, int, str]:
        # A state keeps its own name, though it be a single region or municipality.
        depth = LEVELS.index(level_of(place) or "country")
        return len(members[place]), len(LEVELS) if place in STATES else depth, place

    return max(within, key=rank, default=BRAZIL)


def timelines(build: Build) -> dict[str, pd.DataFrame]:
    """The known days of each kind of place, and each place's kind."""
    coverage, numbers = build.incidence.coverage, dict[Timeline, int]()
    held = [numbers.setdefault(coverage.at(place), len(numbers)) for place in coverage.members]
    days = [
        (number, outcome, period.start, period.end)
        for timeline, number in numbers.items()
        for outcome in ("cases", "deaths")
        for period in timeline.stretches(outcome)
    ]
    known = pd.DataFrame(days, columns=["timeline", "outcome", "first", "last"])
    return {
        "timelines": pd.DataFrame({"place": list(coverage.members), "timeline": held}),
        "known": known.astype({"first": "datetime64[s]", "last": "datetime64[s]"}),
    }


def packed(build: Build, named: Mapping[str, str]) -> Part:
    return {name: pack_rows(build.query(sql)) for name, sql in named.items()}


def place_list(build: Build) -> pd.DataFrame:
    """Municipalities and regions. A region with no name takes its largest town's."""
    places = build.query(queries.PLACES)
    largest = places.sort_values(["population", "place"], na_position="first")
    towns = largest[largest["place"].map(level_of) == "municipality"]
    largest_town = pd.concat(towns.groupby(level)["name"].last() for level in ("region", "macro"))
    return places.assign(name=places["name"].fillna(places["place"].map(largest_town)))


def parts_by_place(build: Build, since: date | None) -> dict[str, Part]:
    """A part for Brazil, one for each state, and one, such as `in-PE`, for a state's places."""
    parts: dict[str, Part] = defaultdict(dict)

    def add(name: str, rows: pd.DataFrame) -> None:
        codes, places = pd.factorize(rows["place"])
        part_of = pd.CategoricalIndex([_part_of(place) for place in places])
        for part, own in rows.groupby(part_of.take(codes), observed=True):
            parts[str(part)][name] = pack_rows(own)

    for name, sql in queries.BY_PLACE.items():
        add(name, build.query(sql.format(since=since or date.min)))
    ages = build.query(queries.AGES)
    for count in ("cases", "deaths"):
        ages[count] = withhold_in_groups(
            ages, ["place", "series"], count, build.settings.report.min_count
        )
    add("ages", ages)
    return parts


def _part_of(place: str) -> str:
    return f"in-{state_of(place)}" if is_local(place) else place
