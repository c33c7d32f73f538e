"""`epi-pipeline counterfactual`: the burden of an intervention, from a series file."""

import tempfile
from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError
from epi_pipeline.settings.counterfactual import CounterfactualOptions
from epi_pipeline.tables.counterfactual import (
    COUNTERFACTUAL_TABLES,
    COUNTERFACTUAL_TOTALS,
)

if TYPE_CHECKING:
    import pandas as pd

_TABLES = {table.name.removeprefix("counterfactual_"): table for table in COUNTERFACTUAL_TABLES}
TableName = StrEnum("TableName", list(_TABLES))  # type: ignore[misc]


def counterfactual(
    series: Annotated[
        Path, typer.Argument(help="A file with the columns date,count, by day or by week.")
    ],
    more_controls: Annotated[list[Path] | None, typer.Argument(hidden=True)] = None,
    *,
    intervention: Annotated[date, date_option("--intervention", "The first exposed day.")],
    end: Annotated[
        date | None, date_option("--to", "The last exposed day. Leave out incomplete weeks.")
    ] = None,
    start: Annotated[date | None, date_option("--from", "The first day to learn from.")] = None,
    control: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="SERIES",
            help="A series that the intervention did not touch. Several may follow.",
        ),
    ] = None,
    weekly: Annotated[
        bool,
        typer.Option("--weekly", help="Tell weekly counts from the season, as with a control."),
    ] = False,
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
    from epi_pipeline.methods.counterfactual.exposure import expose, expose_weeks, is_weekly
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
    if more_controls and not control:
        raise InputError(f"{more_controls[0]} is one file too many. Put --control before it.")
    files = [series, *(control or ()), *(more_controls or ())]
    counts, *controls = (read_series(file, allow_weekly=True) for file in files)
    if any(map(counts.equals, controls)):
        raise InputError(f"A control is the same as {series}. Give one that was left untouched.")
    if weekly or controls or is_weekly(counts):
        exposure = expose_weeks(
            counts, controls, intervention, history_start=start, end=end, population=population
        )
    else:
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
    for line in _summary(result.totals):
        say(line)
    declared = _TABLES[table]
    rows = result.frames()[table].reindex(columns=declared.names)
    print_table(rows, declared if whole else None)


def _summary(totals: "pd.DataFrame") -> Iterator[str]:
    def estimate(row: dict[Any, Any], prefix: str = "") -> str:
        value, lower, upper, fall = (
            row[prefix + name] for name in ("attributable", "lower", "upper", "detectable_fall")
        )
        text = f"{value:,.0f} attributable in all (95% interval {lower:,.0f} to {upper:,.0f})."
        if not prefix and row["reproduction"]:
            return f"{text} It reproduces the thesis, and its interval seldom holds the truth."
        return f"{text} It could detect a fall of {fall:.0%}." if fall > 0 else text

    rows = totals.to_dict("records")
    for row in rows:
        doubt = COUNTERFACTUAL_TOTALS.statuses.get(row["status"])
        parts = ["" if row["status"] == "no_torch" else estimate(row), f"{doubt}." if doubt else ""]
        yield f"{row['mode']}: {' '.join(filter(None, parts))}"
    if rows[-1]["mode"] != "baseline":
        yield f"baseline: {estimate(rows[0], 'baseline_')}"
    if isinstance(rows[0]["better"], str):
        yield f"The {rows[0]['better']} did better on the placebos."
