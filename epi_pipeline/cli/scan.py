"""The `scan` command."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from epi_pipeline.cli.common import date_option, options, print_table
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.errors import InputError
from epi_pipeline.settings.scan import SearchOptions
from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.clusters import CLUSTERS, RECURRENCE, SCANS

_NEED_A_HOME = ("series", "centre_name", "states", "variant_share", "virus", "virus_share")
_PRINTED = Table(
    CLUSTERS.name,
    CLUSTERS.meaning,
    CLUSTERS.key,
    (
        *(column for column in CLUSTERS.columns if column.name not in _NEED_A_HOME),
        RECURRENCE,
        Column("members", "text", "The cluster's locations, from the centre outwards"),
    ),
)


def _setting(name: str, metavar: str) -> Any:
    field = SearchOptions.model_fields[name]
    return typer.Option(metavar=metavar, help=field.description, show_default=str(field.default))


def scan(
    cas: Annotated[Path, typer.Argument(help="Lines of: location, cases, date.")],
    pop: Annotated[
        Path,
        typer.Argument(
            help="Lines of: location, year, population. With --model permutation, leave it out."
        ),
    ],
    geo: Annotated[
        Path | None, typer.Argument(help="Lines of: location, latitude, longitude.")
    ] = None,
    start: Annotated[
        date | None, date_option("--from", "First day. Else the first case's.")
    ] = None,
    end: Annotated[date | None, date_option("--to", "Last day. Else the last case's.")] = None,
    model: Annotated[str | None, _setting("model", "MODEL")] = None,
    max_population: Annotated[float | None, _setting("max_population", "PERCENT")] = None,
    min_days: Annotated[int | None, _setting("min_days", "N")] = None,
    max_days: Annotated[int | None, _setting("max_days", "N")] = None,
    min_cases: Annotated[int | None, _setting("min_cases", "N")] = None,
    replicates: Annotated[int | None, _setting("replicates", "N")] = None,
    p_values: Annotated[str | None, _setting("p_values", "METHOD")] = None,
    alpha: Annotated[float | None, _setting("alpha", "P")] = None,
    prospective: Annotated[
        bool, typer.Option("--prospective", help="Only clusters that are alive on the last day.")
    ] = False,
    adjust_time: Annotated[
        bool, typer.Option("--adjust-time", help="Take each day's total as given.")
    ] = False,
    adjust_weekday: Annotated[
        bool,
        typer.Option("--adjust-weekday", help="With --model permutation, shuffle within weekdays."),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the replicates.")] = 0,
    threads: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cores to use. Else all of them.")
    ] = None,
) -> None:
    """Find space-time clusters in SaTScan's input files, and print them as CSV.

    Give CAS POP GEO, or CAS GEO with --model permutation.
    """
    from epi_pipeline.sources.satscan import read_satscan

    search = options(
        SearchOptions,
        model=model,
        max_population=max_population,
        min_days=min_days,
        max_days=max_days,
        min_cases=min_cases,
        adjust_time=adjust_time,
        adjust_weekday=adjust_weekday,
        replicates=replicates,
        p_values=p_values,
        alpha=alpha,
    )
    if search.model == "permutation":
        if geo:
            say(f"The permutation model needs no population, so {pop} is not read.")
        data = read_satscan(cas, None, geo or pop, start, end)
    elif geo:
        data = read_satscan(cas, pop, geo, start, end)
    else:
        raise InputError(
            "The Poisson model needs three files: CAS POP GEO. Add the population file, or scan "
            "the cases alone with --model permutation."
        )
    for note in data.notes:
        say(note)

    from epi_pipeline.engine.workers.local import LocalWorkers
    from epi_pipeline.methods.cluster_labels import above_cap_warning
    from epi_pipeline.methods.scan import scan_clusters

    workers = LocalWorkers(threads, on_console)
    counts = data.strata or data.counts
    result = scan_clusters(
        counts, data.places, search, prospective=prospective, seed=seed, workers=workers
    )
    if result.above_cap:
        say(above_cap_warning(result.above_cap, search))
    if result.status != "ok":
        say(f"{SCANS.statuses[result.status]}.")
    elif result.clusters.empty:
        say(f"No cluster of {search.min_cases} cases or more has a p-value under {search.alpha:g}.")
    members = result.members.groupby("cluster")["municipality"].agg(" ".join)
    rows = result.clusters.assign(phase=None, outcome="cases", variant=None)
    print_table(rows.assign(members=rows["cluster"].map(members)), _PRINTED)
