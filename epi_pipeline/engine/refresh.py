"""Bringing a home up to date in the order of the reader's need: this week first, the past after."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from filelock import BaseFileLock, FileLock, Timeout

from epi_pipeline.engine.digest import hashing_ahead
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.outcome import Report
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.engine.walk import Launch, Walk
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.atomic import clear_leftovers, clear_staged, write_text
from epi_pipeline.store.home import Home

# An early summary is made when the long steps should take this many times as long as it does.
WORTH_AN_EARLY_SUMMARY = 4


def refresh(
    home: Home,
    settings: Settings,
    graph: Graph,
    launch: Launch,
    *,
    select: Sequence[str] = (),
    force: bool = False,
    backfill: Period | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Report:
    """Recompute what is stale among the selected assets and what they need.

    `force` recomputes the selected assets themselves in any case, and `backfill` likewise those
    months and all that depends on them. A unit that fails keeps its stored rows, and the others
    go on unless they would be computed from a mixture of old and new.
    """
    steps = graph.select(select)
    dated = graph.downstream(step for step in graph.steps if step.months)

    def is_forced(unit: Unit) -> bool:
        if force:
            return not select or not set(select).isdisjoint(unit.step.assets)
        if backfill is None or unit.step not in dated:
            return False
        period = unit.step.partitions.period(unit.member) if unit.step.partitions else None
        return period is None or period.overlap(backfill) is not None

    walk = Walk(home, settings, graph, launch, is_forced, backfill, say)
    with _only_refresh(home, say), hashing_ahead(graph.input_files(home, select), home.cache):
        clear_leftovers(home.scratch)
        clear_staged(home.state, home.cache, home.store.root)
        home.pending.unlink(missing_ok=True)
        walk.through([step for step in steps if step in graph.this_week])

        by_period = graph.upstream(step for step in steps if step.partitions)
        long = [step for step in steps if step in graph.long and step in by_period]
        try:
            _summarise_early(walk, steps, long)
            walk.through(long)
        finally:
            home.pending.unlink(missing_ok=True)
        walk.through([s for s in steps if s.summarises or (s in graph.long and s not in long)])
    return walk.report


def refresh_lock(home: Home) -> BaseFileLock:
    """Held throughout a refresh."""
    return FileLock(home.root / ".refresh.lock")


def _summarise_early(walk: Walk, steps: Sequence[Step], long: Sequence[Step]) -> None:
    graph, home = walk.graph, walk.home
    wanted = graph.upstream(step for step in steps if step.early)
    early = [step for step in steps if step.summarises and step in wanted]
    if not early:
        return
    due: list[Unit] = []
    for step in long:
        if graph.long.isdisjoint(graph.parents[step]):
            with suppress(Exception):  # It is reported in the step's own turn.
                due += walk.due(step)
    summaries = [Unit(home, walk.settings, step) for step in early]
    if _last_seconds(due, math.inf) > WORTH_AN_EARLY_SUMMARY * _last_seconds(summaries, 0):
        pending = graph.downstream(unit.step for unit in due) & graph.long
        write_text(home.pending, "\n".join(sorted(a for step in pending for a in step.assets)))
        walk.through(early)
        for step in early:
            if step.file and any(unit.step is step for unit in walk.report.built):
                walk.say(f"This week is ready in {step.file(home)}. The past periods follow.")


def _last_seconds(units: Sequence[Unit], unknown: float) -> float:
    return sum(receipt.seconds if (receipt := unit.receipt) else unknown for unit in units)


@contextmanager
def _only_refresh(home: Home, say: Callable[[str], None]) -> Iterator[None]:
    lock = refresh_lock(home)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("Another run is at work in this home. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
