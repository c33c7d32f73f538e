"""One series, cut at its intervention, or the reason that it cannot be estimated."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

SHORTEST_PLACEBO_DAYS = 14


@dataclass(frozen=True, eq=False)
class Exposure:
    """`history` ends on the eve of the intervention, and `exposed` starts on its day.

    `status` is `ok` when there is something to estimate, and `note` says in a sentence why not,
    or which of the wanted days are missing.
    """

    intervention: date
    history: Floats = field(default_factory=lambda: np.empty(0))
    exposed: Floats = field(default_factory=lambda: np.empty(0))
    population: float | None = None
    starts_late: bool = False
    ends_early: bool = False
    status: str = "ok"
    note: str = ""

    def day(self, offset: int) -> date:
        """The date that many days after the intervention."""
        return self.intervention + timedelta(days=offset)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.intervention, periods=len(self.exposed))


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
    _require_daily_counts(counts)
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


def _require_daily_counts(counts: pd.Series) -> None:
    days = counts.index
    if counts.empty or not isinstance(days, pd.DatetimeIndex):
        raise InputError("The counts need a DatetimeIndex, and at least one day.")
    if not days.equals(pd.date_range(days[0], periods=len(days))):
        raise InputError("The counts must have one row for every day, in order. Fill the gaps.")
    values = counts.to_numpy(dtype=np.float64, na_value=np.nan)
    bad = ~np.isfinite(values) | (values < 0)
    if bad.any():
        raise InputError(
            f"The count of {days[bad][0].date()} is {values[bad][0]:g}. "
            "Every day needs a count of zero or more."
        )
