"""What the commands share: options, and printing a table."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from epi_pipeline.console.progress import say
from epi_pipeline.counting.freshness import newest_onset, staleness_warning
from epi_pipeline.settings import Settings
from epi_pipeline.settings.file import Model, validate
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Table

HomeOption = Annotated[
    Path | None,
    typer.Option("--home", metavar="DIR", help="The home folder. Else EPI_HOME, else ./epi-home."),
]


def open_home(folder: Path | None) -> Home:
    return Home.locate(folder).prepare()


def warn_of_old_data(home: Home, settings: Settings) -> None:
    if newest_onset(home) and not settings.simulated and (old := staleness_warning(home, settings)):
        say(old)


def date_option(flag: str, help: str) -> Any:
    """An option that takes an ISO date, for use as `Annotated[date | None, date_option(...)]`."""
    return typer.Option(flag, parser=_parse_date, metavar="DATE", help=help)


def options(model: type[Model], /, **flags: Any) -> Model:
    """An options object from the flags that were given. The others keep their defaults."""
    given = {name: value for name, value in flags.items() if value is not None}
    return validate(model, given, "The command has")


def print_table(rows: pd.DataFrame, table: Table | None = None) -> None:
    """Print CSV on standard output, with the table's columns and types if one is given."""
    if table is not None:
        rows = to_arrow(table, rows).to_pandas(integer_object_nulls=True)
    rows.to_csv(sys.stdout, index=False, lineterminator="\n")


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text.replace("/", "-"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as 2021-03-31.") from None
