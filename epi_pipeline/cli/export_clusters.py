"""The `export-clusters` command."""

from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import say
from epi_pipeline.counting.statement import stated
from epi_pipeline.errors import InputError
from epi_pipeline.report.exports.cluster_layers import DRIVERS, Layer, cluster_layers, write_layers
from epi_pipeline.report.exports.tables import select_rows
from epi_pipeline.sources.reference.boundaries import outlines
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import clusters as catalogue
from epi_pipeline.tables.reference import MUNICIPALITIES

_BY_PHASE = (catalogue.CLUSTERS, catalogue.CLUSTER_MEMBERS, catalogue.SCANS)
_ACTIVE = (catalogue.ACTIVE_CLUSTERS, catalogue.ACTIVE_CLUSTER_MEMBERS, catalogue.ACTIVE_SCANS)


def export_clusters(
    output: Annotated[
        Path, typer.Argument(metavar="FILE", help="The .gpkg or .geojson file to write.")
    ] = Path("clusters.gpkg"),
    layer: Annotated[
        Layer | None,
        typer.Option(help="Only this layer. Else a GeoPackage has all, and GeoJSON has clusters."),
    ] = None,
    phase: Annotated[str | None, typer.Option(help="Only this phase.")] = None,
    outcome: Annotated[str | None, typer.Option(help="Only cases, or only deaths.")] = None,
    active: Annotated[
        bool, typer.Option("--active", help="The clusters that are alive now, not those by phase.")
    ] = False,
    home_folder: HomeOption = None,
) -> None:
    """Write the clusters as a GeoPackage or GeoJSON, for QGIS."""
    home, target = open_home(home_folder), output.expanduser().resolve()
    tables = _ACTIVE if active else _BY_PHASE
    if target.suffix.lower() not in DRIVERS or target.is_dir():
        raise InputError(f"{target} is not a map file. End its name in .gpkg or .geojson.")
    if not target.parent.is_dir():
        raise InputError(
            f"The folder {target.parent} does not exist. Create it, or choose another."
        )
    if any(map(target.is_relative_to, (home.inbox, home.reference, home.store.root))):
        raise InputError(f"{target} is among the home's own files. Choose another folder.")
    if not home.store.files(tables[0]):
        raise InputError(
            f"{home.root} has no table {tables[0].name} yet. "
            f"Build it with `epi-pipeline run --select {tables[0].name}`."
        )
    with open_tables(home.store, home.scratch, [*tables, MUNICIPALITIES]) as connection:
        clusters, members, scans, places = (
            select_rows(connection, table).df() for table in (*tables, MUNICIPALITIES)
        )
    for column, wanted in {"phase": phase, "outcome": outcome}.items():
        if wanted is None:
            continue
        if wanted not in (known := sorted(set(scans.get(column, [])))):
            remedy = f"Choose from {', '.join(known)}." if known else f"Leave out --{column}."
            raise InputError(f"{tables[2].name} has no {column} {wanted!r}. {remedy}")
        clusters, members = clusters[clusters[column] == wanted], members[members[column] == wanted]

    layers = cluster_layers(clusters, members, tables[0].key, places, outlines(home.reference))
    if layer or target.suffix.lower() == ".geojson":
        layers = {layer or Layer.CLUSTERS: layers[layer or Layer.CLUSTERS]}
    simulated = home.settings().simulated
    write_layers({name: rows.assign(simulated=simulated) for name, rows in layers.items()}, target)
    say(f"Wrote {len(clusters):,} clusters{' of simulated data' * simulated} to {target}")
    for line in stated(home.store):
        say(line)
