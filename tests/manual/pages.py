"""The pages of the manual, and the examples in them."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(language):
    return [
        pytest.param(code, id=f"{name_of(page)}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


def commands():
    """The arguments of each line that starts with `epi-pipeline` in a block of code."""
    found = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        code = re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S)
        code += re.findall(r"^    (.*)", text, re.M)
        for line in re.findall(r"^epi-pipeline ([^>\n]*)", "\n".join(code), re.M):
            found.add(tuple(shlex.split(line, comments=True)))
    return sorted(found)
