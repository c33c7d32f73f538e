"""The language that epi.toml asks for. It is found even where the file is in error."""

import re
import tomllib
from pathlib import Path
from typing import Any

from epi_pipeline.settings.file import decode
from epi_pipeline.settings.report import Language

_SECTION = re.compile(r"\s*\[+\s*([^\]\s]*)")
_KEY = re.compile(r"\s*(?:(report)\s*\.\s*)?language\s*[=:]\W*(\w+)")


def language_asked(path: Path) -> Language | None:
    """By `language`, else by `report.language`, else by a `language` in the wrong section."""
    try:
        text = decode(path.read_bytes())
    except OSError:
        return None
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        values = _line_by_line(text)
    for section in (values, values.get("report"), *values.values()):
        # A value such as "pt-BR" is refused later, and its writer should understand why.
        named = str(section.get("language")).lower() if isinstance(section, dict) else ""
        if named.startswith(("pt", "port", "br")):
            return "pt"
        if named.startswith("en"):
            return "en"
    return None


def _line_by_line(text: str) -> dict[str, Any]:
    sections: dict[str, dict[str, str]] = {}
    title = ""
    for line in text.splitlines():
        if section := _SECTION.match(line):
            title = section[1]
        elif key := _KEY.match(line):
            sections[key[1] or title] = {"language": key[2]}
    return {**sections.pop("", {}), **sections}
