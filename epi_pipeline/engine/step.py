"""Declaring a step: what it makes, what it needs, and what is checked afterwards.

A step knows nothing of Dagster, so that `status` and a run with nothing to do start at once.
`resources.asset_factory` turns each one into Dagster assets.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import Rows
from epi_pipeline.store.schema import Table

if TYPE_CHECKING:
    from epi_pipeline.engine.build import Build

# What a step with several tables returns. None leaves a table as it is stored.
Tables = Mapping[Table, Rows | None]


@dataclass(frozen=True)
class Partitioning:
    """A way to split a step: `members` gives each key with whatever defines it.

    `period` gives the days that a member depends on, so that a backfill can pick its members.
    """

    name: str
    members: Callable[[Home, Settings], Mapping[str, Any]]
    period: Callable[[Any], Period | None] = lambda _: None


@dataclass(frozen=True)
class Check:
    """A statement of fact about a table. `find` returns what contradicts it, or None.

    Rows that fail a `blocking` one are not stored, and the steps after them wait.
    One that `reports_input` tells of input that the step has itself set aside. Its tables are
    sound, and are stored and used, but the run ends as one with bad input.
    """

    name: str
    description: str
    table: Table
    find: Callable[["Build"], str | None]
    blocking: bool = False
    reports_input: bool = False

    @property
    def blocks(self) -> bool:
        return self.blocking and not self.reports_input


@dataclass(frozen=True, eq=False)
class Step:
    """One computation, and the tables or the file that it makes."""

    name: str
    group: str
    description: str
    compute: Callable[["Build"], Any]
    tables: tuple[Table, ...]
    file: Callable[[Home], Path] | None
    needs: tuple[Table, ...]
    settings: tuple[str, ...]
    reads: Callable[[Home], Sequence[Path]] | None = None
    partitions: Partitioning | None = None
    months: Callable[["Build"], Period | None] | None = None
    watch: Callable[["Build"], object] | None = None
    checks: tuple[Check, ...] = ()
    revision: int = 1
    # It runs even where some of its tables have not been built, and sees those as empty.
    summarises: bool = False
    # It is also made before the long steps, when those will take a while.
    early: bool = False

    @property
    def is_whole(self) -> bool:
        return not (self.partitions or self.months)

    @property
    def split(self) -> str:
        """The name of its partitioning. Steps that share one can share a run."""
        return self.partitions.name if self.partitions else "months" if self.months else "tables"

    @property
    def assets(self) -> list[str]:
        return [table.name for table in self.tables] or [self.name]

    def members(self, home: Home, settings: Settings) -> Mapping[str, Any]:
        """Each partition's key and definition. A step that is stored whole has one, keyed ""."""
        return self.partitions.members(home, settings) if self.partitions else {"": None}


def table_asset(
    *tables: Table,
    needs: Sequence[Table] = (),
    settings: Sequence[str] = (),
    reads: Callable[[Home], Sequence[Path]] | None = None,
    partitions: Partitioning | None = None,
    months: Callable[["Build"], Period | None] | None = None,
    watch: Callable[["Build"], object] | None = None,
    checks: Sequence[Check] = (),
    revision: int = 1,
    summarises: bool = False,
) -> Callable[[Callable[["Build"], Rows | Tables]], Step]:
    """Declare a step that returns one table's rows, or a mapping from table to rows.

    The step is stale when a table in `needs`, a top-level key in `settings`, a file in `reads` or
    its partition's definition has changed. It can see no other table or setting. A costly step
    gives `watch`, which returns the very values that it takes from its tables: it is then spared
    when those tables change elsewhere. Raise `revision` when the same inputs give a new result.

    `months` makes Dagster report a table by the month of its `date`, and gives the days that have
    rows. The table is still computed whole.
    """

    def declare(compute: Callable[["Build"], Rows | Tables]) -> Step:
        return Step(
            *_identity(compute),
            compute=compute,
            tables=tables,
            file=None,
            needs=tuple(dict.fromkeys(needs)),
            settings=tuple(settings),
            reads=reads,
            partitions=partitions,
            months=months,
            watch=watch,
            checks=tuple(checks),
            revision=revision,
            summarises=summarises,
        )

    return declare


def file_asset(
    target: Callable[[Home], Path],
    *,
    needs: Sequence[Table],
    settings: Sequence[str] = (),
    reads: Callable[[Home], Sequence[Path]] | None = None,
    revision: int = 1,
    early: bool = False,
) -> Callable[[Callable[["Build"], Path]], Step]:
    """Declare a step that summarises tables in a file in `build.scratch`, and returns its path."""

    def declare(compute: Callable[["Build"], Path]) -> Step:
        return Step(
            *_identity(compute),
            compute=compute,
            tables=(),
            file=target,
            needs=tuple(dict.fromkeys(needs)),
            settings=tuple(settings),
            reads=reads,
            revision=revision,
            summarises=True,
            early=early,
        )

    return declare


def check(
    table: Table, *, blocking: bool = False, reports_input: bool = False
) -> Callable[[Callable[["Build"], str | None]], Check]:
    """Declare a check. The build that it gets shows the step's own tables as just computed."""

    def declare(find: Callable[["Build"], str | None]) -> Check:
        return Check(
            find.__name__, inspect.getdoc(find) or "", table, find, blocking, reports_input
        )

    return declare


def _identity(compute: Callable[..., Any]) -> tuple[str, str, str]:
    """A step has its function's name and docstring, and its group is its module's name."""
    return compute.__name__, compute.__module__.rpartition(".")[2], inspect.getdoc(compute) or ""
