"""From counts that are taken as final to rows of the adjusted Rt."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.rt.adjusted.curves import Curves, days_of, fit_curves
from epi_pipeline.methods.rt.adjusted.renewal import Renewal
from epi_pipeline.methods.rt.adjusted.reports import Reports
from epi_pipeline.methods.rt.estimate import DEFAULTS, validated
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.posterior import Floats
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions


def estimate_rt_adjusted(
    counts: "pd.DataFrame | pd.Series[float]",
    options: RtOptions = DEFAULTS,
    *,
    around: "pd.Series[float] | None" = None,
    masked: bool = True,
    series: Series | None = None,
    incomplete_days: int = 0,
) -> pd.DataFrame:
    """Rt of each place on each day, or in the middle of each week if the dates are seven apart.

    `counts` has a column per place, and NaN is a count that is not known. `around` has the counts
    of a larger place that holds them all, from which they borrow. The result has the columns of
    `estimate_rt`, with borrowed and growth_rate. `series` picks the serial interval. Counts that
    reach into the last `incomplete_days` are left out, and masked. With `masked` false, a day with
    too few cases has an estimate too.
    """
    counts = pd.DataFrame(counts)
    dates, values, span = validated(counts, steps=(1, 7))
    if not values.size:
        return pd.DataFrame(columns=COLUMNS)
    every_day = pd.date_range(dates[0].tz_localize(None), periods=len(dates) * span)
    renewal = Renewal.of(options, series, every_day)
    days, complete = days_of(every_day, renewal), max((len(every_day) - incomplete_days) // span, 0)

    def reports(values: Floats) -> Reports:
        found = Reports.final(np.where(np.arange(len(dates)) < complete, values, np.nan), span)
        found.status[:, complete * span :] = Status.incomplete
        return found

    larger = None
    if around is not None:
        own = validated(pd.DataFrame(around), steps=(span,))
        aligned = pd.Series(own[1][0], own[0]).reindex(dates).to_numpy()
        larger = fit_curves(reports(aligned[None]), days).take(np.zeros(len(values), dtype=int))
    curves = fit_curves(reports(values), days, larger)
    wanted = np.arange(span // 2, len(every_day), span)
    return rows_of(curves, renewal, counts.columns, dates, wanted, values, masked=masked)


COLUMNS = [
    *("place", "date", "mean", "sd", "q025", "median", "q975", "p_above_1", "status", "cases"),
    *("borrowed", "growth_rate"),
]


def rows_of(
    curves: Curves,
    renewal: Renewal,
    places: pd.Index,
    dates: pd.DatetimeIndex,
    days: NDArray[np.int_],
    cases: Floats,
    *,
    masked: bool = True,
) -> pd.DataFrame:
    """A row for each place on each of the curves' `days`, which have those dates and cases."""
    status = curves.status[:, days].ravel()
    shown = status <= (Status.nowcast if masked else Status.too_few_cases)
    growth, variance, borrowed = (
        values[:, days].ravel()[shown]
        for values in (curves.growth, curves.variance, curves.borrowed)
    )
    day = np.tile(days + len(renewal.interval) - curves.status.shape[1], len(places))[shown]
    columns = renewal.summarise(day, growth, np.sqrt(variance))
    for name, values in (columns | {"borrowed": borrowed, "growth_rate": growth}).items():
        columns[name] = np.full(len(status), np.nan)
        columns[name][shown] = values
    labels = {
        "place": places.repeat(len(days)),
        "date": dates.take(np.tile(np.arange(len(days)), len(places))),
        "status": pd.Index([status.name for status in Status]).take(status),
        "cases": cases.ravel(),
    }
    return pd.DataFrame(labels | columns, columns=COLUMNS, copy=False)
