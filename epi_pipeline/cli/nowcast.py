"""`epi-pipeline nowcast`: the last weeks of SRAG files, corrected for late reports."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.tables.incidence import DATA_COVERAGE
from epi_pipeline.tables.nowcast import NOWCAST


def nowcast(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="SRAG files: CSV, Parquet, DBF or xlsx, packed or not."
        ),
    ],
    as_of: Annotated[
        date | None, date_option("--as-of", "Only what had been entered by that day.")
    ] = None,
    place: Annotated[
        Literal["residence", "notification"], typer.Option(help="Where a case counts.")
    ] = "residence",
    max_delay_weeks: Annotated[
        int | None, typer.Option(help="The longest delay that is corrected for. Else 26.")
    ] = None,
) -> None:
    """Estimate the cases of the last weeks, with those not yet typed in, where there are any."""
    from epi_pipeline.counting.incidence import Incidence
    from epi_pipeline.counting.loose_files import open_srag_files
    from epi_pipeline.counting.nowcast import recent_cases
    from epi_pipeline.counting.source_spans import source_spans
    from epi_pipeline.methods.nowcast import estimate_nowcast

    chosen = options(NowcastOptions, max_delay_weeks=max_delay_weeks)
    settings = Settings(as_of=as_of, cases=CaseOptions(place=place), nowcast=chosen)
    with open_srag_files(files, None, settings.cases, as_of, say=say, progress=on_console) as data:
        spans = source_spans(data, settings.cases, (), as_of)
        data.register(DATA_COVERAGE.name, to_arrow(DATA_COVERAGE, spans))
        coverage = Incidence(data).coverage
        cases = recent_cases(data, coverage, settings)
    if cases.empty:
        names = ", ".join(map(str, files))
        if as_of:
            raise InputError(f"No case in {names} was entered by {as_of}. Give a later --as-of.")
        raise InputError(f"There is no case in {names}. Give files with records.")
    rows = estimate_nowcast(cases, chosen, as_of=as_of, coverage=coverage).weeks
    known_on = rows["known_on"].dropna().dt.date
    if len(known_on) and known_on.iloc[0] != as_of:
        say(f"Entries run to {known_on.iloc[0]}, so the nowcast is as of that day.")
    for status in sorted(set(rows["status"]) - {"ok", "no_data"}):
        say(f"{status}: {NOWCAST.statuses[status]}.")
    print_table(rows, NOWCAST)
