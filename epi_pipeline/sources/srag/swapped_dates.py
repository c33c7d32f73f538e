"""Signs that a program has swapped day and month wherever the day is 12 or less."""

from collections.abc import Mapping

import duckdb

from epi_pipeline.sources.srag.columns import DATES, ONSET, WITNESS_WEEK
from epi_pipeline.sources.srag.decoding import Decoded
from epi_pipeline.store.connection import exact_path

# Fewer rows than this, or a smaller share, may be slips of the keyboard.
CONVINCING_ROWS = 5
CONVINCING_SHARE = 0.02
# Swapping back must leave no more than one in this many of the faults.
_MENDED_TIMES = 4
# Days past the 12th cannot be swapped. With this many, the others are at most so far from them.
_SURE_DATES, _NEAR_DAYS = 30, 31
_ROWS = "read_parquet($path, hive_partitioning = false)"


def swap_finding(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, orders: Mapping[str, str]
) -> str | None:
    """What shows that the dates, read in those orders, are swapped. None if nothing does."""
    enough = max(CONVINCING_ROWS, CONVINCING_SHARE * decoded.rows)
    agreeing, swapped = rows_by_week(connection, decoded, orders[ONSET])
    if swapped >= enough:
        return (
            f"has {swapped:,} onset dates that fall in the week given by {WITNESS_WEEK} only if "
            "day and month are swapped"
        )
    for name in DATES[1:]:
        early, left = _rows_before_onset(connection, decoded, orders, name)
        if early >= enough and _MENDED_TIMES * left <= early:
            return (
                f"has {early:,} records whose {name} is before their onset, and {left:,} if day "
                "and month are swapped"
            )
    stray, left = _rows_astray(connection, decoded, orders[ONSET])
    if stray >= 3 * enough and _MENDED_TIMES * left <= stray and agreeing < stray:
        return (
            f"has {stray:,} onset dates that lie months from the others, all up to the 12th, and "
            f"{left:,} if day and month are swapped"
        )
    return None


def rows_by_week(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, order: str
) -> tuple[int, int]:
    """Rows whose onset is in the stated epidemiological week only as read, and only if swapped."""
    if not decoded.filled[WITNESS_WEEK]:
        return 0, 0
    # These weeks start on Sunday, a day before ISO's, and in some years are numbered one apart.
    as_read, swapped = (
        f"abs(week({day} + 1) - {WITNESS_WEEK} % 100) IN (0, 1, 51, 52)"
        for day in ("onset", _swapped("onset"))
    )
    return _two_counts(
        connection,
        decoded,
        f"""
        SELECT sum(n) FILTER ({as_read} AND NOT {swapped}),
            sum(n) FILTER ({swapped} AND NOT {as_read})
        FROM (SELECT {ONSET}_{order} AS onset, {WITNESS_WEEK}, count(*) AS n
              FROM {_ROWS} GROUP BY ALL)
        WHERE {WITNESS_WEEK} > 0 AND year(onset) > 1
        """,
    )


def _rows_before_onset(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, orders: Mapping[str, str], name: str
) -> tuple[int, int]:
    """Rows whose later date precedes onset: as read, and with both or the onset alone swapped."""
    if not (decoded.filled[name] and decoded.filled[ONSET]):
        return 0, 0
    onset, later = _swapped("onset"), _swapped("later")
    return _two_counts(
        connection,
        decoded,
        f"""
        SELECT sum(n * (later < onset)::INT),
            least(sum(n * ({later} < {onset})::INT), sum(n * (later < {onset})::INT))
        FROM (SELECT {ONSET}_{orders[ONSET]} AS onset, {name}_{orders[name]} AS later, count(*) AS n
              FROM {_ROWS} GROUP BY ALL)
        WHERE year(onset) > 1 AND year(later) > 1
        """,
    )


def _rows_astray(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, order: str
) -> tuple[int, int]:
    """Rows whose onset is far outside the span of those past the 12th: as read, and if swapped."""
    outside = f"NOT BETWEEN first - {_NEAR_DAYS} AND last + {_NEAR_DAYS}"
    return _two_counts(
        connection,
        decoded,
        f"""
        WITH days AS (SELECT {ONSET}_{order} AS onset, count(*) AS n FROM {_ROWS}
                      WHERE year(onset) > 1 GROUP BY ALL),
        sure AS (SELECT min(onset) AS first, max(onset) AS last FROM days WHERE day(onset) > 12
                 HAVING sum(n) >= {_SURE_DATES})
        SELECT sum(n) FILTER (onset {outside}), sum(n) FILTER ({_swapped("onset")} {outside})
        FROM days, sure
        """,
    )


def _swapped(day: str) -> str:
    swapped = f"make_date(year({day}), least(day({day}), 12), month({day}))"
    return f"if(day({day}) <= 12, {swapped}, {day})"


def _two_counts(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, query: str
) -> tuple[int, int]:
    first, second = connection.execute(query, {"path": exact_path(decoded.path)}).fetchall()[0]
    return int(first or 0), int(second or 0)
