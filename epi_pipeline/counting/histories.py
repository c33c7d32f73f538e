"""Weekly counts with their last weeks corrected, as levels and forecasts take them."""

from collections.abc import Sequence

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.methods.nowcast.history import History
from epi_pipeline.methods.weeks import days_of, week_start
from epi_pipeline.settings.base import AgeBand, Series


def ended_weeks(connection: duckdb.DuckDBPyConnection, incidence: Incidence) -> pd.DatetimeIndex:
    """From the data's first week to the last that has ended, by the view `nowcast`."""
    whole = incidence.coverage.whole
    if whole is None:
        return pd.DatetimeIndex([], name="week_start")
    (last,) = connection.execute(
        "SELECT max(week_start) FROM nowcast WHERE status = 'ok' OR week_start + 6 <= ?",
        [whole.end],
    ).fetchall()[0]
    first = week_start(whole.start)
    return pd.date_range(first, last or first, freq="7D", name="week_start")


def read_history(
    connection: duckdb.DuckDBPyConnection,
    incidence: Incidence,
    places: Sequence[str],
    series: Series,
    band: AgeBand | None = None,
) -> History:
    """From `weekly_incidence` and `nowcast`, or for a band of all SRAG from their twins by age."""
    weeks, index = ended_weeks(connection, incidence), pd.Index(places, name="place")
    counted, estimated = "weekly_incidence WHERE series = $key", "nowcast WHERE series = $key"
    if band:
        counted = "weekly_by_age_band WHERE age_band = $key"
        estimated = "nowcast_by_age_band WHERE series = 'srag' AND age_band = $key"
    chosen = {"key": band or series, "places": list(places)}
    among = "AND place IN (SELECT unnest($places::TEXT[]))"
    found = connection.execute(
        f"SELECT place, week_start, cases FROM {counted} {among}", chosen
    ).df()
    counts = np.zeros((len(weeks), len(index)))
    week = weeks.get_indexer(pd.Index(found["week_start"]))
    place = index.get_indexer(pd.Index(found["place"]))
    counts[week[week >= 0], place[week >= 0]] = found["cases"].to_numpy()[week >= 0]

    coverage, days = incidence.coverage, days_of(weeks)

    def each_week(known: np.ndarray) -> np.ndarray:
        return np.asarray(known.reshape(len(weeks), 7, len(index)).sum(axis=1))

    why = np.full(counts.shape, "ok", dtype=object)
    if band:
        why[each_week(coverage.known(days, places, needs="ages")) < 7] = "no_age_data"
    why[each_week(coverage.known(days, places)) < 7] = "no_data"
    why[each_week(coverage.partly_known(days, places)) > 0] = "partial_coverage"
    columns = "place, week_start, reported, estimate, missing, missing_log_sd, status"
    nowcast = connection.execute(f"SELECT {columns} FROM {estimated} {among}", chosen).df()
    return History.of(
        pd.DataFrame(counts, weeks, index), pd.DataFrame(why, weeks, index, dtype=object), nowcast
    )
