"""Finding a series' waves in its weekly counts.

The counts are read once, from the first week on, and no decision is taken back. So what was found
up to any week is what a longer series gives for those weeks: only the open wave can change.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import isinf, sqrt
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.daily import daily
from epi_pipeline.methods.statuses import judged
from epi_pipeline.settings.base import Period

Floats = NDArray[np.float64]

WEEK, MIDWEEK, WEEKEND = timedelta(7), timedelta(3), timedelta(6)

# A level is the mean of three weeks. A turn is a change in it by this factor, up or down,
TURN = 1.5
# which is also this many standard deviations of Poisson counts.
CLEAR = 5.0
# A low is a new one when it lies this many below the last.
LOWER = 2.0
# With no wave after it, one ends at a low that stands for the first number of weeks if no more
# than this share of its rise is left, and else for the second.
FADED, FADED_WEEKS, LEVELLED_WEEKS = 0.25, 8, 26
# A level that stands so long without a fall is the new normal, and ends the wave too.
LONGEST_PLATEAU_WEEKS = 52
LEAD_DAYS, DEATH_LAG_DAYS = 56, 14

COLUMNS = ["wave", "start_date", "peak_date", "end_date", "closed_on", "cases", "status", "flags"]


@dataclass(frozen=True)
class _Turns:
    """A wave, in weeks from the first, and the level that it rose from.

    `seen` is the week that made its rise clear, and `closed` the one that showed it to be over.
    """

    base: float
    start: int
    seen: int
    peak: int | None = None
    end: int = 0
    closed: int | None = None


@dataclass(frozen=True)
class Setting:
    """What a found wave stands on: the daily level before it and after, and whether it is over."""

    before: float
    after: float
    closed: bool


@dataclass(frozen=True)
class Wave:
    """One place, series and outcome's daily counts in a wave, with NaN on the days not known.

    `cut` says that a wave which was `found` began before the data did, or outlasted it.
    """

    key: tuple[str, str, str]
    counts: pd.Series
    name: str = ""
    found: Setting | None = None
    cut: bool = False
    built_in: bool = False

    @property
    def partial(self) -> bool:
        return self.cut or bool(np.isnan(self.counts.to_numpy()).any())


def found_wave(key: tuple[str, str, str], counts: pd.Series, row: Any) -> Wave:
    """A row of `find_waves`, with its part of counts that start `LEAD_DAYS` or more before it.

    Deaths are taken `DEATH_LAG_DAYS` later than cases, and an open wave's to their last known day.
    Its levels are the lowest three weeks of the `LEAD_DAYS` before it and of a closed one's last.
    """
    lag = DEATH_LAG_DAYS * (key[2] == "deaths")
    first, last = ((day - counts.index[0]).days + lag for day in (row.start_date, row.end_date))
    values, closed = counts.to_numpy(float), not pd.isna(row.closed_on)
    began_in_data = first > lag and not np.isnan(values[first - lag - 1])
    if not closed:
        last = np.flatnonzero(~np.isnan(values)).max(initial=first)

    def lowest(begin: int, stop: int) -> float:
        days = values[max(begin, 0) : stop]
        means = np.convolve(days, np.ones(21) / 21, "valid") if len(days) >= 21 else days[:0]
        return float(np.fmin.reduce(means, initial=np.nan))

    before = lowest(first - LEAD_DAYS, first + 7) if began_in_data else np.nan
    after = lowest(max(last - LEAD_DAYS, first), last + 1) if closed else np.nan
    before, after = (after if np.isnan(before) else before), (before if np.isnan(after) else after)
    setting = Setting(float(np.nan_to_num(before)), float(np.nan_to_num(after)), closed)
    cut = "partial_period" in str(row.flags)
    return Wave(key, counts.iloc[first : last + 1], row.wave, setting, cut)


def find_waves(counts: pd.Series) -> pd.DataFrame:
    """A row per wave of these daily counts, which are NaN where unknown or incomplete.

    A wave is named for the year in which its rise became clear: 2024a, 2024b. December counts for
    the next year.
    """
    counts = daily(counts, "counts", allow_unknown=True)
    return as_frame(found_rows(counts.index, counts.to_numpy()))


def as_frame(rows: Iterable[dict[str, Any]], *more: str) -> pd.DataFrame:
    dates = dict.fromkeys(["start_date", "peak_date", "end_date", "closed_on"], "datetime64[s]")
    return pd.DataFrame(list(rows), columns=[*more, *COLUMNS]).astype(dates)


def found_rows(dates: pd.Index, counts: Floats) -> Iterator[dict[str, Any]]:
    """Days that are not known part the series into runs, and no wave spans two."""
    sunday, weeks = _weeks(dates, counts)
    edges = np.flatnonzero(np.diff(~np.isnan(weeks), prepend=False, append=False)).tolist()
    named = Counter[int]()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        run, opening = weeks[first:stop], sunday + first * WEEK
        for turns in _turns(_levels(run)):
            year = (opening + turns.seen * WEEK + timedelta(31)).year
            named[year] += 1
            is_open = turns.closed is None and stop == edges[-1]
            outlasts = turns.closed is None and not is_open
            closed = turns.end if turns.closed is None else turns.closed
            yield {
                "wave": f"{year}{ascii_lowercase[named[year] - 1]}",
                "start_date": opening + turns.start * WEEK,
                "peak_date": None if turns.peak is None else opening + turns.peak * WEEK + MIDWEEK,
                "end_date": opening + turns.end * WEEK + WEEKEND,
                "closed_on": None if is_open else opening + closed * WEEK + WEEKEND,
                "cases": run[turns.start : turns.end + 1].sum(),
                **judged({"open": is_open, "partial_period": outlasts or isinf(turns.base)}),
            }


def period_row(name: str, period: Period, dates: pd.Index, counts: Floats) -> dict[str, Any] | None:
    """The row of a period that is given, or None if the counts know none of its days."""
    first, last = ((day - dates[0].date()).days for day in (period.start, period.end))
    inside = slice(max(first, 0), max(last + 1, 0))
    known = int(np.count_nonzero(~np.isnan(counts[inside])))
    if not known:
        return None
    sunday, weeks = _weeks(dates[inside], counts[inside])
    level = np.nan_to_num(_levels(weeks))
    is_open = bool(np.flatnonzero(~np.isnan(counts))[-1] < last)
    return {
        "wave": name,
        "start_date": period.start,
        "peak_date": sunday + int(level.argmax()) * WEEK + MIDWEEK if level.any() else None,
        "end_date": period.end,
        "cases": np.nansum(counts[inside]),
        **judged({"open": is_open, "partial_period": known < period.days}),
    }


def _weeks(dates: pd.Index, counts: Floats) -> tuple[date, Floats]:
    """The first Sunday, and each whole week's total from it on. One with an unknown day is NaN."""
    opening = dates[0].date() if len(dates) else date.min
    skipped = (6 - opening.weekday()) % 7
    whole = max(len(counts) - skipped, 0) // 7
    return opening + timedelta(skipped), counts[skipped:][: 7 * whole].reshape(-1, 7).sum(axis=1)


def _levels(weeks: Floats) -> Floats:
    """Each week's mean with its neighbours, or with the one that it has."""
    if not len(weeks):
        return weeks
    ones = np.ones(3)
    return np.convolve(weeks, ones)[1:-1] / np.convolve(np.ones(len(weeks)), ones)[1:-1]


def _sds_apart(high: float, low: float) -> float:
    """The square root of a mean of three Poisson counts, plus 1/8, has a variance of 1/12."""
    return (sqrt(high + 1 / 8) - sqrt(low + 1 / 8)) / sqrt(2 / 12)


def _clearly_above(high: float, low: float) -> bool:
    return high >= TURN * low and _sds_apart(high, low) >= CLEAR


def _turns(all_levels: Floats) -> Iterator[_Turns]:
    """The last week's level will change with the next week's count, so it decides nothing."""
    level: list[float] = all_levels[:-1].tolist()
    wave: _Turns | None = None
    # The weeks of the lowest and highest levels since the last turn, of the last new low in a
    # falling wave, and the first after the last wave.
    low = high = settled = free = 0
    for week, now in enumerate(level):
        if now > level[high]:
            high = week
        if wave and wave.peak is None:
            if _clearly_above(level[high], now):
                wave, low, settled = replace(wave, peak=high), week, week
            elif week - high >= LONGEST_PLATEAU_WEEKS:
                yield replace(wave, peak=high, end=week, closed=week + 1)
                wave, low, free = None, week, week + 1
            continue
        if now < level[low]:
            low = week
        if _clearly_above(now, level[low]):
            quiet = max(w for w in range(low, week) if level[w] <= TURN * level[low])
            if wave:
                yield replace(wave, end=quiet, closed=week + 1)
            wave, high = _Turns(level[low], max(quiet + 1, free), week), week
        elif wave:
            base = min(wave.base, level[low])
            faded = level[low] - base <= FADED * (level[high] - base)
            if _sds_apart(level[settled], now) >= LOWER:
                settled = week
            elif week - settled >= (FADED_WEEKS if faded else LEVELLED_WEEKS):
                yield replace(wave, end=settled, closed=week + 1)
                wave, free = None, settled + 1
        elif not free and high < LEVELLED_WEEKS and _clearly_above(level[high], now):
            # The data opens within a wave, and does not show what it rose from.
            wave, low, settled = _Turns(np.inf, 0, 0, high), week, week
    if wave:
        yield replace(wave, end=len(level))
