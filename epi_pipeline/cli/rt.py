"""`epi-pipeline rt`: the reproduction number, from a series file."""

from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import options, print_table
from epi_pipeline.errors import InputError
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.tables.rt import RT


def rt(
    series: Annotated[Path, typer.Argument(help="A file with the columns date,count.")],
    mean_si: Annotated[float | None, typer.Option(help="Mean serial interval. Else 4.8.")] = None,
    sd_si: Annotated[float | None, typer.Option(help="Its standard deviation. Else 2.3.")] = None,
    mean_si_error: Annotated[
        float | None, typer.Option(help="Standard error of the mean, if it is uncertain.")
    ] = None,
    sd_si_error: Annotated[
        float | None, typer.Option(help="Standard error of the standard deviation.")
    ] = None,
    window: Annotated[int | None, typer.Option(help="Days in a window. Else 7.")] = None,
    incomplete_days: Annotated[
        int, typer.Option(min=0, help="Mask this many last days, whose reports are still arriving.")
    ] = 0,
    unmasked: Annotated[
        bool, typer.Option("--unmasked", help="Estimate every window, as EpiEstim does.")
    ] = False,
) -> None:
    """Estimate Rt by the method of Cori and others.

    The counts are taken as final. To correct the last weeks for late reports, use `run`.
    """
    from epi_pipeline.methods.rt import estimate_rt
    from epi_pipeline.sources.series import read_series

    chosen = options(
        RtOptions,
        mean_si=mean_si,
        sd_si=sd_si,
        mean_si_error=mean_si_error,
        sd_si_error=sd_si_error,
        window=window,
    )
    counts = read_series(series)
    if len(counts) <= chosen.window:
        raise InputError(
            f"{series} has {len(counts)} day(s), and the first window of {chosen.window} needs "
            f"{chosen.window + 1}. Give a longer series, or a shorter --window."
        )
    rows = estimate_rt(counts, chosen, masked=not unmasked, incomplete_days=incomplete_days)
    print_table(rows.assign(place=None, series=None), RT)
