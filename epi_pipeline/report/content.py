"""The bulletin's data, in parts that the page unpacks only when it needs them."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline import __version__
from epi_pipeline.console.portuguese import in_portuguese
from epi_pipeline.engine.build import Build
from epi_pipeline.geography.codes import STATE_NAMES
from epi_pipeline.geography.places import BRAZIL, is_local, state_of
from epi_pipeline.methods.coverage import Timeline
from epi_pipeline.report import queries
from epi_pipeline.report.front.rows import Front, layout
from epi_pipeline.report.packing import pack_groups, pack_rows
from epi_pipeline.report.territory import Territory

Part = dict[str, Any]


def facts(build: Build, front: Front) -> dict[str, Any]:
    """What the page needs to know of the study, beside its tables."""
    settings, options, territory = build.settings, build.settings.report, front.territory
    pending = build.home.pending
    place = territory.opening(options.place)
    if options.place not in (None, place, BRAZIL):
        build.say(f"report.place is {options.place}, which is not in the study area.")
    return {
        "version": __version__,
        "simulated": settings.simulated,
        "national": territory.is_national,
        "states": {uf: STATE_NAMES[uf] for uf in territory.states},
        "namesakes": territory.namesakes,
        "whole": territory.whole,
        "top_places": [place for place in territory.places if not is_local(place)],
        "wide": territory.wide,
        "place": place,
        "layout": layout(),
        "shared": front.shared,
        "series": front.series,
        "has_weekly": not build.query("FROM weekly_incidence LIMIT 1").empty,
        "first_series": options.series if options.series in front.series else "srag",
        "language": options.language,
        "publisher": options.publisher,
        "min_count": options.min_count,
        "max_age_days": settings.refresh.max_age_days,
        "age_weeks": queries.AGE_TABLE_WEEKS,
        "pending": pending.read_text(encoding="utf-8").split() if pending.exists() else [],
        "waves": [[name, str(w.start), str(w.end)] for name, w in settings.waves.items()],
        "studies": {name: s.model_dump(mode="json") for name, s in settings.studies.items()},
    }


def core(build: Build, front: Front) -> Part:
    """What the front needs, whatever its place."""
    frames = {
        "places": front.territory.local,
        "season": front.season.reset_index(),
        "left_out": front.left_out,
        **_timelines(front.territory),
    }
    return _packed(build, front, queries.CORE) | {n: pack_rows(rows) for n, rows in frames.items()}


def detail(build: Build, front: Front) -> Part:
    """What the later sections need, whatever their place."""
    notes = build.query(queries.READER_NOTES)
    notes = notes.assign(pt=[in_portuguese(text) for text in notes["en"]])
    frames = {"signals": front.signals, "notes": notes}
    return _packed(build, front, queries.DETAIL) | {n: pack_rows(r) for n, r in frames.items()}


def parts_by_place(build: Build, front: Front, since: date) -> dict[str, Part]:
    """A part for Brazil, one for each state, and one, such as `in-PE`, for a state's places."""
    parts: dict[str, Part] = defaultdict(dict)

    def add(name: str, rows: pd.DataFrame) -> None:
        codes, places = pd.factorize(rows["place"])
        own, names = pd.factorize(pd.Index([_part_of(place) for place in places]))
        groups = {part: np.flatnonzero(own[codes] == i) for i, part in enumerate(names)}
        for part, packed in pack_groups(rows, groups).items():
            parts[part][name] = packed

    for name, rows in front.datasets.items():
        if name != "this_year":  # It is in `weekly`.
            add(name, rows)
    for name, sql in queries.BY_PLACE.items():
        add(name, front.territory.own_rows(build.query(sql.replace("{since}", str(since)))))
    return parts


def _timelines(territory: Territory) -> dict[str, pd.DataFrame]:
    """The known days of each kind of place, and each place's kind."""
    numbers: dict[Timeline, int] = {}
    held = [numbers.setdefault(territory.coverage.at(p), len(numbers)) for p in territory.counted]
    days = [
        (number, outcome, period.start, period.end)
        for timeline, number in numbers.items()
        for outcome in ("cases", "deaths")
        for period in timeline.stretches(outcome)
    ]
    known = pd.DataFrame(days, columns=["timeline", "outcome", "first", "last"])
    return {
        "timelines": pd.DataFrame({"place": territory.counted, "timeline": held}),
        "known": known.astype({"first": "datetime64[s]", "last": "datetime64[s]"}),
    }


def _packed(build: Build, front: Front, named: Mapping[str, str]) -> Part:
    own_rows = front.territory.own_rows
    return {name: pack_rows(own_rows(build.query(sql))) for name, sql in named.items()}


def _part_of(place: str) -> str:
    return f"in-{state_of(place)}" if is_local(place) else place
