"""From a source's records to the days that it covers in each of its places."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.geography.places import STATES, state_of
from epi_pipeline.methods.coverage import Span, Timeline
from epi_pipeline.methods.nowcast.horizon import find_horizon
from epi_pipeline.methods.reach.silences import (
    SHORTEST_GAP_IN_TAIL,
    SURPRISE,
    Days,
    is_gap,
    stretches_of,
)
from epi_pipeline.settings.base import Period

# A state's own silence is a gap only if the rest of the source had cases meanwhile: so many that at
# this multiple of their rate it would be a surprise.
RATE_ALLOWED = 3
# Reports from one town of many, or one state of a national file, come and go. The multiple is then
# lower, and each empty day must be at least this surprising, as at one or two cases a day.
FITFUL_RATE_ALLOWED, BRISK = 0.3, 1.5
# One export has one last day. A state that stops this much sooner is missing all the same.
NATIONAL_TAIL_DAYS = 45

# Deaths are known once this share of them comes from onsets that are covered, or once fewer than
# one is lacking in all. The delay is assumed where there are too few deaths to tell it.
DEATHS_WITHIN, ASSUMED_DEATH_DAYS, FEWEST_DEATHS, LONGEST_DEATH_DAYS = 0.95, 35, 20, 60

_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Reach:
    """Days of onset that a source covers in a place. `known_on` is its last day of entry."""

    source: str
    place: str
    period: Period
    known_on: date | None
    # The source is still being filled up to this day, though those last days have no case yet.
    open_until: date


def reaches_of(
    source: str,
    records: pd.DataFrame,
    people: Mapping[str, float],
    *,
    national: bool,
    as_of: date | None,
) -> list[Reach]:
    """`records` has place, onset_date, entry_date and cases. `people` has the source's places."""
    days, counts = _by_day(records, "onset_date")
    stretches = stretches_of(days, counts)
    known_on, open_until = _horizon(records, stretches[-1][1], as_of)
    own_records = dict(list(records.groupby("place", observed=True)))
    reaches, everyone = [], sum(people.values())
    for place, residents in people.items():
        own = own_records.get(place, records.iloc[:0])
        share = residents / max(everyone - residents, 1)
        fitful = national or place not in STATES
        allowed, least = (FITFUL_RATE_ALLOWED, BRISK) if fitful else (RATE_ALLOWED, 0)
        due = np.zeros(days[-1] - days[0] + 1)
        due[days - days[0]] = counts * allowed * share * (len(people) > 1)
        ends = known_on, open_until
        tail = NATIONAL_TAIL_DAYS if national else SHORTEST_GAP_IN_TAIL
        if not national and len(people) > 1 and known_on and _entry_ends_sooner(own, known_on):
            ends, tail = _horizon(own, stretches_of(*_by_day(own, "onset_date"))[-1][1], None), 0
        expected = pd.Series(due, days[0] + np.arange(len(due)))
        cut = _less_own_gaps(stretches, own, expected, tail, least)
        for first, last in cut:
            period = Period.of(_day(first), _day(last))
            is_open = last == cut[-1][1] and (last == stretches[-1][1] or not tail)
            reaches.append(
                Reach(source, place, period, ends[0], ends[1] if is_open else period.end)
            )
    return reaches


def joined_up(reaches: Sequence[Reach], records: pd.DataFrame) -> list[Reach]:
    """Carry each reach on over the quiet days up to the next source's, or up to its export.

    A small place can go weeks without a case at the turn of the year. `records` are those of all
    the sources, with uf as well.
    """
    latest = max((reach.period.end for reach in reaches), default=date.min)
    by_place: dict[str, list[Reach]] = {}
    for reach in reaches:
        by_place.setdefault(reach.place, []).append(reach)
    joined = []
    for reach in reaches:
        place, start, end = reach.place, reach.period.start, reach.period.end
        wider = by_place.get(state_of(place) or "", []) if state_of(place) != place else []
        others = [r for r in by_place[place] + wider if r is not reach]
        following = min((r.period.start for r in others if r.period.end > end), default=None)
        preceding = max((r.period.end for r in wider if r.period.start < start), default=None)
        if following is None:
            end = max(end, min(reach.open_until, latest))
        elif _is_quiet(records, place, end, following):
            end = following - timedelta(1)
        if preceding and _is_quiet(records, place, preceding, start):
            start = preceding + timedelta(1)
        joined.append(replace(reach, period=Period.of(start, end)))
    return joined


def days_until_deaths_are_known(delays: "pd.Series[int]", deaths_a_day: float) -> int:
    """For how long after a source starts it lacks the deaths of people who fell ill earlier.

    `delays` counts its deaths by the days from onset, and `deaths_a_day` is how many of those who
    fell ill on each of its first days died. It is next to none where an epidemic starts.
    """
    lag, mean = ASSUMED_DEATH_DAYS, ASSUMED_DEATH_DAYS / 2
    if delays.sum() >= FEWEST_DEATHS:
        share = delays.sort_index().cumsum() / delays.sum()
        lag = min(int(share.index[share >= DEATHS_WITHIN][0]), LONGEST_DEATH_DAYS)
        mean = float(np.average(np.minimum(delays.index, lag), weights=delays))
    return lag if deaths_a_day * mean >= 1 else 0


def _less_own_gaps(
    stretches: list[tuple[int, int]],
    own: pd.DataFrame,
    due: "pd.Series[float]",
    tail: int,
    least: float,
) -> list[tuple[int, int]]:
    """The source's stretches, less the days on which one place is silent and the others are not."""
    if own.empty:
        return stretches
    days, counts = _by_day(own, "onset_date")
    edges = [day for stretch in stretches_of(days, counts) for day in stretch]
    bounds = [stretches[0][0] - 1, *edges, stretches[-1][1] + 1]
    covered = np.zeros(len(due) + 2, dtype=bool)
    origin = due.index[0] - 1
    for first, last in stretches:
        covered[first - origin : last - origin + 1] = True
    inside = np.searchsorted(edges, days, side="left") % 2 == 1
    inside |= np.isin(days, edges)
    for before, after in zip(bounds[::2], bounds[1::2], strict=True):
        first, last = before + 1, after - 1
        at_end = after == bounds[-1]
        if last - first < (tail if at_end else 0):
            continue
        surprising = due.loc[first:last].sum() > SURPRISE
        if (at_end and not tail) or (
            surprising and is_gap(days[inside], counts[inside], first, last, least)
        ):
            covered[max(first - origin, 0) : last - origin + 1] = False
    flips = np.flatnonzero(np.diff(covered)) + origin
    return [(int(a) + 1, int(b)) for a, b in zip(flips[::2], flips[1::2], strict=True)]


def _entry_ends_sooner(own: pd.DataFrame, known_on: date) -> bool:
    """Whether a place's records were exported before the rest, to judge by working days."""
    entered = own.dropna(subset="entry_date")
    if entered.empty:
        return False
    origin = np.datetime64(_EPOCH)
    working = np.busday_count(origin, entered["entry_date"].to_numpy().astype("datetime64[D]") + 1)
    days, counts = _by_number(working, entered["cases"].to_numpy())
    last = int(np.busday_count(origin, np.datetime64(known_on) + 1))
    return is_gap(days, counts, days[-1] + 1, last)


def _horizon(records: pd.DataFrame, last: int, as_of: date | None) -> tuple[date | None, date]:
    horizon = find_horizon(
        records, Timeline.of_spans(Span(Period.of(_day(last), _day(last)))), as_of
    )
    return horizon.known_on, horizon.last_day


def _is_quiet(records: pd.DataFrame, place: str, before: date, after: date) -> bool:
    first, last = (before - _EPOCH).days + 1, (after - _EPOCH).days - 1
    if last < first:
        return False
    own = records[(records["place"] == place) | (records["uf"] == place)]
    return not is_gap(*_by_day(own, "onset_date"), first, last)


def _by_day(records: pd.DataFrame, column: str) -> tuple[Days, Days]:
    days = records[column].to_numpy().astype("datetime64[D]").astype(np.int64)
    return _by_number(days, records["cases"].to_numpy())


def _by_number(numbers: Days, weights: Days) -> tuple[Days, Days]:
    distinct, which = np.unique(numbers, return_inverse=True)
    return distinct, np.bincount(which, weights, len(distinct)).astype(np.int64)


def _day(number: int) -> date:
    return _EPOCH + timedelta(int(number))
