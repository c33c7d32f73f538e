"""The last day that a file can know of, by its own dates. The computer's clock plays no part."""

from collections.abc import Mapping
from datetime import date

import duckdb
import numpy as np

from epi_pipeline.sources.srag import columns
from epi_pipeline.sources.srag.decoding import Decoded
from epi_pipeline.store.connection import exact_path

FIRST_DAY, LAST_DAY = date(2009, 1, 1), date(2099, 12, 31)

# The last dates are slips when they are at most this share of all, and follow a silence of so many
# days in which, at the pace of the four weeks before, so many dates were due.
SLIP_SHARE, SILENT_DAYS, DUE = 0.01, 60, 20
FEWEST_DATES = 20
# An onset and an entry this close bear each other out.
USUAL_DELAY_DAYS = 180


def last_credible_day(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, orders: Mapping[str, str]
) -> date:
    """A date after this one is a slip of the keyboard, as one in the future would be."""
    dated = {name: f"{name}_{orders[name]}" for name in columns.DATES if decoded.filled[name]}
    if not dated:
        return LAST_DAY
    onset, entry = (dated.get(name, "NULL::DATE") for name in (columns.ONSET, "DT_DIGITA"))
    rows = "read_parquet($path, hive_partitioning = false)"
    each = " UNION ALL ".join(f"SELECT {column} AS day FROM {rows}" for column in dated.values())
    values = {"path": exact_path(decoded.path), "first": FIRST_DAY, "last": LAST_DAY}
    found = connection.execute(
        f"SELECT day, count(*) AS n FROM ({each}) WHERE day BETWEEN $first AND $last "
        "GROUP BY day ORDER BY day",
        values,
    ).fetchnumpy()
    days = np.asarray(found["day"], "datetime64[D]")
    total = np.append(0, np.cumsum(found["n"]))
    silence = np.diff(days).astype(int) - 1
    pace = (total[1:] - total[np.searchsorted(days, days - 27)]) / 28
    ends = (
        (total[-1] - total[1:-1] <= max(1, SLIP_SHARE * total[-1]))
        & (silence > SILENT_DAYS)
        & (pace[:-1] * silence >= DUE)
    )
    if total[-1] < FEWEST_DATES or not ends.any():
        return LAST_DAY
    (borne_out,) = connection.execute(
        f"SELECT coalesce(max({entry}), $first) FROM {rows} "
        f"WHERE {entry} <= $last AND {entry} - {onset} BETWEEN 0 AND {USUAL_DELAY_DAYS}",
        values,
    ).fetchall()[0]
    candidates = days[:-1][ends & (days[1:] > np.datetime64(borne_out))]
    last: date = (candidates[0] + SILENT_DAYS).item() if len(candidates) else LAST_DAY
    return last
