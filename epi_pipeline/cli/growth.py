"""`epi-pipeline growth`: a growth curve, from a series file."""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.cli.periods import wanted_days
from epi_pipeline.console.progress import say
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
    waves: Annotated[
        bool, typer.Option("--waves", help="Find the series' waves, and fit each of them.")
    ] = False,
    replicates: Annotated[int | None, typer.Option(help="Bootstrap replicates. Else 200.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the bootstrap.")] = 0,
) -> None:
    """Fit a generalised Richards curve to a series: its peak, final size and stage."""
    from epi_pipeline.methods.growth.waves import fit_wave
    from epi_pipeline.methods.waves import Wave, find_waves, found_wave
    from epi_pipeline.sources.series import read_series

    chosen = options(GrowthOptions, replicates=replicates)
    counts = wanted_days(series, read_series(series), start, end)
    key = ("", "", "")
    wanted = [Wave(key, counts)]
    if waves:
        wanted = [found_wave(key, counts, row) for row in find_waves(counts).itertuples()]
        if not wanted:
            say(f"{series} has no wave: its weekly counts never clearly turn.")
    table, rows = GROWTH_CURVES if curve else GROWTH_FITS, [pd.DataFrame()]
    for wave in wanted:
        fit = fit_wave(wave, chosen, seed)
        seen = wave.counts[fit.start_date :].iloc[: len(fit.fitted)]
        days = {"date": seen.index, "observed": seen.to_numpy(), "fitted": fit.fitted}
        frame = pd.DataFrame(days) if curve else pd.DataFrame([fit.row()])
        rows.append(frame.assign(wave=wave.name) if waves else frame)
    print_table(pd.concat(rows).reindex(columns=table.names), table)
