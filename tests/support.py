"""Running one step on given tables, without Dagster."""

from dataclasses import dataclass

from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.unit import Unit, units_of
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import write_parquet


def put(home, table, rows, partition=""):
    """Store a frame as a table. Columns that it lacks are null."""
    path = home.store.path(table, partition)
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    write_parquet(table, rows.reindex(columns=table.names), path, {})


@dataclass
class StepResult:
    unit: Unit
    tables: dict
    failed_checks: dict
    said: list

    def __getitem__(self, table):
        return self.tables[table]


def run_step(step, folder, tables=None, settings=None, partition=""):
    """`result[TABLE]` is a frame, and `result.failed_checks` maps a check's name to its offence.

    Tables that are not given are empty. `result.unit.is_stale()` tells whether a later `put`
    would make the step run again.
    """
    home = Home(folder).prepare()
    for table, rows in (tables or {}).items():
        put(home, table, rows)
    units = {unit.partition: unit for unit in units_of(step, home, settings or Settings())}
    said = []
    with executed(units[partition], say=said.append) as (receipt, build):
        frames = {table: build.frame(table) for table in step.tables}
    failed = {finding.check: finding.offence for finding in receipt.failed_checks}
    return StepResult(units[partition], frames, failed, said)
