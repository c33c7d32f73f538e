"""The nowcast of an area whose parts were exported on different days, or are not all covered.

Each part is corrected as of its own last day. A place that spans parts adds up what they lack.
"""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.geography.places import BRAZIL, state_of
from epi_pipeline.methods.coverage import Coverage, Part, Span, Timeline
from epi_pipeline.methods.nowcast.estimate import (
    QUANTILES,
    Nowcast,
    first_day_needed,
    nowcast_strata,
)
from epi_pipeline.methods.nowcast.spread import missing_quantile
from epi_pipeline.methods.nowcast.strata import Stratum
from epi_pipeline.methods.nowcast.triangle import Tree, by_week
from epi_pipeline.settings.base import Period
from epi_pipeline.settings.nowcast import NowcastOptions

# A total has a present while its parts' last days lie this close together.
MOST_DAYS_APART = 14

_DAYS = ["last_complete_date", "last_complete_death_date", "known_on"]


def nowcast_places(
    cases: pd.DataFrame,
    options: NowcastOptions,
    as_of: date | None,
    coverage: Coverage,
    places: Sequence[str],
    strata: Sequence[Stratum],
) -> Nowcast:
    """The rows of those places. `cases` has every column that `estimate_nowcast` knows."""
    recent = {part: _recent(part, options) for part in set(coverage.parts.values())}
    timelines = sorted(set(recent.values()), key=lambda own: sorted(map(str, *own.parts)))
    number = {town: timelines.index(recent[part]) for town, part in coverage.parts.items()}
    if not any(own.whole for own in timelines) and coverage.whole:  # No source names a state.
        timelines, number = [coverage.at(BRAZIL)], dict.fromkeys(number, 0)
    covered = [place for place in places if coverage.at(place).whole]
    parts_of = {place: {number[town] for town in coverage.members[place]} for place in covered}
    part_of_case = _part_of_cases(cases, coverage, number)
    weeks, days = [], []
    for n, timeline in enumerate(timelines):
        if own := [place for place in covered if n in parts_of[place]]:
            result = nowcast_strata(cases[part_of_case == n], options, as_of, timeline, own, strata)
            last_day = timeline.whole.end if timeline.whole else None
            days.append(_only(result.completeness, own).assign(last_day=last_day))
            weeks += [_only(result.weeks, own)] if len(result.weeks) else []
    nothing = [place for place in places if place not in parts_of]
    blank = nowcast_strata(cases, options, as_of, Timeline.of_spans(), nothing, strata).completeness
    completeness = pd.concat([*days, _only(blank, nothing).assign(last_day=None)])
    for column in (*_DAYS, "last_day"):
        completeness[column] = pd.to_datetime(completeness[column])
    rows = pd.concat(weeks or [pd.DataFrame()])
    if sizes := {place: len(parts) for place, parts in parts_of.items() if len(parts) > 1}:
        key = ["place", *strata[0].labels]
        spanning = completeness["place"].isin(sizes)
        totals = _total_completeness(completeness[spanning], key)
        completeness = pd.concat([completeness[~spanning], totals])
        if len(rows):
            spanning = rows["place"].isin(sizes)
            summed = _total_weeks(rows[spanning], totals, key, sizes, cases, strata)
            rows = pd.concat([rows[~spanning], summed])
    completeness = completeness.drop(columns="last_day")
    return Nowcast(_in_order(rows, places, strata), _in_order(completeness, places, strata))


def _in_order(rows: pd.DataFrame, places: Sequence[str], strata: Sequence[Stratum]) -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame()
    labels = pd.MultiIndex.from_frame(pd.DataFrame([dict(stratum.labels) for stratum in strata]))
    stratum = labels.get_indexer(pd.MultiIndex.from_frame(rows[list(strata[0].labels)]))
    place = pd.Index(places).get_indexer(pd.Index(rows["place"]))
    return rows.iloc[np.lexsort([place, stratum])].reset_index(drop=True)


def _recent(part: Part, options: NowcastOptions) -> Timeline:
    """What the nowcast takes from a part's spans: its last year of cases, and its last entry."""
    stretches = Timeline(frozenset([part])).stretches()
    if not stretches:
        return Timeline.of_spans()
    end = stretches[-1].end
    entered = [span.known_on for span in part if span.known_on and span.period.end == end]
    window = Period.of(first_day_needed(end, options), end)
    periods = filter(None, (stretch.overlap(window) for stretch in stretches))
    return Timeline.of_spans(*(Span(p, known_on=max(entered, default=None)) for p in periods))


def _only(rows: pd.DataFrame, places: Sequence[str]) -> pd.DataFrame:
    return rows[rows["place"].isin(places)]


def _part_of_cases(cases: pd.DataFrame, coverage: Coverage, number: dict[str, int]) -> np.ndarray:
    """A case with no municipality goes with most of its state's, or failing that of Brazil's."""
    if len(set(number.values())) < 2:
        return np.zeros(len(cases), dtype=int)
    commonest = {
        place: int(np.bincount([number[town] for town in towns]).argmax())
        for place, towns in coverage.members.items()
        if place in (BRAZIL, state_of(place))
    }
    own = cases["municipality"].astype(object).map(number)
    return (
        own.fillna(cases["uf"].astype(object).map(commonest)).fillna(commonest[BRAZIL]).to_numpy()
    )


def _total_completeness(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """A total is complete as far as all its parts are."""
    parts = rows.assign(doubt=rows["status"].where(rows["status"] != "ok")).groupby(key)
    totals = parts[_DAYS].min(skipna=False)
    apart = parts["last_day"].max(skipna=False) - parts["last_day"].min(skipna=False)
    together = apart <= timedelta(MOST_DAYS_APART)
    status = parts["doubt"].first().fillna("ok").where(together, "partial_coverage")
    return totals.assign(status=status).reset_index()


def _total_weeks(
    rows: pd.DataFrame,
    totals: pd.DataFrame,
    key: list[str],
    sizes: dict[str, int],
    cases: pd.DataFrame,
    strata: Sequence[Stratum],
) -> pd.DataFrame:
    """The parts' errors are taken to go together, so that the interval is not too narrow."""
    given = rows["status"].isin(["ok", "partial_week"])
    whole = rows["reported"] + rows["missing"]
    parts = rows.assign(
        given=given,
        covered=rows["status"] != "no_data",
        running=rows["status"] == "partial_week",
        doubt=rows["status"].where(~given),
        spread=rows["missing"] * rows["missing_log_sd"],
        whole=whole,
        arrived=whole * rows["share_reported"],
    ).groupby([*key, "week_start"])
    sums = parts[["given", "covered", "running", "missing", "spread", "whole", "arrived"]].sum()
    sums = sums.assign(doubt=parts["doubt"].first()).reset_index().merge(totals, on=key)
    # Before the week at which the last part's rows start, the others cannot be added to anything.
    starts = rows[rows["week_start"].diff() != timedelta(7)].groupby("place")["week_start"].max()
    sums = sums[sums["week_start"] >= sums["place"].map(starts)].reset_index(drop=True)
    size = sums["place"].map(sizes)
    complete = sums["week_start"] + timedelta(6) <= sums["last_complete_date"]
    status = np.select(
        [
            sums["covered"] == 0,
            (sums["covered"] < size) | ((sums["status"] == "partial_coverage") & ~complete),
            sums["given"] < size,
            sums["running"] > 0,
        ],
        ["no_data", "partial_coverage", sums["doubt"].astype(object), "partial_week"],
        "ok",
    )
    reported = _reported(sums, cases, strata)
    missing = sums["missing"].to_numpy()
    log_sd = (sums["spread"] / sums["missing"]).fillna(0).to_numpy()
    columns = {
        **{name: reported + missing_quantile(missing, log_sd, q) for name, q in QUANTILES.items()},
        "share_reported": (sums["arrived"] / sums["whole"]).to_numpy(),
        "missing": missing,
        "missing_log_sd": log_sd,
    }
    estimated = np.isin(status, ["ok", "partial_week"])
    return sums[[*key, "week_start", "known_on"]].assign(
        reported=reported.astype(int),
        **{name: np.where(estimated, v.round(6), np.nan) for name, v in columns.items()},
        status=status,
    )


def _reported(rows: pd.DataFrame, cases: pd.DataFrame, strata: Sequence[Stratum]) -> np.ndarray:
    """Every case of those places and weeks, those of the parts with no estimate too."""
    reported = np.zeros(len(rows))
    if rows.empty:
        return reported
    tree = Tree.of(list(rows["place"].unique()))
    weeks = pd.date_range(rows["week_start"].min(), rows["week_start"].max(), freq="7D")
    at = (
        tree.places.get_indexer(pd.Index(rows["place"])),
        weeks.get_indexer(pd.Index(rows["week_start"])),
    )
    for stratum in strata:
        own = np.all([rows[name] == label for name, label in stratum.labels.items()], axis=0)
        reported[own] = by_week(stratum.select(cases), tree, weeks)[at][own]
    return reported
