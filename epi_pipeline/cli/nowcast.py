"""`epi-pipeline nowcast`: the last weeks of SRAG files, corrected for late reports."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import SERIES
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.tables.incidence import DATA_COVERAGE, PLACE_COVERAGE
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
    from epi_pipeline.counting.coverage import in_words, read_coverage, town_names
    from epi_pipeline.counting.loose_files import open_srag_files
    from epi_pipeline.counting.nowcast import BY_SERIES, recent_cases
    from epi_pipeline.counting.reach import infer_coverage
    from epi_pipeline.methods.nowcast.parts import nowcast_places
    from epi_pipeline.methods.nowcast.strata import Stratum
    from epi_pipeline.methods.nowcast.triangle import PLACE_COLUMNS

    chosen = options(NowcastOptions, max_delay_weeks=max_delay_weeks)
    settings = Settings(as_of=as_of, cases=CaseOptions(place=place), nowcast=chosen)
    with open_srag_files(files, None, settings.cases, as_of, say=say, progress=on_console) as data:
        sources, spans = infer_coverage(data, settings)
        data.register(DATA_COVERAGE.name, to_arrow(DATA_COVERAGE, sources))
        data.register(PLACE_COVERAGE.name, to_arrow(PLACE_COVERAGE, spans))
        for line in in_words(to_arrow(PLACE_COVERAGE, spans).to_pylist(), town_names(data)):
            say(line)
        # With no study area, a total is that of the places that the files cover.
        coverage = read_coverage(data).narrowed()
        cases = recent_cases(data, coverage, settings, BY_SERIES)
    if cases.empty:
        names = ", ".join(map(str, files))
        if as_of:
            raise InputError(f"No case in {names} was entered by {as_of}. Give a later --as-of.")
        raise InputError(f"There is no case in {names}. Give files with records.")
    places = [
        BRAZIL,
        *(p for column in PLACE_COLUMNS for p in sorted(cases[column].dropna().unique())),
    ]
    present = [name for name in SERIES if name == "srag" or (cases["agent"] == name).any()]
    strata = [Stratum.of_series(name) for name in present]
    rows = nowcast_places(cases, chosen, as_of, coverage, places, strata).weeks
    known_on = rows["known_on"].dropna().dt.date
    if len(known_on) and known_on.max() != as_of:
        say(f"Entries run to {known_on.max()}, so the nowcast is as of that day.")
    for status in sorted(set(rows["status"]) - {"ok", "no_data"}):
        say(f"{status}: {NOWCAST.statuses[status]}.")
    print_table(rows, NOWCAST)
