"""The rows of `inbox_files`, and the releases of each source that they list."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from epi_pipeline.sources.inbox import (
    DATA_SUFFIXES,
    accepted_hashes,
    inbox_paths,
    source_and_release,
)
from epi_pipeline.sources.releases import Release
from epi_pipeline.sources.srag import is_srag_file
from epi_pipeline.store.home import Home


def list_inbox(
    home: Home, sha256_of: Callable[[Path], str], in_use: Collection[str]
) -> list[dict[str, Any]]:
    """A row for each file. `in_use` names the files whose records are stored."""
    accepted, rows = accepted_hashes(home), []
    newest: dict[str, tuple[Any, dict[str, Any]]] = {}
    sources_in_use = {source_and_release(name)[0] for name in in_use}
    for path in inbox_paths(home):
        # A name that is not valid Unicode could be neither stored nor shown.
        name = path.relative_to(home.inbox).as_posix().encode(errors="replace").decode()
        source, released = source_and_release(name)
        sha256 = sha256_of(path)
        release = Release(name, released, path.stat().st_size, sha256, sha256 in accepted)
        # An emptied or garbled release must be refused, and not taken for a removal.
        expected = source in sources_in_use or re.fullmatch(r"INFLUD\d\d", source)
        is_data = path.suffix.lower() in DATA_SUFFIXES and path.suffix.lower() != ".txt"
        if name in in_use or (expected and is_data) or is_srag_file(path):
            rows.append(asdict(release) | {"source": source, "status": "superseded"})
            if source not in newest or release.rank > newest[source][0]:
                newest[source] = (release.rank, rows[-1])
        else:
            rows.append(asdict(release) | {"source": None, "status": "not_srag"})
    for _, row in newest.values():
        row["status"] = "ok"
    return rows


def releases_by_source(rows: Iterable[Mapping[str, Any]]) -> dict[str, list[Release]]:
    releases = defaultdict(list)
    for row in rows:
        if row["source"]:
            releases[row["source"]].append(
                Release(**{f.name: row[f.name] for f in fields(Release)})
            )
    return dict(sorted(releases.items()))
