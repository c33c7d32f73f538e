"""Reading each file of the inbox once. The result is kept in the cache, under the file's hash."""

import json
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import pyarrow.parquet as pq

from epi_pipeline import __version__
from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings.ingest import IngestOptions
from epi_pipeline.sources.srag import SragFile, read_srag
from epi_pipeline.store.atomic import publish, write_text
from epi_pipeline.store.home import Home

# Raise it when the same file gives other records or notes.
READER_REVISION = 3


@dataclass(frozen=True)
class Reads:
    """The records have no source, and the rejections no file: a file may be renamed."""

    home: Home
    scratch: Path
    options: IngestOptions
    sha256_of: Callable[[Path], str]
    threads: int | None = None
    progress: Progress = silent

    def read(self, name: str, sha256: str) -> SragFile:
        """The file of that name in the inbox. Raises InputError if it cannot be read."""
        folder = self._folder(sha256)
        return _load(folder) or self._read_anew(name, sha256, folder)

    def keep_only(self, hashes: Collection[str]) -> None:
        wanted = {self._folder(sha256) for sha256 in hashes}
        for folder in set((self.home.cache / "reads").glob("*")) - wanted:
            shutil.rmtree(folder, ignore_errors=True)

    def _folder(self, sha256: str) -> Path:
        reader = f"{__version__}-{READER_REVISION}-{self.options.date_order}"
        return self.home.cache / "reads" / f"{sha256[:32]}-{reader}"

    def _read_anew(self, name: str, sha256: str, folder: Path) -> SragFile:
        path = self.home.inbox / name
        try:
            file = read_srag(
                path,
                self.scratch,
                self.options,
                source="",
                threads=self.threads,
                progress=self.progress,
            )
        except InputError as error:
            # The message is stored, and a table must not depend on where the home lies.
            raise InputError(str(error).replace(str(path), f"inbox/{name}")) from error
        if self.sha256_of(path) != sha256:
            raise PipelineError(f"inbox/{name} changed while it was being read. Run again.")
        cases, rejected = _paths(folder)
        publish(file.cases, cases)
        publish(file.rejected, rejected)
        summary = {k: v for k, v in asdict(file).items() if not isinstance(v, Path)}
        write_text(folder / "summary.json", json.dumps(summary))
        return SragFile(cases, rejected, **summary)


def _paths(folder: Path) -> tuple[Path, Path]:
    return folder / "cases.parquet", folder / "rejected.parquet"


def _load(folder: Path) -> SragFile | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        file = SragFile(*_paths(folder), **summary | {"notes": tuple(summary["notes"])})
        with file.cases.open("rb") as cases, file.rejected.open("rb") as rejected:
            rows = pq.read_metadata(cases).num_rows, pq.read_metadata(rejected).num_rows
        if rows == (file.rows_kept, file.rows_rejected):
            return file
    return None
