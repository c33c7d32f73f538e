"""The home folder: where everything of one study lives."""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.file import load_settings
from epi_pipeline.store.parquet import Store

HOME_VARIABLE = "EPI_HOME"

STARTING_SETTINGS = """\
# Settings of epi-pipeline. Every key is optional: docs/settings.md lists them.

# area = ["PE", "PB"]   # limit the study, and its populations, to these states
"""


@dataclass(frozen=True)
class Home:
    """The paths of a home."""

    root: Path

    @classmethod
    def locate(cls, folder: Path | str | None = None) -> "Home":
        """That folder, else the one in EPI_HOME, else ./epi-home. Nothing is created."""
        chosen = folder or os.environ.get(HOME_VARIABLE) or "epi-home"
        return cls(Path(chosen).expanduser().resolve())

    def prepare(self) -> "Home":
        """Create what is missing, and refuse a home that a newer release has written."""
        try:
            self.store.prepare()
            for folder in (self.inbox, self.reference, self.scratch):
                folder.mkdir(exist_ok=True)
            if not self.settings_file.exists():
                self.settings_file.write_text(STARTING_SETTINGS, encoding="utf-8")
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"{self.root} cannot be used as the home: {error.strerror} ({error.filename}). "
                f"Give --home or {HOME_VARIABLE} a folder that you can write to."
            ) from error
        return self

    def settings(self, as_of: date | None = None) -> Settings:
        """What epi.toml says, with another as-of date if one is given."""
        settings = load_settings(self.settings_file)
        return settings.model_copy(update={"as_of": as_of}) if as_of else settings

    @property
    def store(self) -> Store:
        return Store(self.root / "tables")

    @property
    def settings_file(self) -> Path:
        return self.root / "epi.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def reference(self) -> Path:
        return self.root / "reference"

    @property
    def database(self) -> Path:
        return self.root / "epi.duckdb"

    @property
    def bulletin(self) -> Path:
        return self.root / "report" / "index.html"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def accepted(self) -> Path:
        """The held-back releases that the user has accepted."""
        return self.root / "accepted.txt"

    @property
    def state(self) -> Path:
        """What each step last did."""
        return self.root / "state"

    @property
    def pending(self) -> Path:
        """While long steps run, the tables that they are still computing, one on each line."""
        return self.state / "pending.txt"

    @property
    def cache(self) -> Path:
        """What only saves time, such as trained networks. It may be deleted between runs."""
        return self.root / "cache"

    @property
    def scratch(self) -> Path:
        """Files being written. It shares a file system with the tables, so renames are atomic."""
        return self.root / "tmp"
