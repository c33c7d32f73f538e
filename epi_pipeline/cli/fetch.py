"""`epi-pipeline fetch`."""

import re
from datetime import date
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError, PipelineError

FIRST_YEAR = 2009


def fetch(
    years: Annotated[
        str | None,
        typer.Option(
            metavar="YEARS", help="Such as 2021, 2020-2022 or 2020,2022. Else this year and last."
        ),
    ] = None,
    srag: Annotated[bool, typer.Option(help="Download the Ministry's SRAG files.")] = True,
    ibge: Annotated[bool, typer.Option(help="Download IBGE's populations and outlines.")] = True,
    home: HomeOption = None,
) -> None:
    """Download the newest SRAG releases into the inbox, with IBGE's population and outlines."""
    from epi_pipeline.sources.ibge import fetch_geography
    from epi_pipeline.sources.portal import fetch_releases

    this_year = date.today().year
    wanted = [this_year - 1, this_year] if years is None else _parse_years(years, this_year)
    folder = open_home(home)
    options = folder.settings().fetch
    downloads = (
        (srag, lambda: fetch_releases(folder, options, wanted, on_console)),
        (ibge, lambda: fetch_geography(folder, options, wanted)),
    )
    arrived, failures = [], []
    for chosen, download in downloads:
        try:
            arrived += download() if chosen else []
        except PipelineError as error:
            failures.append(str(error))
    if failures:
        raise PipelineError("\n".join(failures))
    say("Next: epi-pipeline run" if arrived else "There is nothing new to download.")


def _parse_years(text: str, this_year: int) -> list[int]:
    years: set[int] = set()
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{4})(?:\s*[-:]\s*(\d{4}))?\s*", part)
        if not span or not FIRST_YEAR <= int(span[1]) <= int(span[2] or span[1]) <= this_year:
            raise InputError(
                f"--years {text} is not a list of years from {FIRST_YEAR} to {this_year}. "
                "Write it as 2021, 2020-2022 or 2020,2022."
            )
        years.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return sorted(years)
