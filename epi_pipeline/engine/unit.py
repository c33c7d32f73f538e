"""A unit of work, one step for one partition: what it is built from, and whether it is stale."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from epi_pipeline import __version__
from epi_pipeline.engine.build import Build, only_declared
from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.step import Step
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.store.atomic import scratch_folder, when_free
from epi_pipeline.store.connection import connect
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import content_of, file_name
from epi_pipeline.store.schema import Table
from epi_pipeline.store.snapshot import Snapshot, show_snapshot, take_snapshot

# Telling that a unit is stale and then building it ask for the same values.
_WATCHED: dict[tuple[Home, Step, str, str], str] = {}


@dataclass(frozen=True)
class Unit:
    home: Home
    settings: Settings
    step: Step
    partition: str = ""
    member: Any = None

    def __str__(self) -> str:
        name = self.step.assets[0]
        return f"{name} [{self.partition}]" if self.partition else name

    @property
    def receipt_path(self) -> Path:
        return self.home.state / self.step.name / f"{file_name(self.partition)}.json"

    @property
    def receipt(self) -> Receipt | None:
        return Receipt.load(self.receipt_path)

    @property
    def refusal_path(self) -> Path:
        return self.receipt_path.with_suffix(".blocked")

    @property
    def refusal(self) -> Receipt | None:
        """The receipt of the last try, if a blocking check kept its rows from being stored."""
        return Receipt.load(self.refusal_path)

    def lock(self) -> BaseFileLock:
        """Held while the unit is computed, so that two runs of it take turns."""
        self.receipt_path.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(self.receipt_path.with_suffix(".lock"))

    @contextmanager
    def open(self) -> Iterator[tuple[Build, Snapshot]]:
        """The build that the step is given, and the files behind its views."""
        with (
            scratch_folder(self.home.scratch) as folder,
            connect(folder, self.settings.compute.threads) as connection,
        ):
            snapshot = take_snapshot(self.home.store, self.step.needs, folder / "inputs")
            show_snapshot(connection, snapshot)
            (folder / "work").mkdir()
            settings = only_declared(self.settings, self.step.settings)
            yield (
                Build(
                    self.home, settings, connection, folder / "work", self.partition, self.member
                ),
                snapshot,
            )

    def inputs(self, files: Mapping[Table, Sequence[Path]]) -> dict[str, str]:
        """The hash of each table and file that the step can read."""
        hashes = {
            table.name: digest({path.name: content_of(path) for path in paths})
            for table, paths in files.items()
        }
        return hashes | self.file_hashes()

    def watched(self, build: Build, inputs: dict[str, str]) -> dict[str, str]:
        """The hashes of what the step really takes from those inputs."""
        if self.step.watch is None:
            return inputs
        key = (self.home, self.step, self.partition, self.seal(inputs))
        if key not in _WATCHED:
            _WATCHED[key] = digest(self.step.watch(build))
        return {"values": _WATCHED[key]} | self.file_hashes()

    def causes(self, inputs: Mapping[str, str]) -> dict[str, str]:
        settings = {f"setting {n}": digest(getattr(self.settings, n)) for n in self.step.settings}
        return {name: hashed[:12] for name, hashed in {**inputs, **settings}.items()}

    def changes(self) -> list[str]:
        """The inputs and settings that are not as they were when the unit was last built."""
        if (receipt := self.receipt) is None or not receipt.causes:
            return []
        then, now = receipt.causes, self.causes(self._stored_inputs())
        return [name for name in now | then if now.get(name) != then.get(name)]

    def seal(self, hashes: Mapping[str, str]) -> str:
        """One hash of those inputs, the settings, the partition's definition and the code."""
        settings = {name: getattr(self.settings, name) for name in self.step.settings}
        columns = [[(c.name, c.type) for c in table.columns] for table in self.step.tables]
        return digest([hashes, settings, self.member, columns, __version__, self.step.revision])

    def outputs(self) -> dict[str, str | None]:
        """What identifies each stored output. None for one that is missing or damaged."""
        if self.step.file:
            path = self.step.file(self.home)
            stat = path.stat() if path.exists() else None
            return {self.step.name: stat and f"{stat.st_size} bytes"}
        store = self.home.store
        return {t.name: content_of(store.path(t, self.partition)) for t in self.step.tables}

    def is_stale(self) -> bool:
        receipt = self.receipt
        if receipt is None or receipt.blocked or receipt.outputs != self.outputs():
            return True
        if receipt.surroundings == self.seal(self._stored_inputs()):
            return False
        if self.step.watch is None:
            return True
        with self.open() as (build, snapshot):
            inputs = self.inputs(snapshot)
            if receipt.fingerprint != self.seal(self.watched(build, inputs)):
                return True
        # The change passed this unit by. Noting that spares the next run the same look.
        with self.lock():
            if self.receipt == receipt:
                receipt.surroundings = self.seal(inputs)
                receipt.save(self.receipt_path)
        return False

    def _stored_inputs(self) -> dict[str, str]:
        return self.inputs({table: self.home.store.files(table) for table in self.step.needs})

    def file_hashes(self) -> dict[str, str]:
        hashes = {}
        for path in self.step.reads(self.home) if self.step.reads else ():
            inside = path.is_relative_to(self.home.root)
            name = (path.relative_to(self.home.root) if inside else path).as_posix()
            try:
                hashes[name] = file_digest(path, self.home.cache)
            except (FileNotFoundError, IsADirectoryError):
                continue
            except PermissionError as error:
                raise InputError(
                    f"{error.filename} cannot be opened: permission denied. "
                    "Give this user access to it."
                ) from error
        return hashes


def units_of(step: Step, home: Home, settings: Settings) -> list[Unit]:
    members = step.members(home, settings)
    home.store.refuse_namesakes(members)
    return [Unit(home, settings, step, key, member) for key, member in members.items()]


def remove_other_partitions(step: Step, home: Home, keep: Sequence[Unit]) -> list[str]:
    """Delete what is stored for partitions that no longer exist, and return their file stems."""
    names = {file_name(unit.partition) for unit in keep}
    stored = [path for table in step.tables for path in home.store.files(table)]
    stored += [p for p in (home.state / step.name).glob("*") if p.suffix in (".json", ".blocked")]
    gone = [path for path in stored if path.stem not in names]
    with home.store.lock():
        for path in gone:
            when_free(path, partial(path.unlink, missing_ok=True))
    return sorted({path.stem for path in gone})
