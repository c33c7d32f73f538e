"""The front's rows for every place. Whatever it says is decided here, and only worded elsewhere."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.counting.histories import ended_weeks
from epi_pipeline.counting.shortfalls import LEFT_OUT
from epi_pipeline.counting.statement import Statement
from epi_pipeline.engine.build import Build
from epi_pipeline.geography.places import STATES, level_of
from epi_pipeline.methods.activity.channel import endemic_channel
from epi_pipeline.methods.severity import share_with_interval
from epi_pipeline.methods.weeks import days_of, numbered, year_start
from epi_pipeline.report.front import queries
from epi_pipeline.report.front.fields import FRONT
from epi_pipeline.report.front.signals import near_signals, signals
from epi_pipeline.report.privacy import HIDDEN, WITHHELD, protect
from epi_pipeline.report.releases import FIGURES, Release
from epi_pipeline.report.territory import Territory
from epi_pipeline.settings.base import AGENTS

SIGNALS_SHOWN = 4
# The chart of the year goes back at least this far, and on to the forecast's end.
WEEKS_BACK, WEEKS_AHEAD = 12, 4


@cache
def layout() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "layout.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Front:
    """`shared` has the fields that all places share, and `season` the weeks of the year's chart."""

    territory: Territory
    release: Release | None
    series: list[str]
    shared: dict[str, Any]
    season: pd.DataFrame
    datasets: dict[str, pd.DataFrame]
    signals: pd.DataFrame
    left_out: pd.DataFrame

    def figures(self) -> pd.DataFrame:
        """What the next release's bulletin is compared with."""
        rows = self.datasets["front"].assign(week_start=pd.Timestamp(self.shared["week_from"]))
        return rows[list(FIGURES)].replace("unknown", None).astype(FIGURES)


def make_front(build: Build) -> Front:
    """It also leaves the tables and macros of `privacy` and `queries` in the connection."""
    connection, territory = build.connection, Territory(build)
    min_count = build.settings.report.min_count
    protect(connection, territory, min_count)
    for macro in queries.MACROS:
        connection.execute(f"CREATE OR REPLACE TEMP MACRO {macro}")

    present = set(build.query("SELECT DISTINCT series FROM weekly_incidence")["series"])
    series: list[str] = ["srag", *(name for name in AGENTS if name in present)]
    statement, weeks = Statement.of(build.home.store), ended_weeks(connection, build.incidence)
    release, season = Release.of(build.home, statement, territory), _season(weeks)
    earlier, previous = release.previous() if release else (None, None)
    shared = _counted(statement) | _covered(build, territory) | _scanned(build)
    shared |= _last_week(weeks) | {
        "span": connection.execute("SELECT max(weeks) FROM trends").fetchall()[0][0],
        "min_count": min_count if min_count > 1 else None,
        "release_day": str(release.day) if release and not shared.get("released") else None,
        "first": earlier is None,
        "previous" if previous is not None else "unlike": earlier and str(earlier),
    }
    for name, (value, kind) in {
        "week": (shared["week_from"], "DATE"),
        "season": (str(season.index[0].date()) if len(season) else None, "DATE"),
        "scanned": (shared.get("scanned"), "DATE"),
        "epi_week": (shared["epi_week"], "INTEGER"),
        "span": (shared["span"], "INTEGER"),
        "min_count": (min_count, "INTEGER"),
        "signals": (SIGNALS_SHOWN, "INTEGER"),
    }.items():
        connection.execute(f"SET VARIABLE {name} = ?::{kind}", [value])

    found = signals(build)
    if previous is None:
        previous = pd.DataFrame(columns=list(FIGURES)).astype(FIGURES)
    connection.register("previous_figures", previous)
    connection.execute(
        "CREATE OR REPLACE TEMP VIEW previous AS "
        "SELECT * REPLACE (week_start::DATE AS week_start) FROM previous_figures"
    )
    for name, rows in {
        **_places(territory),
        "all_series": pd.DataFrame({"series": series}),
        "near_signals": near_signals(found, territory),
        "channel": _channel(build, territory, weeks, series),
    }.items():
        connection.register(name, rows)
    for name, sql in queries.TABLES.items():
        connection.execute(f"CREATE OR REPLACE TEMP TABLE front_{name} AS {sql}")
    named = {"front": FRONT, **queries.DATASETS}
    datasets = {name: territory.own_rows(build.query(sql)) for name, sql in named.items()}
    datasets["severity"] = _with_fatality(datasets["severity"])
    left_out = build.query(LEFT_OUT)
    return Front(territory, release, series, shared, season, datasets, found, left_out)


def _season(weeks: pd.DatetimeIndex) -> pd.DataFrame:
    if weeks.empty:
        return numbered(weeks)
    year, last = int(numbered(weeks[-1:])["epi_year"].iloc[0]), weeks[-1]
    first = min(year_start(year), last - pd.Timedelta(weeks=WEEKS_BACK))
    end = max(year_start(year + 1), last + pd.Timedelta(weeks=WEEKS_AHEAD + 1))
    rows = numbered(pd.date_range(first, end, freq="7D", inclusive="left", name="week_start"))
    # Last year's weeks are in the channel themselves, so it is not drawn over them.
    return rows.assign(usual_week=rows["epi_week"].where(rows["epi_year"] >= year))


def _last_week(weeks: pd.DatetimeIndex) -> dict[str, Any]:
    if weeks.empty:
        return dict.fromkeys(["week_from", "week_to", "epi_year", "epi_week"])
    year, week = numbered(weeks[-1:]).to_numpy()[0].tolist()
    first, *_, last = days_of(weeks[-1:]).date
    return {"week_from": str(first), "week_to": str(last), "epi_year": str(year), "epi_week": week}


def _counted(statement: Statement | None) -> dict[str, Any]:
    if statement is None:
        return {}
    days = {name: getattr(statement, name) for name in ("released", "entered", "as_of")}
    return {
        "definition": statement.options.definition,
        "counted_by": statement.options.place,
        "deaths_by": statement.options.deaths_by,
        "demands": "|".join(statement.filters) or None,
        **{name: day and str(day) for name, day in days.items()},
    }


def _covered(build: Build, territory: Territory) -> dict[str, Any]:
    towns = territory.members.get(territory.whole, set())
    unused = build.query("SELECT file FROM ingest_report WHERE status <> 'ok' ORDER BY ALL LIMIT 4")
    return {
        "set_aside": "|".join(unused["file"]) or None,
        "area": "|".join(territory.area) if 1 < len(territory.area) <= len(STATES) else None,
        "n_towns": len(towns),
        "n_covered": len(territory.covered) if territory.covered < towns else None,
        "stale": not build.query("FROM provenance WHERE status = 'stale' LIMIT 1").empty,
    }


def _scanned(build: Build) -> dict[str, Any]:
    """The last day scanned and any doubt of it, or why there was no scan."""
    scans = build.query(queries.ACTIVE_SCANS)
    done = scans[scans["scanned"]]
    if done.empty:
        return {"no_scan": next(iter(scans["status"]), "absent")}
    status, day = done["status"].iloc[0], done["end_date"].iloc[0]
    # Every place that is said to have been scanned is covered in full.
    doubt = None if status in ("ok", "partial_coverage") else status
    # A plain scan has no measure of overdispersion, and no history by which a cluster is new.
    is_plain = done["overdispersion"].isna().all()
    return {"plain_scan" if is_plain else "scanned": str(day.date()), "scan_doubt": doubt}


def _places(territory: Territory) -> dict[str, pd.DataFrame]:
    """Each place's days and surroundings, those that hold it, and those that it is mapped by."""
    rows, counted, mapped = [], set(territory.counted), territory.mapped
    timelines = {place: territory.coverage.at(place) for place in territory.places}
    stretches = {timeline: timeline.stretches() for timeline in set(timelines.values())}
    for place, timeline in timelines.items():
        around = next((p for p in [place, *territory.above[place]] if p in mapped), None)
        known = stretches[timeline] if place in counted else []
        days = (known[0].start, known[-1].end) if known else (None, None)
        gap = (known[-2].end, known[-1].start, len(known) - 1) if known[1:] else (None,) * 3
        rows.append((place, around, not known, *days, *gap))
    kinds = dict.fromkeys(["place", "around"], "str") | {"uncovered": "bool"}
    kinds |= dict.fromkeys(["known_from", "known_to", "gap_after", "gap_before"], "datetime64[s]")
    kinds |= {"n_gaps": "float64"}
    holders = [
        (place, holder, step)
        for place, above in territory.above.items()
        if place in counted
        for step, holder in enumerate([place, *above])
    ]
    inside = [(holder, p, level_of(p)) for holder, places in mapped.items() for p in places]
    return {
        "territory": pd.DataFrame(rows, columns=list(kinds)).astype(kinds),
        "holders": pd.DataFrame(holders, columns=["place", "holder", "step"]).astype(
            {"place": "str", "holder": "str", "step": "int64"}
        ),
        "mapped": pd.DataFrame(inside, columns=["holder", "place", "inner_level"], dtype="str"),
    }


def _channel(
    build: Build, territory: Territory, weeks: pd.DatetimeIndex, series: list[str]
) -> pd.DataFrame:
    """The endemic channel, in whole cases.

    The quartiles of a few years give each year's count away. So below the states they are taken
    again from the weeks as they are shown, with a withheld week in the middle of its range.
    """
    columns = ["place", "series", "epi_week", "q25", "median", "q75"]
    stored = build.query(f"SELECT {', '.join(columns)} FROM endemic_channel WHERE q75 IS NOT NULL")
    is_wide = stored["place"].isin(territory.wide)
    frames = [stored[is_wide]]
    middle = (build.settings.report.min_count - 1) / 2
    for name in series:
        places = sorted(set(stored["place"][~is_wide & (stored["series"] == name)]))
        if not places:
            continue
        shown = build.query(
            "SELECT place, week_start, cases FROM weeks WHERE series = ? AND NOT is_wide(place)",
            [name],
        ).pivot(index="week_start", columns="place", values="cases")
        counts = shown.astype(float).reindex(index=weeks, columns=places).fillna(WITHHELD)
        known = territory.coverage.known(days_of(weeks), places).reshape(len(weeks), 7, -1)
        counts = counts.replace({WITHHELD: middle, HIDDEN: np.nan}).where(np.all(known, axis=1))
        frames.append(endemic_channel(counts).assign(series=name)[columns])
    return pd.concat(frames).round().astype({"place": "str", "series": "str"})


def _with_fatality(rows: pd.DataFrame) -> pd.DataFrame:
    share, followed = (rows[name].to_numpy(float, na_value=np.nan) for name in ("p", "followed"))
    fatality, lower, upper = np.round(share_with_interval(share * followed, followed), 3)
    return rows.drop(columns=["p", "followed"]).assign(fatality=fatality, lower=lower, upper=upper)
