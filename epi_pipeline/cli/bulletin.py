"""The `bulletin` command."""

from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.cli.common import HomeOption, open_home, options, warn_of_old_data
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.counting.statement import Statement
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.unit import units_of
from epi_pipeline.errors import InputError
from epi_pipeline.geography import codes
from epi_pipeline.geography.area import place_named
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import BRAZIL, level_of
from epi_pipeline.settings import Settings
from epi_pipeline.settings.report import ReportOptions
from epi_pipeline.store.home import Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables
from epi_pipeline.tables.reference import MUNICIPALITIES

if TYPE_CHECKING:
    from epi_pipeline.report.territory import Territory


def bulletin(
    place: Annotated[
        str | None,
        typer.Option(
            "--place", metavar="PLACE", help="A code or a name, such as PE. Else the home's own."
        ),
    ] = None,
    regions: Annotated[
        bool, typer.Option("--regions", help="Also write one for each of its health regions.")
    ] = False,
    series: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="One of srag, covid, influenza and rsv. Else report.series."
        ),
    ] = None,
    home_folder: HomeOption = None,
) -> None:
    """Write this week's bulletin to send: two A4 pages, a Word file and a message."""
    from epi_pipeline.report.front.rows import make_front
    from epi_pipeline.report.outlines import outlines_of
    from epi_pipeline.report.short.files import short_version, write_beside_edits

    home = open_home(home_folder)
    statement = Statement.of(home.store)
    settings = home.settings(statement.as_of if statement else None)
    series = options(ReportOptions, series=series or settings.report.series).series
    with open_tables(home.store, home.scratch, all_tables()) as connection:
        build = Build(home, settings, connection, home.scratch)
        front = make_front(build) if statement else None
        if front is None or front.release is None:
            raise InputError(
                f"{home.root} has no counted cases yet. Put SRAG files in its inbox, and run "
                "`epi-pipeline run` first."
            )
        territory, towns = front.territory, build.frame(MUNICIPALITIES)
    if series not in front.series:
        raise InputError(
            f"The files have no case of {series}. Give --series one of: {', '.join(front.series)}."
        )
    chosen = _covered(place, territory, towns, settings)
    places = [chosen, *(_regions_of(chosen, territory) if regions else ())]

    outlines, written = outlines_of(home, territory), {}
    front.release.keep(front.figures())
    with on_console("bulletin", len(places)) as advance:
        for one in places:
            for name, content in short_version(front, outlines, one, series, settings).items():
                written[name] = write_beside_edits(front.release.folder / name, content)
            advance(1)
    for name, path in written.items():
        print(path)
        if path.name != name:
            say(f"{name} has been edited, and stays as it is. The new one is {path.name}.")
    warn_of_old_data(home, settings)
    if _is_behind(home, settings):
        say(
            "The files or the settings have changed since the last run, and this bulletin does "
            "not show that. Run `epi-pipeline run`, and then this command again."
        )


def _covered(
    entry: str | None, territory: "Territory", towns: pd.DataFrame, settings: Settings
) -> str:
    """The place that was asked for, if the home can speak for it."""
    place = _named(entry, territory, towns) if entry else territory.opening(settings.report.place)
    if place not in territory.counted:
        own = territory.opening(None)
        raise InputError(
            f"This home's files and area do not cover all of {entry or place}, so it has no "
            f"bulletin. The largest place that they cover is {territory.names.get(own, own)}: "
            f"try --place {own}."
        )
    return place


def _named(entry: str, territory: "Territory", towns: pd.DataFrame) -> str:
    """A name means a place of the home before any namesake elsewhere."""
    if codes.state(entry) == BRAZIL:
        return BRAZIL
    own = towns[towns["municipality"].isin(territory.places)]
    own = own.assign(health_region_name=own["health_region"].map(territory.names))
    try:
        return place_named(entry, own, "--place is").code
    except InputError as error:
        try:
            return place_named(entry, builtin_municipalities(), "--place is").code
        except InputError:
            raise error from None


def _regions_of(place: str, territory: "Territory") -> list[str]:
    regions = [p for p in territory.below.get(place, ()) if level_of(p) == "health_region"]
    if not regions:
        raise InputError(
            f"There is no health region within {territory.names.get(place, place)}. Leave "
            "--regions out, or give --place a state."
        )
    return regions


def _is_behind(home: Home, settings: Settings) -> bool:
    """Whether a run would recompute any of this week's tables."""
    graph = pipeline()
    weekly = (step for step in graph.steps if step in graph.this_week)
    try:
        return any(unit.is_stale() for step in weekly for unit in units_of(step, home, settings))
    except InputError:
        return True
