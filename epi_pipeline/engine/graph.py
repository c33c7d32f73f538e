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
    """`intake` is the steps that read and count the user's files. Their warnings are repeated."""

    def __init__(self, steps: Sequence[Step], intake: Iterable[Step] = ()) -> None:
        self.intake = set(intake)
        maker = {table: step for step in steps for table in step.tables}
        self.parents = {
            step: list(dict.fromkeys(maker[table] for table in step.needs if table in maker))
            for step in steps
        }
        self.steps = list(TopologicalSorter(self.parents).static_order())
        self._partitioned = {table for step in steps if step.partitions for table in step.tables}

    def unbuilt_inputs(self, step: Step, home: Home) -> list[str]:
        """The tables without which the step cannot run, since it would take them for empty."""
        required = [table for table in step.needs if table not in self._partitioned]
        return [] if step.summarises else [t.name for t in required if not home.store.files(t)]

    def input_files(self, home: Home) -> list[Path]:
        """Every file of the user's that a step reads, epi.toml among them."""
        files = {home.settings_file}
        for step in self.steps:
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
        for step in reversed(self.steps):
            if step in chosen:
                chosen.update(self.parents[step])
        return [step for step in self.steps if step in chosen or not chosen]

    def downstream(self, roots: Iterable[Step]) -> set[Step]:
        """Those steps, and every step that depends on one of them."""
        reached = set(roots)
        for step in self.steps:
            if reached.intersection(self.parents[step]):
                reached.add(step)
        return reached
