"""`epi-pipeline growth`: a growth curve, from a series file."""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.cli.periods import wanted_days
from epi_pipeline.settings.growth import GrowthOptions
from epi_pipeline.tables.growth import GROWTH_CURVES, GROWTH_FITS


def growth(
    series: Annotated[Path, typer.Argument(help="A file with the columns date,count.")],
    start: Annotated[date | None, date_option("--from", "First day of the wave.")] = None,
    end: Annotated[
        date | None, date_option("--to", "Last day to fit. Leave out days that are incomplete.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Print the fitted daily curve instead.")
    ] = False,
    replicates: Annotated[int | None, typer.Option(help="Bootstrap replicates. Else 200.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the bootstrap.")] = 0,
) -> None:
    """Fit a generalised Richards curve to a series: its peak, final size and stage."""
    from epi_pipeline.methods.growth.waves import fit_wave
    from epi_pipeline.sources.series import read_series

    chosen = options(GrowthOptions, replicates=replicates)
    counts = wanted_days(series, read_series(series), start, end)
    fit = fit_wave(counts, chosen, seed)
    table, rows = GROWTH_FITS, pd.DataFrame([fit.row()])
    if curve:
        seen = counts[fit.start_date :].iloc[: len(fit.fitted)]
        table = GROWTH_CURVES
        rows = pd.DataFrame({"date": seen.index, "observed": seen.to_numpy(), "fitted": fit.fitted})
    print_table(rows.reindex(columns=table.names), table)
