"""The `export-satscan` command."""

from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import say
from epi_pipeline.console.shell import command_line
from epi_pipeline.counting.scan_input import phase_input, phase_scans
from epi_pipeline.counting.statement import stated
from epi_pipeline.errors import InputError
from epi_pipeline.report.exports.satscan import within_satscan_limits, write_satscan
from epi_pipeline.settings.base import Period
from epi_pipeline.settings.scan import SearchOptions
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables.clusters import SCANS
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, INCIDENCE
from epi_pipeline.tables.reference import POPULATION_BY_AGE


def export_satscan(
    phase: Annotated[str, typer.Argument(metavar="PHASE", help="The phase, such as phase_2.")],
    outcome: Annotated[str, typer.Option(help="cases or deaths.")] = "cases",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write in.")
    ] = Path(),
    home_folder: HomeOption = None,
) -> None:
    """Write a phase as SaTScan's .cas, .pop, .geo and .prm files, to check it there."""
    home, folder = open_home(home_folder), output.expanduser().resolve()
    settings = home.settings()
    scans = phase_scans(home.store, home.scratch, settings)
    if (scan := scans.get(f"{phase}.{outcome}")) is None:
        known = ", ".join(f"{scan.phase} {scan.outcome}" for scan in scans.values()) or "none"
        unrun = phase in settings.phases and outcome in settings.scan.outcomes
        why = ", which lies outside the data" * (unrun and not settings.scan.phases_from_variants)
        raise InputError(
            f"There is no scan of {outcome} in {phase!r}{why}. The scans are: {known}."
        )
    if folder.is_file() or any(
        map(folder.is_relative_to, (home.inbox, home.reference, home.store.root))
    ):
        raise InputError(f"{folder} is not a folder for exports. Choose another with --output.")
    if not home.store.files(DAILY_INCIDENCE):
        raise InputError(
            f"{home.root} has no counts yet. Run `epi-pipeline run --select daily_incidence` first."
        )
    with open_tables(home.store, home.scratch, {*INCIDENCE, POPULATION_BY_AGE}) as connection:
        data = phase_input(connection, scan)
    if data.period is None:
        raise InputError(f"{phase} has no {outcome} to export. {SCANS.statuses[data.status]}.")
    if data.status != "ok":
        say(f"{SCANS.statuses[data.status]}.")
    if data.age_strata:
        say("The .pop file has the populations standardised for age, as the scan uses them.")
    stem = f"{phase}-{outcome}" + "-simulated" * settings.simulated
    search = within_satscan_limits(scan.search, data.period.days)
    if search != scan.search:
        say(
            "SaTScan takes no cluster over 90% of the period, or 50% in the permutation model, so "
            f"the longest is {search.max_days} days here, and {scan.search.max_days} in the "
            "pipeline's own scan."
        )
    *files, parameters = write_satscan(folder, stem, data.counts, data.places, search)
    for line in stated(home.store):
        say(line)
    say(f"Open {parameters} in SaTScan. The same scan here is:")
    flags = _flags(data.period, search, settings.seed)
    print(command_line(["epi-pipeline", "scan", *map(str, files), *flags]))


def _flags(period: Period, search: SearchOptions, seed: int) -> list[str]:
    values = {"from": period.start, "to": period.end, **dict(search), "seed": seed}
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in values.items()
        if value is not False
    ]
