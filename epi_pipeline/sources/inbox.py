"""The files in the inbox: what each one's name says, and which the user has accepted."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path, PurePosixPath

from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home

DATA_SUFFIXES = (".parquet", ".csv", ".txt", ".tsv", ".dbf", ".xlsx", ".gz", ".xz", ".zip")
_UNFINISHED_SUFFIXES = (".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp")

_OFFICIAL = re.compile(r"INFLUD(?:20)?(\d\d)", re.IGNORECASE)
# What browsers and file managers add to a second copy: "name (1)", "name - Copia".
_COPY_MARK = re.compile(r"(\s*\(\d+\)|\s+-\s+c[oó]p(y|ia))+$", re.IGNORECASE)
_DATES = [
    re.compile(rf"(?<!\d){pattern}(?!\d)")
    for pattern in (
        r"(?P<day>\d\d)[-_.](?P<month>\d\d)[-_.](?P<year>20\d\d)",
        r"(?P<year>20\d\d)[-_.](?P<month>\d\d)[-_.](?P<day>\d\d)",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d)(?P<month>\d\d)(?P<year>20\d\d)",
    )
]


def inbox_paths(home: Home) -> list[Path]:
    """The files in the inbox and its folders, less hidden ones and unfinished downloads."""
    return sorted(
        path
        for path in home.inbox.rglob("*")
        if path.is_file()
        and not path.name.lower().endswith(_UNFINISHED_SUFFIXES)
        and not any(part.startswith((".", "~$")) for part in path.relative_to(home.inbox).parts)
    )


def source_and_release(name: str) -> tuple[str, date | None]:
    """From a path inside the inbox: `INFLUD21-23-03-2026.csv` is INFLUD21's release of that day.

    That is a suggestion, which the records must bear out. It is the name less its extensions and
    its last date. Its folder is part of it, but for the Ministry's own dated names.
    """
    path = PurePosixPath(name)
    stem, released = _without_date(_COPY_MARK.sub("", without_suffixes(path.name)))
    if official := _OFFICIAL.fullmatch(stem):
        stem = f"INFLUD{official[1]}"
        if released:
            return stem, released
    return as_source_name(path.parent / (stem or "srag")), released


def without_suffixes(name: str) -> str:
    while name.lower().endswith(DATA_SUFFIXES) and "." in name[1:]:
        name = name.rpartition(".")[0]
    return name


def as_source_name(path: PurePosixPath) -> str:
    """The path as one word, which can be a partition's key."""
    return re.sub(r"\.{2,}|[^\w. -]", "_", "_".join(path.parts))


def accepted_hashes(home: Home) -> set[str]:
    if not home.accepted.exists():
        return set()
    return set(re.findall(r"^[0-9a-f]{64}", home.accepted.read_text(encoding="utf-8"), re.M))


def accept_release(home: Home, sha256: str, name: str) -> None:
    """Let a held-back release through. It is the content that is accepted, not the name."""
    listed = home.accepted.read_text(encoding="utf-8") if home.accepted.exists() else ""
    write_text(home.accepted, f"{listed}{sha256}  {' '.join(name.split())}\n")


def _without_date(stem: str) -> tuple[str, date | None]:
    for pattern in _DATES:
        # Matches may overlap, as in INFLUD2021-03-05-2022, so try each position from the right.
        for start in reversed(range(len(stem))):
            if found := pattern.match(stem, start):
                with suppress(ValueError):
                    released = date(int(found["year"]), int(found["month"]), int(found["day"]))
                    rest = stem[:start].rstrip("-_. ") + stem[found.end() :]
                    return rest.strip("-_. "), released
    return stem, None
