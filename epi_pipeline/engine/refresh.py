"""Bringing a home up to date: walk the graph, and launch each unit that is stale."""

import errno
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from filelock import FileLock, Timeout

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit, remove_other_partitions, units_of
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.atomic import clear_leftovers, clear_staged
from epi_pipeline.store.home import Home

# Computes and stores a unit. The period is the months to report on, and None means all.
Launch = Callable[[Unit, Period | None], None]


@dataclass
class Report:
    """What a refresh did. `refused` and `failed` hold a message each."""

    built: list[Unit] = field(default_factory=list)
    current: list[Unit] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    blocked: list[Unit] = field(default_factory=list)
    waiting: list[Step] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)

    def raise_if_incomplete(self) -> None:
        lines = [*self.failed, *self.refused]
        if self.waiting:
            names = ", ".join(step.assets[0] for step in self.waiting)
            lines.append(f"Not brought up to date because of that: {names}.")
        if lines:
            raise (PipelineError if self.failed else InputError)("\n".join(lines))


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
    walk = _Walk(graph, launch, say)

    def is_forced(unit: Unit) -> bool:
        if force:
            return not select or not set(select).isdisjoint(unit.step.assets)
        if backfill is None or unit.step not in dated:
            return False
        period = unit.step.partitions.period(unit.member) if unit.step.partitions else None
        return period is None or period.overlap(backfill) is not None

    with _only_refresh(home, say):
        clear_leftovers(home.scratch)
        clear_staged(home.state, home.cache, home.store.root)
        unsafe: set[Step] = set()
        for step in steps:
            if step in unsafe or graph.unbuilt_inputs(step, home):
                walk.report.waiting.append(step)
                continue
            failures = len(walk.report.failed)
            with walk.guarded(step.assets[0]):
                units = units_of(step, home, settings)
                walk.report.removed += remove_other_partitions(step, home, units)
                for unit in units:
                    with walk.guarded(str(unit)):
                        walk.visit(unit, is_forced(unit), backfill)
            if any(unit.step is step for unit in walk.report.blocked):
                unsafe |= graph.downstream([step]) - {step}
            elif len(walk.report.failed) > failures and not step.partitions:
                dependents = graph.downstream([step]) - {step}
                if not all(dependent.summarises for dependent in dependents):
                    unsafe |= dependents
    return walk.report


@dataclass
class _Walk:
    graph: Graph
    launch: Launch
    say: Callable[[str], None]
    report: Report = field(default_factory=Report)

    def visit(self, unit: Unit, forced: bool, backfill: Period | None) -> None:
        stale = unit.is_stale()
        unit.refusal_path.unlink(missing_ok=True)
        if stale or forced:
            started = time.perf_counter()
            self.launch(unit, backfill if unit.step.months and not stale else None)
            if refusal := unit.refusal:
                self.say(f"{unit}: blocked by a check")
                self.report.blocked.append(unit)
                self.report.refused.append(why_blocked(unit, refusal))
                return
            self.report.built.append(unit)
            self.say(f"{unit}: built in {time.perf_counter() - started:.1f} s")
        else:
            self.report.current.append(unit)
        receipt = unit.receipt
        for finding in receipt.failed_checks if receipt else ():
            if finding.blocking:
                self.report.refused.append(str(finding.offence))
            elif stale or forced or unit.step in self.graph.intake:
                self.say(f"  warning, {finding.check}: {finding.offence}")

    @contextmanager
    def guarded(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.say(f"{name}: bad input")
            self.report.refused.append(str(error))
        except Exception as error:
            self.say(f"{name}: failed")
            self.report.failed.append(f"{name} failed. {_explain(error)}")


def why_blocked(unit: Unit, refusal: Receipt) -> str:
    faults = " ".join(f"It fails {f.check}: {f.offence}" for f in refusal.findings if f.blocks)
    kept = "The last good result stays in use. " if any(refusal.outputs.values()) else ""
    return f"The new {unit} was not stored. {kept}{faults}"


def _explain(error: Exception) -> str:
    if isinstance(error, PipelineError):
        return str(error)
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
        words in str(error) for words in ("No space left", "disk is full", "File too large")
    )
    if full:
        return "The disk is full. Free some space and run again: what was stored is intact."
    return f"{type(error).__name__}: {error}"


@contextmanager
def _only_refresh(home: Home, say: Callable[[str], None]) -> Iterator[None]:
    lock = FileLock(home.root / ".refresh.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("Another run is at work in this home. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
