"""The `demo` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.console.accents import keep_accents
from epi_pipeline.console.language import localised
from epi_pipeline.console.progress import say
from epi_pipeline.console.shell import command_line
from epi_pipeline.errors import InputError
from epi_pipeline.store.home import STARTING_SETTINGS, Home
from epi_pipeline.tables import all_tables

DEFAULT_FOLDER = "epi-demo"


def demo(
    home: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A new folder, or an earlier demo's. Never EPI_HOME."),
    ] = Path(DEFAULT_FOLDER),
    seed: Annotated[int, typer.Option(min=0, help="Seed of the simulation.")] = 0,
) -> None:
    """Simulate a sample into a home of its own, and run everything on it."""
    from epi_pipeline.cli.launching import bring_up_to_date

    folder = Home.locate(home)
    _refuse_real_home(folder)
    _provide_sample(folder, seed)
    bring_up_to_date(folder).raise_if_incomplete()
    _summarise(folder)


def _provide_sample(home: Home, seed: int) -> None:
    """A sample that is already there may have been edited. It is kept, or set aside if another."""
    from epi_pipeline.engine.workers.warm_up import compile_ahead
    from epi_pipeline.sample import write_sample
    from epi_pipeline.sample.earlier import set_aside
    from epi_pipeline.sample.home import NOTE_NAME
    from epi_pipeline.sample.scenario import REVISION

    mark, sample = home.state / "sample.txt", f"{REVISION} {seed}"
    if mark.is_file() and mark.read_text() == sample:
        return
    if (home.root / NOTE_NAME).exists():
        say(f"The sample that was here, with its results, is now in {set_aside(home)}")
    say(f"Simulating a sample in {home.root}")
    compile_ahead()
    write_sample(home.root, seed)
    home.state.mkdir(exist_ok=True)
    mark.write_text(sample)


def _refuse_real_home(home: Home) -> None:
    """Simulated records must never mix with real ones, nor replace a user's settings."""
    from epi_pipeline.sample.home import NOTE_NAME

    if (home.root / NOTE_NAME).exists():
        return
    own_settings = home.settings_file.is_file() and (
        home.settings_file.read_bytes().split() != STARTING_SETTINGS.encode().split()
    )
    if own_settings or any(home.inbox.glob("*")) or any(home.reference.glob("*")):
        raise InputError(
            f"{home.root} already has data or settings, and the demo's are simulated. "
            "Give --home a new folder."
        )


def _summarise(home: Home) -> None:
    from epi_pipeline.store.snapshot import open_tables

    with open_tables(home.store, home.scratch, all_tables()) as connection:
        cases, deaths, places, last = connection.execute(
            """
            SELECT sum(cases), sum(deaths), count(DISTINCT municipality), max(date)
            FROM daily_incidence
            """
        ).fetchall()[0]
    where = command_line([str(home.root)])
    keep_accents(sys.stdout)
    print()
    for line in (
        f"Simulated data: {cases:,} cases and {deaths:,} deaths in {places} municipalities, "
        f"up to {last}.",
        f"Bulletin: {home.bulletin}",
        f"To send:  epi-pipeline bulletin --place PE --home {where}",
        f"Tables:   {home.database}",
        f"Lineage:  epi-pipeline ui --home {where}",
    ):
        print(localised(line))
