"""Counts and Rt as the models take them: unknown wherever the data is missing or still arriving."""

from collections.abc import Sequence

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.settings.base import Outcome, Period, Series

_LAST_DAY: dict[Outcome, str] = {
    "cases": "last_complete_date",
    "deaths": "last_complete_death_date",
}


class Complete:
    """Reads what `Incidence` does, the view `data_completeness`, and for Rt the view `rt`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self.incidence = Incidence(connection)

    def counts(
        self,
        places: Sequence[str],
        series: Series,
        outcome: Outcome = "cases",
        period: Period | None = None,
    ) -> pd.DataFrame:
        """A row per day and a column per place. NaN where a count is unknown or incomplete."""
        counts = self.incidence.counts(places, series, outcome, period)
        known = self.known(places, series, outcome, pd.DatetimeIndex(counts.index))
        return counts.astype(float).where(known)

    def known(
        self, places: Sequence[str], series: Series, outcome: Outcome, dates: pd.DatetimeIndex
    ) -> np.ndarray:
        """Whether each day's count is final, as days by places."""
        last = self._connection.execute(
            f"SELECT place, {_LAST_DAY[outcome]} AS day FROM data_completeness WHERE series = ?",
            [series],
        ).df()
        ends = pd.to_datetime(last.set_index("place")["day"].reindex(list(places))).to_numpy()
        late = dates.to_numpy()[:, None] > ends
        return self.incidence.coverage.known(dates, places, outcome) & ~late

    def rt(
        self, places: Sequence[str], series: Series, period: Period | None = None
    ) -> dict[str, pd.Series]:
        """Each place's usable posterior means, day by day to its last complete day."""
        period = period or self.incidence.coverage.whole
        if period is None:
            return {place: pd.Series(index=pd.DatetimeIndex([]), dtype=float) for place in places}
        rows = self._connection.execute(
            "SELECT place, date, mean FROM rt WHERE series = ? AND status = 'ok' "
            "AND date BETWEEN ? AND ? AND place IN (SELECT unnest(?::TEXT[]))",
            [series, period.start, period.end, list(places)],
        ).df()
        dates = pd.date_range(period.start, period.end, name="date")
        means = rows.pivot(index="date", columns="place", values="mean")
        means = means.reindex(index=dates, columns=list(places)).astype(float)
        known = self.known(places, series, "cases", dates)
        ends = np.where(known.any(axis=0), len(dates) - known[::-1].argmax(axis=0), 0)
        return {place: means[place].iloc[:end] for place, end in zip(places, ends, strict=True)}
