"""Keeping SQLite's connections open during a refresh.

For each event that it records, Dagster makes a new SQLAlchemy engine, opens the file, compiles its
statements, and folds the write-ahead log into the database on closing. This dialect keeps the
connections and the compiled statements, which makes an event several times cheaper.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Engine
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

_COMPILED: dict[Any, Any] = {}


class _Kept(threading.local):
    """Each thread's own. `idle` has the open connections to files under `folder`, by file."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self.idle: dict[str, sqlite3.Connection] = {}
        self.lent: dict[sqlite3.Connection, str] = {}
        self.dialect: Any = None


_kept = _Kept()


class KeepingDialect(SQLiteDialect_pysqlite):
    """Outside `connections_kept`, it is SQLAlchemy's own."""

    supports_statement_cache = True

    def __new__(cls, **_: Any) -> Self:
        # A compiled statement serves only the dialect object that compiled it.
        if _kept.folder and _kept.dialect is None:
            _kept.dialect = super().__new__(cls)
        return _kept.dialect if _kept.folder else super().__new__(cls)

    def __init__(self, **options: Any) -> None:
        if not vars(self):
            super().__init__(**options)

    @classmethod
    def engine_created(cls, engine: Engine) -> None:
        if _kept.folder:
            engine.update_execution_options(compiled_cache=_COMPILED)

    def initialize(self, connection: Any) -> None:
        if getattr(self, "server_version_info", None) is None:
            super().initialize(connection)

    def connect(self, *arguments: Any, **options: Any) -> Any:
        file = arguments[0]
        if not (_kept.folder and Path(file).is_relative_to(_kept.folder)):
            return super().connect(*arguments, **options)
        if (connection := _kept.idle.pop(file, None)) is None:
            connection = sqlite3.connect(*arguments, **options)
            # With a write-ahead log, a power cut may then lose the last events, but harms no file.
            connection.execute("PRAGMA synchronous = NORMAL")
        _kept.lent[connection] = file
        return connection

    def do_close(self, dbapi_connection: Any) -> None:
        file = _kept.lent.pop(dbapi_connection, None)
        if file is None or _kept.idle.setdefault(file, dbapi_connection) is not dbapi_connection:
            dbapi_connection.close()


@contextmanager
def connections_kept(folder: Path) -> Iterator[None]:
    """While the block runs, this thread keeps its connections to the databases in that folder."""
    if _kept.folder:
        yield
        return
    registry.register("sqlite", __name__, KeepingDialect.__name__)
    _kept.folder = folder
    try:
        yield
    finally:
        _kept.folder = None
        _kept.lent.clear()
        while _kept.idle:
            _kept.idle.popitem()[1].close()
