"""Writing a place's files into its release's folder, and never over what a person has changed."""

import hashlib
import json
from contextlib import suppress
from itertools import count
from pathlib import Path

import pandas as pd

from epi_pipeline.geography.names import plain
from epi_pipeline.geography.places import is_local
from epi_pipeline.report.front.rows import Front
from epi_pipeline.report.short.content import Figure, sheet_of
from epi_pipeline.report.short.figures import picture
from epi_pipeline.report.short.paper import Paper
from epi_pipeline.report.short.pdf import as_pdf
from epi_pipeline.report.short.word import as_docx
from epi_pipeline.settings import Settings
from epi_pipeline.store.atomic import replacing, write_text

# Each file's hash as it was written, by which an edit is told.
WRITTEN = ".written.json"
LONGEST_NAME = 40


def short_version(
    front: Front, outlines: pd.DataFrame, place: str, series: str, settings: Settings
) -> dict[str, bytes]:
    """The PDF, the Word file and the message, by their files' names."""
    sheet = sheet_of(front, place, series, settings.report.language)
    figures = [block for part in sheet.parts for block in part.blocks if isinstance(block, Figure)]
    pictures = {figure.name: picture(figure, sheet, front, outlines) for figure in figures}
    paper = Paper(sheet, pictures, settings.report.publisher, settings.simulated)
    lines = [*(text for _, text in paper.opening), "", *sheet.message, sheet.definition]
    name = plain(front.territory.names.get(place, "")) if is_local(place) else ""
    name = name[:LONGEST_NAME].replace("_", "-")
    stem = "-".join(
        filter(None, [place, name, series * (series != "srag"), "simulated" * settings.simulated])
    )
    return {
        f"{stem}.pdf": as_pdf(paper),
        f"{stem}.docx": as_docx(paper),
        f"{stem}.txt": "\n".join([*lines, ""]).encode(),
    }


def write_beside_edits(wanted: Path, content: bytes) -> Path:
    """Write there, or under the next free number if that file is no longer as it was written."""
    record, hashes = wanted.with_name(WRITTEN), {}
    with suppress(OSError, ValueError, TypeError):
        hashes = dict(json.loads(record.read_text("utf-8")))
    paths = (wanted.with_stem(wanted.stem + f" ({n})" * (n > 1)) for n in count(1))
    path = next(p for p in paths if not p.exists() or _hash_of(p) == hashes.get(p.name, ""))
    with replacing(path) as staged:
        staged.write_bytes(content)
    write_text(record, json.dumps(hashes | {path.name: _hash_of(path)}, indent=0))
    return path


def _hash_of(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:  # It may be open in Word, with changes that are not yet saved.
        return None
