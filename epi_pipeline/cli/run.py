"""The `run` command."""

from datetime import date
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, date_option, open_home, warn_of_old_data


def run(
    home: HomeOption = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET", help="Only this asset and what it needs. May be repeated."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Recompute the chosen assets even if nothing changed.")
    ] = False,
    as_of: Annotated[
        date | None, date_option("--as-of", "Rebuild what was known on this day.")
    ] = None,
) -> None:
    """Bring everything up to date, recomputing only what has changed."""
    from epi_pipeline.cli.launching import bring_up_to_date

    folder = open_home(home)
    report = bring_up_to_date(folder, select=select or (), force=force, as_of=as_of)
    warn_of_old_data(folder, folder.settings(as_of))
    report.raise_if_incomplete()
