"""Giving a frame the columns and types that its table declares."""

import pandas as pd
import pyarrow as pa

from epi_pipeline.store.schema import Table


def to_arrow(table: Table, rows: pd.DataFrame | pa.Table | pa.RecordBatch) -> pa.Table:
    """The rows in the table's column order and types. NaN becomes null.

    An empty frame needs no columns. Any other must have exactly the declared ones.
    """
    schema = table.arrow_schema
    if len(rows) == 0:
        return schema.empty_table()
    given = set(rows.columns if isinstance(rows, pd.DataFrame) else rows.schema.names)
    if given != set(table.names):
        raise TypeError(
            f"{table.name} lacks the columns {sorted(set(table.names) - given)} "
            f"and does not declare {sorted(given - set(table.names))}"
        )
    arrays = []
    for field in schema:
        values = rows[field.name]
        if isinstance(values, pd.Series):
            values = pa.array(values, from_pandas=True)
        empty = values.null_count == len(values)
        arrays.append(pa.nulls(len(values), field.type) if empty else values.cast(field.type))
    return pa.Table.from_arrays(arrays, schema=schema)
