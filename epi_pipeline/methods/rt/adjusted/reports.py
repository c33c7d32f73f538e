"""What has been reported, as the observations of a curve. Arrays are places by days."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.nowcast.delays import LARGEST_PACE_SD
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.level import LEAST_SHARE, share_variance
from epi_pipeline.methods.rt.masking import Status
from epi_pipeline.methods.rt.posterior import Floats

# A week's count stands on its fourth day.
MIDWEEK = 3
# A slope suffers more from errors in the shares than a level does, since they are not all alike.
# These multiply the sd of the error that a place's weeks share, and that of each week's own.
COMMON_ERROR, OWN_ERROR = 1.7, 1.3


@dataclass(frozen=True)
class Reports:
    """`count` is that of the `span` days around a day, of which `share` is thought to be in.

    `pace_sd`, one for each place, is how far the log odds of all its shares may be off, and
    `unsure` is the variance of the log of a single one. `status` is what the data allows.
    """

    count: Floats
    span: NDArray[np.int8]
    share: Floats
    unsure: Floats
    pace_sd: Floats
    status: NDArray[np.int8]

    @classmethod
    def final(cls, counts: Floats, span: int = 1) -> Self:
        """From counts of `span` days each, which are NaN where they are not known."""
        known = ~np.isnan(counts)
        count, spans = np.zeros((2, len(counts), counts.shape[1] * span))
        count[:, span // 2 :: span] = np.where(known, counts, 0)
        spans[:, span // 2 :: span] = span * known
        status = np.where(known, Status.ok, Status.no_data).astype(np.int8).repeat(span, axis=1)
        nothing = np.zeros(count.shape)
        return cls(count, spans.astype(np.int8), nothing + 1, nothing, np.zeros(len(count)), status)

    @classmethod
    def arriving(
        cls, counts: Floats, dates: pd.DatetimeIndex, grid: Grid, least_share: float
    ) -> Self:
        """From daily counts whose last weeks are those of `grid`. `dates` run to its last day.

        Within an incomplete week the days differ mostly in their delays, so it counts as a whole.
        A day is a forecast, and masked, if its last seven have less than `least_share` in.
        """
        self = cls.final(counts)
        late = dates.to_numpy().astype("datetime64[D]") > grid.last_complete[:, None]
        self.count[late], self.span[late] = 0, 0
        late &= self.status == Status.ok
        undated = grid.reason == "no_entry_dates"
        masked = np.where(undated, Status.no_entry_dates, Status.incomplete)[:, None]
        np.copyto(self.status, masked, where=late, casting="unsafe")
        if grid.weeks.empty:
            return self

        middles = (grid.weeks - dates[0]).days.to_numpy() + MIDWEEK
        days = np.arange(max(middles[0] - MIDWEEK, 0), middles[-1] + MIDWEEK + 1)
        week = (days - middles[0] + MIDWEEK) // 7
        corrected = (grid.reason == "ok")[:, None] & ~np.isnan(grid.share)
        ends = grid.weeks.to_numpy().astype("datetime64[D]") + 6
        whole = corrected & (ends > grid.last_complete[:, None]) & (middles >= MIDWEEK)
        shares = pd.DataFrame(grid.share).ffill(axis=1).fillna(1).to_numpy()
        self.share[:, days] = np.maximum(shares @ _between(middles, days), LEAST_SHARE)
        enough = shares @ _between(middles + MIDWEEK, days) >= least_share
        given = late[:, days] & whole[:, week] & enough
        self.status[:, days] = np.where(given, Status.nowcast, self.status[:, days])

        # The weeks that are nearly in have the errors of the delays alone.
        least = np.where(whole, grid.log_sd, np.inf).min(axis=1, initial=LARGEST_PACE_SD)
        self.pace_sd[:] = COMMON_ERROR * least
        self.count[:, days] *= ~whole[:, week]
        self.span[:, days] *= ~whole[:, week]
        place, number = np.nonzero(whole & (shares >= LEAST_SHARE))
        at = place, middles[number]
        self.count[at], self.span[at] = grid.reported[place, number], 7
        self.unsure[at] = share_variance(self.share[at], OWN_ERROR * self.pace_sd[place]) + 1e-12
        return self


def _between(knots: NDArray[np.int_], days: NDArray[np.int_]) -> Floats:
    """Knots by days: the weights of linear interpolation."""
    return np.array([np.interp(days, knots, one) for one in np.eye(len(knots))])
