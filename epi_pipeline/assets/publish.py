"""The last steps: the provenance of every result, and the database file."""

import json
from pathlib import Path

import pandas as pd

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import file_asset, table_asset
from epi_pipeline.engine.unit import units_of
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.store.atomic import when_free
from epi_pipeline.store.database import write_database
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import read_provenance
from epi_pipeline.tables import all_tables
from epi_pipeline.tables.bookkeeping import PROVENANCE

RESULTS = [table for table in all_tables() if table != PROVENANCE]
OPERATING_SETTINGS = {"compute", "fetch", "language", "refresh", "report"}


def _inputs_and_receipts(home: Home) -> list[Path]:
    """Whether a result is stale depends on these, beside the tables and the settings."""
    steps = [step for step in pipeline().steps if not step.summarises]
    receipts = [path for step in steps for path in sorted((home.state / step.name).glob("*.json"))]
    return [path for path in pipeline().input_files(home) if path != home.settings_file] + receipts


@table_asset(
    PROVENANCE,
    needs=RESULTS,
    settings=[name for name in Settings.model_fields if name not in OPERATING_SETTINGS],
    reads=_inputs_and_receipts,
    summarises=True,
)
def provenance(build: Build) -> pd.DataFrame:
    """Gathers the footer of every stored file, and marks the results that are out of date."""
    rows = []
    for step in pipeline().steps:
        if step.summarises:
            continue
        try:
            units = units_of(step, build.home, build.settings)
            current = {unit.partition for unit in units if not unit.is_stale()}
        except InputError:
            current = set()
        for table in step.tables:
            for stamp in filter(None, map(read_provenance, build.home.store.files(table))):
                rows.append(
                    {
                        "table_name": table.name,
                        "partition_key": stamp["partition"],
                        **{k: json.dumps(stamp[k]) for k in ("definition", "inputs", "settings")},
                        **{k: stamp[k] for k in ("seed", "version")},
                        "simulated": build.settings.simulated,
                        "status": "ok" if stamp["partition"] in current else "stale",
                    }
                )
    return pd.DataFrame(rows)


@file_asset(lambda home: home.database, needs=all_tables())
def epi_duckdb(build: Build) -> Path:
    """Every table in one DuckDB file, for SQL, R or a BI tool. Built aside, then renamed."""
    path = build.scratch / "epi.duckdb"
    write_database(build.connection, all_tables(), path)
    # A log that a writer of the old file left behind would be replayed into the new one.
    log = build.home.database.with_suffix(".duckdb.wal")
    when_free(build.home.database, lambda: log.unlink(missing_ok=True))
    return path
