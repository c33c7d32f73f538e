"""`epi-pipeline counterfactual`: the burden of an intervention, from a series file."""

import tempfile
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError
from epi_pipeline.settings.counterfactual import CounterfactualOptions
from epi_pipeline.tables.counterfactual import (
    COUNTERFACTUAL_TABLES,
    COUNTERFACTUAL_TOTALS,
)

_TABLES = {table.name.removeprefix("counterfactual_"): table for table in COUNTERFACTUAL_TABLES}
TableName = StrEnum("TableName", list(_TABLES))  # type: ignore[misc]


def counterfactual(
    series: Annotated[Path, typer.Argument(help="A file with the columns date,count.")],
    intervention: Annotated[date, date_option("--intervention", "The first exposed day.")],
    end: Annotated[
        date | None, date_option("--to", "The last exposed day. Leave out incomplete weeks.")
    ] = None,
    start: Annotated[date | None, date_option("--from", "The first day to learn from.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of everything random.")] = 0,
    population: Annotated[int | None, typer.Option(min=1, help="Residents, for rates.")] = None,
    table: Annotated[TableName, typer.Option(help="The table to print.")] = TableName["burden"],
    preset: Annotated[str | None, typer.Option(help="article_2 or article_3: 512 units.")] = None,
    scaling: Annotated[
        str | None, typer.Option(help="z_score, median, sigmoid or tanh. Else min_max.")
    ] = None,
    units: Annotated[int | None, typer.Option(help="Units in a layer. Else 64.")] = None,
    layers: Annotated[int | None, typer.Option(help="LSTM layers. Else 2.")] = None,
    epochs: Annotated[int | None, typer.Option(help="Passes over the history. Else 50.")] = None,
    members: Annotated[int | None, typer.Option(help="Networks in the ensemble. Else 8.")] = None,
    placebos: Annotated[int | None, typer.Option(help="Placebo interventions. Else 3.")] = None,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", file_okay=False, help="Keep the trained networks there."),
    ] = None,
    threads: Annotated[int | None, typer.Option(min=1, help="Cores to use. Else all.")] = None,
) -> None:
    """Estimate what a series would have been without an intervention, by an LSTM ensemble."""
    from epi_pipeline.engine.workers.local import LocalWorkers
    from epi_pipeline.methods.counterfactual.exposure import expose
    from epi_pipeline.methods.counterfactual.study import analyse
    from epi_pipeline.sources.series import read_series
    from epi_pipeline.store.checkpoints import CheckpointStore, library_caches_in

    chosen = options(
        CounterfactualOptions,
        preset=preset,
        scaling=scaling,
        units=units,
        layers=layers,
        epochs=epochs,
        members=members,
        placebos=placebos,
    )
    if end and end < intervention:
        raise InputError(f"--to {end} is before --intervention {intervention}. Give a later day.")
    if start and start >= intervention:
        raise InputError(f"--from {start} is not before --intervention {intervention}.")
    counts = read_series(series)
    exposure = expose(
        counts, intervention, chosen, history_start=start, end=end, population=population
    )
    if exposure.status != "ok":
        raise InputError(f"{series}: {exposure.note}")
    if exposure.note:
        say(f"{series}: {exposure.note}")
    whole = not (counts % 1).any()
    if not whole:
        say(f"{series} has fractions. They are taken as people: rates would give wrong intervals.")

    workers = LocalWorkers(threads, on_console)
    with tempfile.TemporaryDirectory() as scratch, library_caches_in(cache or Path(scratch)):
        kept = CheckpointStore(cache) if cache else None
        [result] = analyse([exposure], chosen, seed, kept, workers)
    for total in result.totals.itertuples():
        doubt = COUNTERFACTUAL_TOTALS.statuses.get(str(total.status))
        say(
            f"{total.mode}: {total.attributable:,.0f} attributable in all (95% interval "
            f"{total.lower:,.0f} to {total.upper:,.0f})." + (f" {doubt}." if doubt else "")
        )
    declared = _TABLES[table]
    rows = result.frames()[table].reindex(columns=declared.names)
    print_table(rows, declared if whole else None)
