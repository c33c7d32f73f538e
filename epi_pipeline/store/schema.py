"""How a table is declared. Its checks, its Dagster page and the data dictionary come from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import pyarrow as pa

ColumnType = Literal["text", "integer", "real", "date", "boolean"]

ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "text": pa.string(),
    "integer": pa.int64(),
    "real": pa.float64(),
    "date": pa.date32(),
    "boolean": pa.bool_(),
}
SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "real": "DOUBLE",
    "date": "DATE",
    "boolean": "BOOLEAN",
}


@dataclass(frozen=True)
class Column:
    """A column. Any column may be null; `meaning` says when."""

    name: str
    type: ColumnType
    meaning: str
    unit: str = ""

    def means(self, meaning: str) -> "Column":
        """The same column, with what it means in one table."""
        return replace(self, meaning=meaning)


@dataclass(frozen=True)
class Table:
    """A table. `key` is the columns that tell rows apart, and is empty where none do.

    `statuses` gives each value of the `status` column, other than `ok`, with its meaning.
    """

    name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    statuses: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if len(set(self.names)) != len(self.names) or not set(self.key) <= set(self.names):
            raise ValueError(f"{self.name} repeats a column, or its key is not among its columns")

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([(column.name, ARROW_TYPES[column.type]) for column in self.columns])
