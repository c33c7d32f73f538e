"""One series, cut at its intervention, or the reason that it cannot be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

SHORTEST_PLACEBO_DAYS = 14
FEWEST_WEEKS, SEASON_WEEKS, USUAL_WEEKS = 20, 78, 208
# The first week of InfoGripe's seasons after the pandemic's waves.
SEASONS_RESUME = date(2022, 3, 13)


@dataclass(frozen=True, eq=False)
class Exposure:
    """`history` ends on the eve of the intervention, and `exposed` starts on its day.

    `status` is `ok` when there is something to estimate, and `note` says in a sentence why not,
    or which of the wanted days are missing. With a `step` of 7 the counts are weekly, and
    `controls` has a column per control, over the weeks of both.
    """

    intervention: date
    history: Floats = field(default_factory=lambda: np.empty(0))
    exposed: Floats = field(default_factory=lambda: np.empty(0))
    population: float | None = None
    starts_late: bool = False
    ends_early: bool = False
    status: str = "ok"
    note: str = ""
    step: int = 1
    controls: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def day(self, offset: int) -> date:
        """The date that many days after the intervention."""
        return self.intervention + timedelta(days=offset)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.intervention, periods=len(self.exposed), freq=f"{self.step}D")


def expose(
    counts: pd.Series,
    intervention: date,
    options: CounterfactualOptions,
    *,
    history_start: date | None = None,
    end: date | None = None,
    population: float | None = None,
) -> Exposure:
    """Cut daily counts at the intervention. The zeros before the first count are no history."""
    _require_counts(counts)
    first, last = counts.index[0].date(), counts.index[-1].date()
    if not first <= intervention <= last:
        note = (
            f"The intervention on {intervention} is outside the data, which runs from {first} to "
            f"{last}. Choose a day inside it, with {options.min_history_days} days or more before."
        )
        return Exposure(intervention, status="outside_data", note=note)

    start, stop = max(history_start or first, first), min(end or last, last)
    values = counts.to_numpy(dtype=np.float64)
    before = values[(start - first).days : (intervention - first).days]
    exposure = Exposure(
        intervention,
        history=np.trim_zeros(before, "f"),
        exposed=values[(intervention - first).days : (stop - first).days + 1],
        population=population,
        starts_late=history_start is not None and history_start < first,
        ends_early=end is not None and end > last,
    )
    least = options.min_history_days
    learnt = exposure.history if exposure.history.any() else before
    if len(learnt) < least:
        note = (
            f"The history is too short: {len(learnt)} days lie between the first count and the "
            f"intervention on {intervention}, and {least} are needed. Give more earlier data."
        )
        return replace(exposure, status="short_history", note=note)
    if np.ptp(learnt) == 0:
        note = (
            f"The series is constant before the intervention on {intervention}: every count is "
            f"{learnt[0]:g}, so there is nothing to learn. Use a larger place or more ages."
        )
        return replace(exposure, status="constant_series", note=note)
    if exposure.starts_late or exposure.ends_early:
        return replace(exposure, note=f"Only {start} to {stop} is covered by complete data.")
    return exposure


def expose_weeks(
    counts: pd.Series,
    controls: Sequence[pd.Series],
    intervention: date,
    *,
    history_start: date | None = None,
    end: date | None = None,
    population: float | None = None,
) -> Exposure:
    """Cut daily or weekly counts into whole weeks, of which the intervention's is exposed.

    Weeks are those of the first series that is weekly, and else start on the intervention's
    weekday. Only those that the controls have too are used.
    """
    given = [counts, *controls]
    weekday = next((s.index[0].date() for s in given if is_weekly(s)), intervention)
    first_exposed = intervention - timedelta((intervention - weekday).days % 7)
    weeks = [_by_week(series, first_exposed) for series in given]
    stub = Exposure(first_exposed, step=7, population=population)
    if 0 not in weeks[0].index:
        note = (
            f"The week of the intervention on {intervention} is not wholly inside the data, which "
            f"runs from {counts.index[0]:%Y-%m-%d} to {counts.index[-1]:%Y-%m-%d}."
        )
        return replace(stub, status="outside_data", note=note)
    if any(not {-1, 0} <= set(control.index) for control in weeks[1:]):
        note = f"A control has no counts around the intervention on {intervention}. Give it more."
        return replace(stub, status="no_control_data", note=note)
    first = max(-USUAL_WEEKS, -((first_exposed - SEASONS_RESUME).days // 7))
    first = first if first <= -SEASON_WEEKS else -USUAL_WEEKS
    if history_start:
        first = -((first_exposed - history_start).days // 7)
    last = max(((end - first_exposed).days + 1) // 7 - 1, 0) if end else weeks[0].index[-1]
    shared = pd.concat(weeks, axis=1, join="inner").loc[first:last]
    shared = shared[(shared.iloc[:, 0].cumsum() > 0) | (shared.index >= 0)]
    values, before = shared.to_numpy(np.float64), int((shared.index < 0).sum())
    exposure = replace(
        stub,
        history=values[:before, 0],
        exposed=values[before:, 0],
        controls=values[:, 1:],
        starts_late=history_start is not None and max(w.index[0] for w in weeks) > first,
        ends_early=bool(shared.index[-1] < last),
    )
    if before < FEWEST_WEEKS:
        note = (
            f"The history is too short: {before} weeks lie between the first count and the "
            f"intervention on {intervention}, and {FEWEST_WEEKS} are needed. Give earlier data."
        )
        return replace(exposure, status="short_history", note=note)
    if exposure.starts_late or exposure.ends_early:
        start, stop = exposure.day(-7 * before), exposure.day(7 * len(exposure.exposed) - 1)
        return replace(exposure, note=f"Only {start} to {stop} is covered by complete data.")
    return exposure


def is_weekly(counts: pd.Series) -> bool:
    days = counts.index
    spaced = isinstance(days, pd.DatetimeIndex) and len(days) > 1
    return spaced and days.equals(pd.date_range(days[0], periods=len(days), freq="7D"))


def _by_week(counts: pd.Series, first_exposed: date) -> pd.Series:
    """The totals of whole weeks, numbered from the first exposed one."""
    weekly = is_weekly(counts)
    _require_counts(counts, 7 if weekly else 1)
    days = (pd.DatetimeIndex(counts.index) - pd.Timestamp(first_exposed)).days
    if weekly and days[0] % 7:
        raise InputError(
            f"One series' weeks start on {counts.index[0]:%A}s, and another's on "
            f"{first_exposed:%A}s. Date every week by its first day."
        )
    return counts.groupby(days.to_numpy() // 7).sum(min_count=1 if weekly else 7).dropna()


def placebo_days(history_days: int, options: CounterfactualOptions) -> list[int]:
    """How many days before the intervention each placebo falls, latest first.

    They are evenly spaced over the later half of the history, and depend on nothing after it.
    """
    room = history_days - max(options.min_history_days, history_days // 2)
    count = min(options.placebos, room // SHORTEST_PLACEBO_DAYS)
    if count < 1:
        return []
    spacing = min(options.placebo_spacing_days, room // count)
    return [spacing * number for number in range(1, count + 1)]


def _require_counts(counts: pd.Series, step: int = 1) -> None:
    days = counts.index
    if counts.empty or not isinstance(days, pd.DatetimeIndex):
        raise InputError("The counts need a DatetimeIndex, and at least one day.")
    if not days.equals(pd.date_range(days[0], periods=len(days), freq=f"{step}D")):
        raise InputError("The counts must have one row for every day, in order. Fill the gaps.")
    values = counts.to_numpy(dtype=np.float64, na_value=np.nan)
    bad = ~np.isfinite(values) | (values < 0)
    if bad.any():
        raise InputError(
            f"The count of {days[bad][0].date()} is {values[bad][0]:g}. "
            "Every day needs a count of zero or more."
        )
