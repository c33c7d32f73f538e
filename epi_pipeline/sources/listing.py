"""The rows of `inbox_files`: which files are SRAG files, and which are releases of one source."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import PurePosixPath
from typing import Any

import duckdb

from epi_pipeline.errors import InputError
from epi_pipeline.sources.evidence import Records
from epi_pipeline.sources.inbox import (
    DATA_SUFFIXES,
    accepted_hashes,
    as_source_name,
    inbox_paths,
    source_and_release,
    without_suffixes,
)
from epi_pipeline.sources.reads import Reads
from epi_pipeline.sources.releases import Release
from epi_pipeline.sources.srag import is_srag_file


@dataclass(frozen=True)
class _File:
    """`name` is the source that the file's name suggests. `records` is None if it has none."""

    release: Release
    name: str
    records: Records | None

    @property
    def folder(self) -> PurePosixPath:
        return PurePosixPath(self.release.file).parent


# The releases of one source, the newest first.
_Source = list[_File]


def list_inbox(
    reads: Reads, connection: duckdb.DuckDBPyConnection, in_use: Collection[str]
) -> list[dict[str, Any]]:
    """A row for each file. `in_use` names the files whose records are stored."""
    home = reads.home
    accepted, files, rows = accepted_hashes(home), [], []
    names_in_use = {source_and_release(file)[0] for file in in_use}
    for path in inbox_paths(home):
        # A name that is not valid Unicode could be neither stored nor shown.
        file = path.relative_to(home.inbox).as_posix().encode(errors="replace").decode()
        name, released = source_and_release(file)
        sha256 = reads.sha256_of(path)
        release = Release(file, released, path.stat().st_size, sha256, sha256 in accepted)
        # An emptied or garbled release must be refused, and not taken for a removal.
        expected = name in names_in_use or re.fullmatch(r"INFLUD\d\d", name)
        is_data = path.suffix.lower() in DATA_SUFFIXES and path.suffix.lower() != ".txt"
        if file in in_use or (expected and is_data) or is_srag_file(path):
            files.append(_opened(release, name, reads, connection))
        else:
            rows.append(_row(release, None, "not_srag"))
    reads.keep_only({file.release.sha256 for file in files})
    sources = _named(_grouped(files))
    newest = {name: source[0].records for name, source in sources.items()}
    for name, (first, *earlier) in sources.items():
        rows.append(_row(first.release, name, "ok"))
        rivals = [r for _, r in sorted(newest.items(), key=lambda item: item[0] != name) if r]
        for old in earlier:
            left_out = old.records.not_in(rivals) if old.records else 0
            rows.append(_row(old.release, name, "superseded", left_out))
    return sorted(rows, key=lambda row: row["file"])


def releases_by_source(rows: Iterable[Mapping[str, Any]]) -> dict[str, list[Release]]:
    releases = defaultdict(list)
    for row in rows:
        if row["source"]:
            given = {f.name: row[f.name] for f in fields(Release) if f.name in row}
            releases[row["source"]].append(Release(**given))
    return dict(sorted(releases.items()))


def _row(
    release: Release, source: str | None, status: str, left_out: int | None = None
) -> dict[str, Any]:
    return asdict(release) | {"source": source, "records_left_out": left_out, "status": status}


def _opened(
    release: Release, name: str, reads: Reads, connection: duckdb.DuckDBPyConnection
) -> _File:
    with suppress(InputError):  # The step that takes the source says why.
        read = reads.read(release.file, release.sha256)
        if read.rows_kept:
            records = Records(connection, read.cases)
            return _File(replace(release, last_day=records.last_day), name, records)
    return _File(release, name, None)


def _grouped(files: list[_File]) -> list[_Source]:
    """A file joins the source of a later one that its records show it to be a release of.

    A file with no record can show nothing, so its name decides.
    """
    files = sorted(files, key=lambda file: file.release.rank, reverse=True)
    sources: list[_Source] = []
    for file in sorted(files, key=lambda file: file.records is None):
        likeliest = sorted(
            sources, key=lambda s: (not _has_name(s, file.name), s[0].folder != file.folder)
        )
        if source := next((s for s in likeliest if _belongs(file, s)), None):
            source.append(file)
        else:
            sources.append([file])
    return [sorted(source, key=files.index) for source in sources]


def _has_name(source: _Source, name: str) -> bool:
    return any(file.name == name for file in source)


def _belongs(file: _File, source: _Source) -> bool:
    namesake = _has_name(source, file.name)
    if file.records is None:
        return namesake
    test = file.records.shares_most_with if namesake else file.records.is_replaced_by
    ends = source[:1] + source[1:][-1:]
    return any(other.records and test(other.records) for other in ends)


def _named(sources: list[_Source]) -> dict[str, _Source]:
    """Each source under the shortest name of its first release that no other source has."""
    spellings: list[Callable[[_File], str]] = [
        lambda file: file.name,
        lambda file: as_source_name(file.folder / source_and_release(_base(file))[0]),
        lambda file: as_source_name(file.folder / without_suffixes(_base(file))),
        lambda file: f"{file.name}-{file.release.sha256[:8]}",
    ]
    named: dict[str, _Source] = {}
    for spell in spellings:
        # Windows takes names that differ only in case for one.
        uses = Counter(name.casefold() for name in (*named, *(spell(s[-1]) for s in sources)))
        named |= {spell(s[-1]): s for s in sources if uses[spell(s[-1]).casefold()] == 1}
        sources = [s for s in sources if uses[spell(s[-1]).casefold()] > 1]
    return named | {f"{spell(s[-1])}-{n}": s for n, s in enumerate(sources, 1)}


def _base(file: _File) -> str:
    return PurePosixPath(file.release.file).name
