"""The curves of many places, each alone or as a departure from the place around it."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from epi_pipeline.methods.rt.adjusted.curve import EFFECTS, Counts, Days, Prior, fit_curve
from epi_pipeline.methods.rt.adjusted.renewal import Renewal
from epi_pipeline.methods.rt.adjusted.reports import Reports
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.posterior import Floats

# docs/methods/rt.md says on what these were chosen.
ALONE = Prior(
    kept=(0.94, 0.95),
    noise=(0.015, 0.005**2, 0.0005**2),
    evidence=(1.0, 1.0, 1.0),
    spell_days=3.0,
    spell_evidence=0.8,
    first_spell=1.0,
    calendar=(0.05**2, 0.2**2, 0.05**2),
    first_growth=0.06**2,
)
# A town seldom grows apart from its region for long, but an outbreak can take it far.
DEPARTURE = Prior(
    kept=(0.95, 0.8),
    noise=(0.025, 0.0015**2, 0.0001**2),
    evidence=(10.0, 20.0, 20.0),
    spell_days=7.0,
    spell_evidence=1.0,
    first_spell=100.0,
    calendar=(0.03**2, 0.08**2, 0.03**2),
    first_growth=0.01**2,
)
# A place that has no other to borrow from needs this many cases within so many days of a day.
FEWEST_CASES, NEAR_DAYS = 3, 28
UNLED_FREEDOM = ALONE.noise[1] / DEPARTURE.noise[1]
NO_EFFECTS = np.zeros(EFFECTS)


@dataclass(frozen=True)
class Curves:
    """Places by days, unless said otherwise. `level` is the log of the expected cases.

    `count` has the place's own cases, and `pooled` those of the largest that it borrows from.
    """

    level: Floats
    growth: Floats
    variance: Floats
    borrowed: Floats
    status: NDArray[np.int8]
    count: Floats
    pooled: Floats
    # Places by calendar effects, by contrasts, and by 1: the error found in the shares' log odds.
    effects: Floats
    contrast_variances: Floats
    pace: Floats

    @classmethod
    def unknown(cls, places: int, days: int, contrasts: int) -> Self:
        """Curves that have nothing to lend."""
        level, growth, variance, borrowed, count, pooled = np.zeros((6, places, days))
        status = np.full((places, days), Status.no_data, dtype=np.int8)
        rest = (np.zeros((places, n)) for n in (EFFECTS, contrasts, 1))
        return cls(level, growth, variance, borrowed, status, count, pooled, *rest)

    def take(self, rows: NDArray[np.int_], first_day: int = 0) -> Self:
        parts = [getattr(self, field.name) for field in fields(self)]
        return type(self)(
            *(p[rows, first_day:] for p in parts[:-3]), *(p[rows] for p in parts[-3:])
        )

    def put(self, rows: NDArray[np.int_], other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


def days_of(dates: pd.DatetimeIndex, renewal: Renewal) -> Days:
    effects = np.column_stack([dates.day_of_week, 6 + dates.day]).astype(np.int64)
    return Days(effects, renewal.leads[renewal.interval[-len(dates) :]])


def fit_curves(
    reports: Reports, days: Days, around: Curves | None = None, contrasts: Floats | None = None
) -> Curves:
    """`around` has a row for each place. `contrasts`, places by means by days, weighs growth rates.

    A place borrows on the days on which the one around it has an estimate. That one holds the
    place's own cases, so the larger its part, the less it can depart and the less it borrows.
    """
    places, length = reports.count.shape
    contrasts = np.zeros((places, 0, length)) if contrasts is None else contrasts
    around = around or Curves.unknown(places, length, contrasts.shape[1])
    lent = around.status <= Status.nowcast
    departs = (lent & (reports.span > 0)).sum(axis=1)[:, None] > 0
    lent &= departs
    # The curve around runs on through the days that are too recent to be given.
    early = departs & (around.status == Status.incomplete) & (reports.status != Status.ok)
    led = lent | early
    part = (reports.count * lent).sum(axis=1) / np.maximum((around.count * lent).sum(axis=1), 1e-9)
    part = np.minimum(part, 0.99)[:, None]
    freedom = np.where(led, (1 - part) ** 2, np.where(departs, UNLED_FREEDOM, 1.0))
    late, pace_sd = 1 - reports.share, reports.pace_sd[:, None] * (1 - part)
    offset = np.log(reports.share) + departs * (around.level + late * around.pace)

    own = Curves.unknown(places, length, contrasts.shape[1])
    for place in np.flatnonzero(reports.span.any(axis=1)):
        counts = Counts(
            reports.count[place],
            reports.span[place],
            offset[place],
            late[place] * pace_sd[place],
            reports.unsure[place],
            freedom[place],
        )
        prior, usual = (DEPARTURE, around.effects[place]) if departs[place] else (ALONE, NO_EFFECTS)
        fit = fit_curve(counts, days, prior, usual, contrasts[place])
        own.level[place], own.growth[place], own.variance[place] = fit[:3]
        own.borrowed[place], own.effects[place], own.pace[place] = fit[3:6]
        own.contrast_variances[place] = fit.contrast_variances

    unlearnt = own.borrowed * led
    over_contrasts = np.einsum("pcd,pd->pc", contrasts, unlearnt)
    return Curves(
        level=own.level + departs * around.level,
        growth=own.growth + departs * around.growth,
        variance=own.variance + unlearnt * around.variance,
        borrowed=unlearnt * (1 - part * (1 - around.borrowed)),
        status=_statuses(reports, lent, early),
        count=reports.count,
        pooled=np.where(led, around.pooled, reports.count),
        effects=own.effects,
        contrast_variances=own.contrast_variances + over_contrasts * around.contrast_variances,
        pace=own.pace * pace_sd + departs * around.pace,
    )


def _statuses(
    reports: Reports, lent: NDArray[np.bool_], early: NDArray[np.bool_]
) -> NDArray[np.int8]:
    window = 2 * NEAR_DAYS + 1
    near = ndimage.uniform_filter1d(reports.count, window, axis=1, mode="constant") * window
    few = (near < FEWEST_CASES - 1e-6) & ~lent & (reports.status <= Status.nowcast)
    status = np.where(few, Status.too_few_cases, reports.status)
    return np.where(early & (status < Status.no_data), Status.incomplete, status).astype(np.int8)
