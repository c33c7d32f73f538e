"""The steps in the order of their dependencies, and the parts of it that a selection takes in."""

import difflib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from graphlib import TopologicalSorter
from pathlib import Path

from epi_pipeline.engine.step import Step
from epi_pipeline.errors import InputError
from epi_pipeline.store.home import Home


class Graph:
    """`intake` is the steps that read and count the user's files. Their warnings are repeated.

    `long` is the steps on past periods, and what follows from them. A refresh does those last.
    `this_week` is the others, less the summaries.
    """

    def __init__(self, steps: Sequence[Step], intake: Iterable[Step] = ()) -> None:
        self.intake = set(intake)
        self.maker = maker = {table: step for step in steps for table in step.tables}
        self.parents = {
            step: list(dict.fromkeys(maker[table] for table in step.needs if table in maker))
            for step in steps
        }
        self.steps = list(TopologicalSorter(self.parents).static_order())
        self._partitioned = {table for step in steps if step.partitions for table in step.tables}
        by_period = [step for step in steps if step.partitions and step not in self.intake]
        self.long = {step for step in self.downstream(by_period) if not step.summarises}
        self.this_week = {step for step in steps if step not in self.long and not step.summarises}

    def unbuilt_inputs(self, step: Step, home: Home) -> list[str]:
        """The tables without which the step cannot run, since it would take them for empty."""
        required = [table for table in step.needs if table not in self._partitioned]
        return [] if step.summarises else [t.name for t in required if not home.store.files(t)]

    def input_files(self, home: Home, select: Sequence[str] = ()) -> list[Path]:
        """Every file of the user's that a step reads, epi.toml among them."""
        files = {home.settings_file}
        for step in self.select(select):
            # A step may find its files through the settings, and those may be wrong.
            with suppress(InputError):
                files.update(step.reads(home) if step.reads and not step.summarises else ())
        return sorted(path for path in files if path.is_file())

    def select(self, names: Iterable[str]) -> list[Step]:
        """The steps that make those assets and all that they need. No names means every step."""
        by_asset = {asset: step for step in self.steps for asset in step.assets}
        chosen = set()
        for name in names:
            if name not in by_asset:
                nearest = difflib.get_close_matches(name, by_asset, n=1, cutoff=0)[0]
                raise InputError(
                    f"There is no asset named {name!r}. Did you mean {nearest}? "
                    f"The assets are {', '.join(sorted(by_asset))}."
                )
            chosen.add(by_asset[name])
        chosen = self.upstream(chosen)
        return [step for step in self.steps if step in chosen or not chosen]

    def upstream(self, leaves: Iterable[Step]) -> set[Step]:
        """Those steps, and every step that one of them depends on."""
        reached = set(leaves)
        for step in reversed(self.steps):
            if step in reached:
                reached.update(self.parents[step])
        return reached

    def downstream(self, roots: Iterable[Step]) -> set[Step]:
        """Those steps, and every step that depends on one of them."""
        reached = set(roots)
        for step in self.steps:
            if reached.intersection(self.parents[step]):
                reached.add(step)
        return reached
