"""What an asset's page in Dagster shows: schema, row counts, a preview and a chart."""

import base64
import re
from typing import Any

import dagster as dg
import pyarrow.parquet as pq

from epi_pipeline.engine.build import Build
from epi_pipeline.store.connection import identifier
from epi_pipeline.store.schema import SQL_TYPES, Table

PREVIEW_ROWS = 8


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                column.name,
                SQL_TYPES[column.type],
                f"{column.meaning} ({column.unit})" if column.unit else column.meaning,
            )
            for column in table.columns
        ]
    )


def describe_rows(table: Table, build: Build) -> dict[str, Any]:
    """Metadata of a table that the build has just stored."""
    store = build.home.store
    with store.lock():
        rows = {path: pq.read_metadata(path).num_rows for path in store.files(table)}
    metadata: dict[str, Any] = {
        "dagster/row_count": sum(rows.values()),
        "dagster/column_schema": column_schema(table),
        "preview": dg.MetadataValue.md(_preview(table, build)),
    }
    if build.partition:
        metadata["dagster/partition_row_count"] = rows[store.path(table, build.partition)]
    if chart := _chart(table, build):
        metadata["chart"] = dg.MetadataValue.md(
            f"![{table.name}](data:image/png;base64,{base64.b64encode(chart).decode()})"
        )
    return metadata


def rows_by_month(table: Table, build: Build) -> dict[str, int]:
    """Row counts under the keys of the monthly partitions."""
    query = f"SELECT strftime(date, '%Y-%m-01'), count(*) FROM {identifier(table.name)} GROUP BY 1"
    return dict(build.connection.execute(query).fetchall())


def _preview(table: Table, build: Build) -> str:
    query = f"FROM {identifier(table.name)} {{}} LIMIT {PREVIEW_ROWS}"
    estimated = "WHERE status = 'ok'" if "status" in table.names else ""
    rows = (
        build.connection.execute(query.format(estimated)).fetchall()
        or build.connection.execute(query.format("")).fetchall()
    )
    if not rows:
        return "No rows."
    lines = [table.names, ["---"] * len(table.names), *([_cell(v) for v in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return re.sub(r"([^\w ])", r"\\\1", " ".join(value.split())[:80])
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _chart(table: Table, build: Build) -> bytes | None:
    """The tables are stored by now, so a chart that cannot be drawn is not worth a failed run."""
    try:
        from epi_pipeline.report.asset_charts import asset_chart

        return asset_chart(table.name, build)
    except Exception as error:
        build.say(f"The chart of {table.name} could not be drawn: {error}")
        return None
