"""Walking some steps in the order of the graph, and launching those that are due in batches."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.outcome import Report, explain, why_blocked
from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit, remove_other_partitions, units_of
from epi_pipeline.engine.workers.local import processes_kept
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home

# Takes what `executed` takes. It gives no build for a unit that proved to be up to date.
Perform = Callable[..., AbstractContextManager[tuple[Receipt, Build | None]]]


@dataclass(frozen=True)
class Batch:
    """Steps that share a partitioning, each with all of its units.

    `due` are the units that call for the run. The steps that follow from them come along, and
    `perform` finds whether they need computing. `months` are those to report on, if not all.
    """

    units: Mapping[Step, Sequence[Unit]]
    due: Sequence[Unit]
    perform: Perform
    months: Period | None


Launch = Callable[[Batch], None]


@dataclass
class Walk:
    home: Home
    settings: Settings
    graph: Graph
    launch: Launch
    is_forced: Callable[[Unit], bool]
    backfill: Period | None
    say: Callable[[str], None]
    report: Report = field(default_factory=Report)
    _faults: int = 0
    _unsafe: set[Step] = field(default_factory=set)
    _units: dict[Step, list[Unit]] = field(default_factory=dict)
    _due: dict[Step, list[Unit]] = field(default_factory=dict)
    _done: set[tuple[Step, str]] = field(default_factory=set)
    _launched: set[Step] = field(default_factory=set)

    def through(self, steps: Sequence[Step]) -> None:
        """Bring those steps up to date. Any other that they need is taken as it is."""
        left = list(steps)
        while ready := self._ready(left):
            batch = self._batch(ready, left)
            faults = self._faults
            self._launched.update(batch.units)
            try:
                with processes_kept():
                    self.launch(batch)
                error: Exception = PipelineError("Its run ended before it.")
            except Exception as raised:
                error = raised
                if self._faults == faults:
                    self._blame(batch.due[0].step, str(batch.due[0]), error)
            for step in batch.units:
                missed = [u for u in self._due.get(step, batch.units[step]) if not self._is_done(u)]
                if missed and step not in ready:
                    continue  # What it follows has failed.
                if missed:
                    self._hold_what_follows(step)
                    if self._faults == faults:
                        self._blame(step, str(missed[0]), error)
                self._settle(step, left, missed)

    def due(self, step: Step) -> list[Unit]:
        """The units to compute. Ask only once the steps before this one are settled."""
        if step not in self._due:
            if self._must_wait(step):
                return []
            self._units[step] = units = units_of(step, self.home, self.settings)
            self.report.removed += remove_other_partitions(step, self.home, units)
            # A run that set out to make a unit and failed sooner must be answered by another.
            again = step in self._launched
            self._due[step] = [u for u in units if again or self.is_forced(u) or u.is_stale()]
        return self._due[step]

    def _must_wait(self, step: Step) -> bool:
        return step in self._unsafe or bool(self.graph.unbuilt_inputs(step, self.home))

    def _ready(self, left: list[Step]) -> list[Step]:
        """Settle the steps that need no run, and give those whose run could start now."""
        ready = []
        for step in list(left):
            if any(parent in left for parent in self.graph.parents[step]):
                continue
            try:
                if self.due(step):
                    ready.append(step)
                    continue
                if self._must_wait(step):
                    self._units.pop(step, None)
                    self.report.waiting += [step] * (step not in self.report.waiting)
            except Exception as error:
                self._blame(step, step.assets[0], error)
                self._units.pop(step, None)
            self._settle(step, left)
        return ready

    def _batch(self, ready: list[Step], left: list[Step]) -> Batch:
        # Partitioned steps go first, so that whole tables gather into fewer runs.
        first = min(ready, key=lambda step: step.is_whole)
        units = {step: self._units[step] for step in ready if step.split == first.split}
        due = [unit for step in units for unit in self._due[step]]
        for step in left if first.is_whole else ():
            parents = [parent for parent in self.graph.parents[step] if parent in left]
            if parents and step.is_whole and self._can_follow(step, parents, units):
                self._units[step] = units[step] = units_of(step, self.home, self.settings)
        every_month = not first.months or any(unit.is_stale() for unit in due)
        return Batch(units, due, self._perform, None if every_month else self.backfill)

    def _can_follow(self, step: Step, parents: list[Step], batch: Mapping[Step, Any]) -> bool:
        unbuilt = set(self.graph.unbuilt_inputs(step, self.home))
        unbuilt -= {name for parent in parents for name in parent.assets}
        return all(parent in batch for parent in parents) and not (unbuilt or step in self._unsafe)

    @contextmanager
    def _perform(self, unit: Unit, **reporting: Any) -> Iterator[tuple[Receipt, Build | None]]:
        started = time.perf_counter()
        self._done.add((unit.step, unit.partition))
        try:
            unit.refusal_path.unlink(missing_ok=True)
            if (receipt := unit.receipt) and not self.is_forced(unit) and not unit.is_stale():
                yield receipt, None
                self._account(unit, built=False)
                return
            with executed(unit, **reporting) as (receipt, build):
                yield receipt, build
        except Exception as error:
            self._blame(unit.step, str(unit), error)
            raise
        if receipt.blocked:
            self._faults += 1
            self.say(f"{unit}: blocked by a check")
            self.report.blocked.append(unit)
            self.report.refused.append(why_blocked(unit, receipt))
            self._unsafe |= self.graph.downstream([unit.step]) - {unit.step}
        else:
            self.say(f"{unit}: built in {time.perf_counter() - started:.1f} s")
            self._account(unit, built=True)

    def _is_done(self, unit: Unit) -> bool:
        return (unit.step, unit.partition) in self._done

    def _settle(self, step: Step, left: list[Step], missed: Sequence[Unit] = ()) -> None:
        for unit in self._units.pop(step, ()):
            if not self._is_done(unit) and unit not in missed:
                unit.refusal_path.unlink(missing_ok=True)
                self._account(unit, built=False)
            self._done.discard((step, unit.partition))
        self._due.pop(step, None)
        self._launched.discard(step)
        left.remove(step)

    def _account(self, unit: Unit, *, built: bool) -> None:
        if unit not in self.report.built:  # A summary may be made twice.
            with suppress(ValueError):
                self.report.current.remove(unit)
            (self.report.built if built else self.report.current).append(unit)
        receipt = unit.receipt
        for finding in receipt.failed_checks if receipt else ():
            if finding.blocking:
                self.report.refused.append(str(finding.offence))
            elif built or unit.step in self.graph.intake:
                self.say(f"  warning, {finding.check}: {finding.offence}")

    def _blame(self, step: Step, name: str, error: Exception) -> None:
        self._faults += 1
        if isinstance(error, InputError):
            self.say(f"{name}: bad input")
            messages, message = self.report.refused, str(error)
        else:
            self.say(f"{name}: failed")
            messages, message = self.report.failed, f"{name} failed. {explain(error)}"
            self._hold_what_follows(step)
        if message not in messages:
            messages.append(message)

    def _hold_what_follows(self, step: Step) -> None:
        """Nothing may be computed from a mixture of old and new. One period's old rows are none."""
        following = self.graph.downstream([step]) - {step}
        one_period = step.partitions and step in self.graph.long
        if not one_period and not all(later.summarises for later in following):
            self._unsafe |= following
