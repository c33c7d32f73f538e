"""What a step is given: its tables, its settings, its partition, and workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import duckdb
import pandas as pd

from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings import Settings
from epi_pipeline.store.connection import identifier
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Table


@dataclass
class Build:
    """One execution of a step, for one partition.

    `connection` has a view for each table that the step needs, fixed as it was at the start.
    `partition` is the key and `member` its definition, such as a wave's period. `scratch` is a
    folder that is removed afterwards. `say` tells the user something, on the console and in the
    run's log.
    """

    home: Home
    settings: Settings
    connection: duckdb.DuckDBPyConnection
    scratch: Path
    partition: str = ""
    member: Any = None
    workers: Workers = SERIAL
    progress: Progress = silent
    say: Callable[[str], None] = field(default=lambda _: None)

    @cached_property
    def incidence(self) -> Incidence:
        """Counts by place and day, for a step that needs the tables in `INCIDENCE`."""
        return Incidence(self.connection)

    def query(
        self, sql: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        return self.connection.execute(sql, parameters).df()

    def frame(self, table: Table) -> pd.DataFrame:
        """A whole table, in the order of its key."""
        order = ", ".join(map(identifier, table.key)) or "ALL"
        return self.query(f"FROM {identifier(table.name)} ORDER BY {order}")


class _DeclaredSettings:
    def __init__(self, settings: Settings, names: Sequence[str]) -> None:
        self._settings, self._names = settings, {*names, "compute"}

    def __getattr__(self, name: str) -> Any:
        if name not in self._names:
            raise AttributeError(f"the step reads the setting {name!r} without declaring it")
        return getattr(self._settings, name)


def only_declared(settings: Settings, names: Sequence[str]) -> Settings:
    """The settings, less any that a step could read without going stale when they change."""
    return cast(Settings, _DeclaredSettings(settings, names))
