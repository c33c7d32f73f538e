"""Where the data ends: the day up to which entries are known, and the last day of onset."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.methods.coverage import Span, Timeline
from epi_pipeline.settings.base import Period

# The days over which the usual pace of entries or onsets is measured.
USUAL_DAYS = 28
# A pace under this share of the usual one is stray records, not a sign of life.
STRAY_PACE = 0.1
# Seeing nothing is no surprise where fewer than this many records were due.
UNSURPRISING = 5
# Even a small place enters something within this many working days.
IDLE_WORKING_DAYS = 10


@dataclass(frozen=True)
class Horizon:
    """`known_on` is None without entry dates. `last_day` is the last day of onset spoken for.

    While reports flow the two are the same day, though its own cases are not in yet. In a closed
    year the entries run on after `last_day`.
    """

    known_on: date | None
    last_day: date
    coverage: Timeline


def known_by(cases: pd.DataFrame, as_of: date | None) -> pd.DataFrame:
    """The cases known on that day. A record typed before its onset is known from its onset.

    With `as_of`, a record with no entry date is left out, since it may have come later.
    """
    early = cases["entry_date"] < cases["onset_date"]
    cases = cases.assign(entry_date=cases["entry_date"].mask(early, cases["onset_date"]))
    if as_of is None:
        return cases
    return cases[cases["entry_date"] <= pd.Timestamp(as_of)]


def find_horizon(cases: pd.DataFrame, coverage: Timeline, as_of: date | None) -> Horizon:
    """From onset_date, entry_date and cases, as `known_by` leaves them, and a covered period."""
    assert coverage.whole is not None
    last_onset = coverage.whole.end
    recent = cases[cases["onset_date"].between(*_days_up_to(last_onset, 2 * USUAL_DAYS))]
    if 2 * recent["cases"][recent["entry_date"].notna()].sum() <= recent["cases"].sum():
        return Horizon(None, last_onset, coverage)
    known_on = _last_entry_day(cases.groupby("entry_date")["cases"].sum(), as_of)
    if known_on > last_onset and _is_closed(cases, last_onset, known_on):
        return Horizon(known_on, last_onset, coverage)
    onward = Span(Period.of(min(last_onset, known_on), known_on))
    return Horizon(
        known_on, known_on, Timeline(frozenset(part | {onward} for part in coverage.parts))
    )


def _last_entry_day(entries: "pd.Series[int]", as_of: date | None) -> date:
    """The last day of entry, less stray later ones, and carried on to `as_of` over idle days.

    A release that ends before `as_of` keeps its own end: days on which nothing could have been
    entered would read as a collapse in cases.
    """
    days = entries.index.to_numpy().astype("datetime64[D]")
    total = np.concatenate([[0], np.cumsum(entries.to_numpy())])
    # Entries per working day. The last week's pace follows those of a closed year as they die out.
    pace = np.minimum(
        *(
            (total[1:] - total[np.searchsorted(days, days - span, side="right")]) / (span * 5 / 7)
            for span in (7, USUAL_DAYS)
        )
    )
    # However idle the last days were, no more than a few records are ever taken for strays.
    few = total[-1] - total[1:] <= np.clip(total[-1] // 100, 1, np.maximum(pace / 2, 3))
    last = len(days) - 1
    for day in np.flatnonzero(few)[-2::-1]:
        due = pace[day] * np.busday_count(days[day] + 1, days[last] + 1)
        if total[last + 1] - total[day + 1] < STRAY_PACE * due:
            last = day
    if as_of is not None:
        due = pace[last] * np.busday_count(days[last] + 1, np.datetime64(as_of) + 1)
        if due < min(UNSURPRISING, IDLE_WORKING_DAYS * pace[last]):
            return as_of
    return pd.Timestamp(days[last]).date()


def _is_closed(cases: pd.DataFrame, last_onset: date, known_on: date) -> bool:
    """Whether later onsets were left out of the file, rather than not reported yet."""
    gap = (known_on - last_onset).days
    usual = cases[cases["onset_date"].between(*_days_up_to(last_onset, USUAL_DAYS))]
    delay = (usual["entry_date"] - usual["onset_date"]).dt.days
    due = (usual["cases"] * (gap - delay).clip(lower=0)).sum() / USUAL_DAYS
    seen = cases["cases"][cases["onset_date"].between(*_days_up_to(known_on, gap))].sum()
    # A holiday can hold back the few early reports of a week, but not half a day's cases.
    telling = due >= max(UNSURPRISING, usual["cases"].sum() / USUAL_DAYS / 2)
    return bool(gap > 2 * USUAL_DAYS or (telling and seen < STRAY_PACE * due))


def _days_up_to(last: date, count: int) -> tuple[pd.Timestamp, pd.Timestamp]:
    return pd.Timestamp(last - timedelta(days=count - 1)), pd.Timestamp(last)
