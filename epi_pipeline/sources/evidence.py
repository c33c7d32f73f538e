"""What the records of two files say of each other: whether one is a later export of the other."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import duckdb

from epi_pipeline.sources.srag.identity import IDENTITY, same_record
from epi_pipeline.store.connection import exact_path, literal

# Files of one name are releases of one source when they share this much of the smaller.
SHARED_BY_NAMESAKES = 0.5
# A file of another name must hold this much of the earlier one, and as much of what it says.
SHARED_BY_OTHERS = 0.9

_DESCRIBING = ("entry_date", "age", "died", "lab_result", "hospitalised")
_COLUMNS = IDENTITY.split(", ")


@dataclass(frozen=True)
class Records:
    """The records in a Parquet file with the columns of `srag_cases`."""

    connection: duckdb.DuckDBPyConnection
    path: Path

    @property
    def sql(self) -> str:
        return f"read_parquet({literal(exact_path(self.path))}, hive_partitioning = false)"

    @cached_property
    def filled(self) -> Counter[str]:
        """How many records have each column."""
        wanted = "|".join([*_COLUMNS, *_DESCRIBING])
        found = self.connection.execute(f"SELECT count(COLUMNS('^({wanted})$')) FROM {self.sql}")
        names = [column[0] for column in found.description]
        return Counter(dict(zip(names, found.fetchall()[0], strict=True)))

    @property
    def count(self) -> int:
        return self.filled["onset_date"]

    @cached_property
    def last_day(self) -> date | None:
        """The last day of entry, or failing that of onset."""
        query = f"SELECT coalesce(max(entry_date), max(onset_date)) FROM {self.sql}"
        day: date | None = self.connection.execute(query).fetchall()[0][0]
        return day

    @cached_property
    def cells(self) -> Counter[tuple[date, str | None]]:
        """The records by month and state, which rules most pairs of files out at no cost."""
        rows = self.connection.execute(
            "SELECT date_trunc('month', onset_date)::DATE, "
            f"coalesce(residence_uf, notification_uf), count(*) FROM {self.sql} GROUP BY ALL"
        )
        return Counter({(month, uf): n for month, uf, n in rows.fetchall()})

    def has(self, column: str) -> bool:
        return 2 * self.filled[column] > self.count

    def not_in(self, others: Iterable["Records"]) -> int:
        """How many of the records none of the others has."""
        rows = f"SELECT {IDENTITY} FROM {self.sql}"
        for index, other in enumerate(others):
            if not index or self.cells & other.cells:
                rows = self._less(rows, other)
        return self._number(f"SELECT count(*) FROM ({rows})")

    def shares_most_with(self, other: "Records") -> bool:
        if not (self.count and other.count):
            return True
        shared = self.count - self.not_in([other])
        return shared >= SHARED_BY_NAMESAKES * min(self.count, other.count)

    def is_replaced_by(self, later: "Records") -> bool:
        """Whether `later` is the same export taken again, whatever the two are called.

        It then holds nearly all of these records and says as much of them. Those that it lacks
        were deleted or corrected since: they do not lie in days or places that it leaves out.
        """
        until = max(month for month, _ in self.cells)
        its_own = sum(n for (month, _), n in later.cells.items() if month < until)
        telling = any(self.has(c) and later.has(c) for c in ("record_id", "entry_date", "age"))
        if (
            not telling
            or (self.cells & later.cells).total() < SHARED_BY_OTHERS * self.count
            or its_own > 2 * self.count
            or any(self.has(column) and not later.has(column) for column in self.filled)
        ):
            return False
        lost = self._less(f"SELECT {IDENTITY} FROM {self.sql}", later)
        missing, beyond = self.connection.execute(
            f"""
            SELECT count(*), count(*) FILTER (
                onset_date + 7 < (SELECT min(onset_date) FROM {later.sql})
                OR residence_uf NOT IN (SELECT coalesce(residence_uf, '') FROM {later.sql})
            ) FROM ({lost})
            """
        ).fetchall()[0]
        is_later = (later.last_day or date.min) > (self.last_day or date.min)
        few = missing <= (1 - SHARED_BY_OTHERS) * self.count and beyond <= max(1, missing // 10)
        return bool(not missing or (is_later and few))

    def lost_share(self, later: "Records") -> float:
        """The share of these records that a later release lacks, by their number or their days.

        A file of the same name that holds other records altogether is no release of this one.
        """
        (share,) = self.connection.execute(
            f"""
            SELECT greatest(
                count(*) - any_value(n), count(*) FILTER (onset_date NOT BETWEEN a AND b)
            ) / greatest(count(*), 1)
            FROM {self.sql},
                (SELECT count(*) n, min(onset_date) a, max(onset_date) b FROM {later.sql})
            """
        ).fetchall()[0]
        return float(share) if share and self.shares_most_with(later) else 0

    def _less(self, rows: str, other: "Records") -> str:
        """Those rows less the other's. Without numbers, equal rows are matched one for one."""
        shared = [column for column in _COLUMNS[1:] if self.has(column) and other.has(column)]
        theirs, key = f"FROM {other.sql}", ", ".join(shared)
        unnumbered = "true"
        if self.has("record_id") and other.has("record_id"):
            rows = f"""
                SELECT a.* FROM ({rows}) a ANTI JOIN ({theirs}) b
                    ON a.record_id = b.record_id AND {same_record("a", "b")}
            """
            if self.filled["record_id"] == self.count:
                return rows
            unnumbered = "a.record_id IS NULL"
        equal = " AND ".join(f"a.{c} IS NOT DISTINCT FROM b.{c}" for c in shared)
        return f"""
            SELECT a.* EXCLUDE (nth)
            FROM (SELECT *, row_number() OVER (PARTITION BY {key} ORDER BY record_id NULLS FIRST)
                AS nth FROM ({rows})) a
            LEFT JOIN (SELECT {key}, count(*) AS n {theirs} GROUP BY ALL) b ON {equal}
            WHERE NOT ({unnumbered} AND nth <= coalesce(n, 0))
        """

    def _number(self, query: str) -> int:
        return int(self.connection.execute(query).fetchall()[0][0])
