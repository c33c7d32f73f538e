"""`epi-pipeline rt`: the reproduction number, from a series file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import options, print_table
from epi_pipeline.errors import InputError
from epi_pipeline.settings.base import SERIES
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.tables.rt import RT, RT_ADJUSTED


class Method(StrEnum):
    cori = "cori"
    adjusted = "adjusted"


def rt(
    series: Annotated[Path, typer.Argument(help="A file with the columns date,count.")],
    method: Annotated[
        Method,
        typer.Option(
            help="cori equals EpiEstim. adjusted allows for noise and for the day of the week and "
            "of the month, and takes weekly counts too."
        ),
    ] = Method.cori,
    virus: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"Take the serial interval of one of {', '.join(SERIES[1:])}."
        ),
    ] = None,
    mean_si: Annotated[float | None, typer.Option(help="Mean serial interval. Else 4.8.")] = None,
    sd_si: Annotated[float | None, typer.Option(help="Its standard deviation. Else 2.3.")] = None,
    mean_si_error: Annotated[
        float | None, typer.Option(help="Standard error of the mean, if it is uncertain.")
    ] = None,
    sd_si_error: Annotated[
        float | None, typer.Option(help="Standard error of the standard deviation.")
    ] = None,
    window: Annotated[int | None, typer.Option(help="Days in a window of cori. Else 7.")] = None,
    incomplete_days: Annotated[
        int, typer.Option(min=0, help="Mask this many last days, whose reports are still arriving.")
    ] = 0,
    unmasked: Annotated[
        bool, typer.Option("--unmasked", help="Estimate even with few cases, as EpiEstim does.")
    ] = False,
) -> None:
    """Estimate Rt from a file of counts.

    The counts are taken as final. To correct the last weeks for late reports, use `run`.
    """
    from epi_pipeline.methods.rt import estimate_rt
    from epi_pipeline.methods.serial_interval import published
    from epi_pipeline.sources.series import read_series

    if virus not in (None, *SERIES):
        raise InputError(
            f"--virus {virus} has no built-in serial interval. Choose among "
            f"{', '.join(SERIES[1:])}, or give --mean-si and --sd-si."
        )
    if virus and (mean_si is not None or sd_si is not None):
        raise InputError("--virus sets the serial interval. Give it, or --mean-si and --sd-si.")
    if method == Method.adjusted and window is not None:
        raise InputError("--method adjusted gives each day's own Rt, so leave out --window.")
    chosen = options(
        RtOptions,
        mean_si=mean_si,
        sd_si=sd_si,
        mean_si_error=mean_si_error,
        sd_si_error=sd_si_error,
        window=window,
    )
    counts = read_series(series, allow_weekly=method == Method.adjusted)
    if method == Method.adjusted:
        from epi_pipeline.methods.rt.adjusted import estimate_rt_adjusted

        rows = estimate_rt_adjusted(
            counts, chosen, masked=not unmasked, series=virus, incomplete_days=incomplete_days
        )
        print_table(rows.assign(place=None, series=virus), RT_ADJUSTED)
        return
    if len(counts) <= chosen.window:
        raise InputError(
            f"{series} has {len(counts)} day(s), and the first window of {chosen.window} needs "
            f"{chosen.window + 1}. Give a longer series, or a shorter --window."
        )
    # A virus that is asked for by name has its interval in the papers' years too.
    chosen = chosen.model_copy(update={"serial_intervals": published(chosen, virus)})
    rows = estimate_rt(
        counts, chosen, masked=not unmasked, series=virus, incomplete_days=incomplete_days
    )
    print_table(rows.assign(place=None, series=virus), RT)
