"""The `export` command."""

import difflib
import math
from pathlib import Path
from typing import Annotated

import duckdb
import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import say
from epi_pipeline.counting.statement import stated
from epi_pipeline.errors import InputError
from epi_pipeline.report.exports.hubverse import MODEL_OUTPUT, model_output
from epi_pipeline.report.exports.tables import SHEET_ROWS, Export, Format, select_rows
from epi_pipeline.store.atomic import replacing
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Table
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables
from epi_pipeline.tables.outlook import FORECASTS


def export(
    name: Annotated[str, typer.Argument(metavar="TABLE", help="The table, such as rt.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The file or folder to write. Else TABLE.csv, here."),
    ] = None,
    kind: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="Else by the file's ending, else csv."),
    ] = None,
    brazilian: Annotated[
        bool,
        typer.Option(
            "--excel-br", help="For Brazilian Excel: semicolons, decimal commas and dd/mm/yyyy."
        ),
    ] = False,
    where: Annotated[
        str | None, typer.Option(metavar="SQL", help="Only these rows, such as \"place = 'PE'\".")
    ] = None,
    hubverse: Annotated[
        bool, typer.Option("--hubverse", help="For forecasts: the hubverse's model output layout.")
    ] = False,
    home_folder: HomeOption = None,
) -> None:
    """Write a table as CSV, Parquet or xlsx."""
    table, home = _table_named(name), open_home(home_folder)
    if hubverse and table != FORECASTS:
        raise InputError(f"--hubverse is a layout of forecasts, not of {table.name}. Leave it out.")
    if not home.store.files(table):
        raise InputError(
            f"{home.root} has no table {table.name} yet. "
            f"Build it with `epi-pipeline run --select {table.name}`."
        )
    simulated = home.settings().simulated
    statement = stated(home.store)
    target, kind = _target(output, kind, table.name + "-simulated" * simulated, home)
    if brazilian and kind == Format.PARQUET:
        raise InputError("Parquet has no spelling to change. Use --excel-br with csv or xlsx.")
    with open_tables(home.store, home.scratch, [table]) as connection:
        try:
            rows = select_rows(connection, table, where)
            rows = model_output(rows) if hubverse else rows
            count = len(rows)
        except duckdb.Error as error:
            raise InputError(
                f"--where {where!r} is not a condition on {table.name}: "
                f"{str(error).splitlines()[0]}\nIts columns are {', '.join(table.names)}."
            ) from error
        if kind == Format.XLSX and count > SHEET_ROWS:
            say(
                f"{count:,} rows take {math.ceil(count / SHEET_ROWS)} sheets and several minutes. "
                "--where picks fewer rows, and --format parquet is far quicker."
            )
        with replacing(target) as staged:
            staged.touch()
            Export(
                rows, MODEL_OUTPUT if hubverse else table, brazilian, simulated, statement
            ).write(staged, kind)
    say(f"Wrote {count:,} rows{' of simulated data' * simulated} to {target}")
    for line in statement:
        say(line)


def _table_named(name: str) -> Table:
    tables = {table.name: table for table in all_tables()}
    if name not in tables:
        nearest = difflib.get_close_matches(name.lower(), tables, 1)
        listed = f"The tables are {', '.join(sorted(tables))}."
        hint = f"Did you mean {nearest[0]}?" if nearest else listed
        raise InputError(f"There is no table {name!r}. {hint}")
    return tables[name]


def _target(output: Path | None, kind: Format | None, stem: str, home: Home) -> tuple[Path, Format]:
    path = (output or Path()).expanduser().resolve()
    if path.is_dir():
        path /= f"{stem}.{kind or Format.CSV}"
    by_ending = {f".{known}": known for known in Format}.get(path.suffix.lower())
    chosen = kind or by_ending
    if chosen is None or by_ending not in (None, chosen):
        cause = f"cannot hold {chosen}" if chosen else "has no known ending"
        raise InputError(f"{path} {cause}. End its name in .csv, .parquet or .xlsx.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    kept = (home.inbox, home.reference, home.store.root)
    if (path.exists() and not path.is_file()) or any(map(path.is_relative_to, kept)):
        raise InputError(f"{path} is not a place for an export. Choose another with --output.")
    return path, chosen
