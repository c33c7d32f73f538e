"""The `status` command."""

import sys
import textwrap
from collections.abc import Iterator

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.accents import keep_accents
from epi_pipeline.console.language import localised
from epi_pipeline.counting.coverage import in_words
from epi_pipeline.counting.freshness import newest_onset, staleness_warning
from epi_pipeline.counting.statement import funnel, stated
from epi_pipeline.engine.outcome import why_blocked
from epi_pipeline.engine.unit import Unit, units_of
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.tables.bookkeeping import INBOX_FILES
from epi_pipeline.tables.incidence import DATA_COVERAGE, PLACE_COVERAGE, RECORD_COUNTS
from epi_pipeline.tables.ingest import INGEST_REPORT
from epi_pipeline.tables.reference import MUNICIPALITIES


def status(home: HomeOption = None) -> None:
    """Say what is loaded and covered, how it is counted, what is stale and which checks fail."""
    folder = open_home(home)
    settings = folder.settings()
    units, stale = _survey(folder, settings)
    keep_accents(sys.stdout)
    print(localised(f"Home: {folder.root}{' (simulated data)' if settings.simulated else ''}"))
    for title, lines, nothing in (
        ("Loaded", _loaded(folder), "nothing"),
        ("Coverage", _coverage(folder), "none"),
        ("Counted", _counted(folder), "nothing"),
        ("Age", _age(folder, settings, units), ""),
        ("Stale", stale, "nothing: every asset is up to date"),
        ("Failing checks", _failing_checks(units), "none"),
    ):
        print(f"\n{localised(title)}")
        for line in list(lines) or [nothing]:
            print(textwrap.indent(localised(line), "  "))


def _survey(home: Home, settings: Settings) -> tuple[list[Unit], list[str]]:
    """Every unit, and a line for each step that a run would or might recompute."""
    graph = pipeline()
    everything, lines, behind = [], [], []
    for step in graph.steps:
        try:
            units = units_of(step, home, settings)
            everything += units
            stale = [unit.partition for unit in units if unit.is_stale()]
        except (InputError, PipelineError) as error:
            lines.append(f"{step.assets[0]}: {error}")
            behind.append(step)
            continue
        if stale:
            lines.append(step.assets[0] + (f": {', '.join(stale)}" if step.partitions else ""))
            behind.append(step)
    if later := graph.downstream(behind).difference(behind):
        names = ", ".join(step.assets[0] for step in graph.steps if step in later)
        lines.append(f"and perhaps what depends on them: {names}")
    return everything, lines


def _loaded(home: Home) -> Iterator[str]:
    files = home.store.read(INBOX_FILES)
    spans = {
        row["source"]: f", onset {row['first_onset']} to {row['last_onset']}"
        for row in home.store.read(DATA_COVERAGE)
        if row["last_onset"]
    }
    tried = set()
    for source in sorted({row["source"] for row in files} - {None}):
        yield source + spans.get(source, "")
        for row in home.store.read(INGEST_REPORT, source):
            tried.add(row["file"])
            state = "in use" if row["status"] == "ok" else row["status"].replace("_", " ")
            counts = f"{row['rows_kept']:,} rows kept and {row['rows_rejected']:,} rejected"
            yield f"  {row['file']}: {state}" + (f", {counts}" if row["rows_read"] else "")
            if row["notes"] and row["status"] == "ok":
                yield f"    {row['notes']}"
    for row in files:
        if row["status"] == "superseded" and row["file"] not in tried:
            yield f"{row['file']}: passed over for a later release of {row['source']}"
        if row["status"] == "not_srag":
            yield f"{row['file']}: not an SRAG file, passed over"


def _coverage(home: Home) -> Iterator[str]:
    names = {row["municipality"]: row["name"] for row in home.store.read(MUNICIPALITIES)}
    return in_words(home.store.read(PLACE_COVERAGE), names)


def _counted(home: Home) -> list[str]:
    return [*stated(home.store), *funnel(home.store.read(RECORD_COUNTS))]


def _age(home: Home, settings: Settings, units: list[Unit]) -> Iterator[str]:
    yield staleness_warning(home, settings) or f"The newest onset is {newest_onset(home)}."
    if finished := [receipt.finished for unit in units if (receipt := unit.receipt)]:
        yield f"An asset was last built on {max(finished).astimezone():%Y-%m-%d at %H:%M %Z}."


def _failing_checks(units: list[Unit]) -> Iterator[str]:
    for unit in units:
        if refusal := unit.refusal:
            yield why_blocked(unit, refusal)
        for finding in receipt.failed_checks if (receipt := unit.receipt) else ():
            kind = "blocking" if finding.blocking else "warning"
            yield f"{unit}, {finding.check} ({kind}): {finding.offence}"
