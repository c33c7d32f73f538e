"""`epi-pipeline gamma`: the gamma diffusion's parameters, from a series file."""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.cli.periods import wanted_days
from epi_pipeline.settings.gamma import GammaOptions
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.tables.gamma import GAMMA_PARAMETERS


def gamma(
    series: Annotated[Path, typer.Argument(help="A file with the columns date,count.")],
    start: Annotated[date | None, date_option("--from", "First day of the period.")] = None,
    end: Annotated[date | None, date_option("--to", "Last day of the period.")] = None,
    lag: Annotated[
        list[int] | None,
        typer.Option(help="Days between the two Rt of a pair. Repeat it for more. Else 1, 7, 15."),
    ] = None,
    epsilon: Annotated[
        list[float] | None, typer.Option(help="Exponent of the lag. Repeat it for more. Else 1.")
    ] = None,
    restart: Annotated[
        bool,
        typer.Option("--restart", help="Estimate Rt from the period alone and unmasked."),
    ] = False,
    mean_si: Annotated[float | None, typer.Option(help="Mean serial interval. Else 4.8.")] = None,
    sd_si: Annotated[float | None, typer.Option(help="Its standard deviation. Else 2.3.")] = None,
) -> None:
    """Fit the modified conditional gamma model to a series' Rt."""
    from epi_pipeline.methods.gamma.waves import parameter_rows, restarted_rt
    from epi_pipeline.methods.rt import estimate_rt
    from epi_pipeline.sources.series import read_series

    chosen = options(GammaOptions, lags=lag or None, epsilons=epsilon or None)
    rt_options = options(RtOptions, mean_si=mean_si, sd_si=sd_si)
    whole = read_series(series)
    counts = wanted_days(series, whole, start, end)
    if restart:
        rt, sparse = restarted_rt(counts, rt_options)
    else:
        means = estimate_rt(whole, rt_options).set_index("date")["mean"]
        rt, sparse = means.reindex(counts.index), 0
    rows = pd.DataFrame(parameter_rows(rt, counts, chosen, sparse)).assign(restart=restart)
    print_table(rows.reindex(columns=GAMMA_PARAMETERS.names), GAMMA_PARAMETERS)
