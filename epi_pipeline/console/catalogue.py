"""The English templates of the messages and their Portuguese, from the folder `pt`.

A template is one sentence, or a part of one, without its full stop. The name of a slot, less any
digit at its end, says what the slot holds and how it is shown:

    {n}       a number: 1,234.5 becomes 1.234,5. In the Portuguese, {n:caso|casos} agrees with it
    {date}    2021-03-31 becomes 31/03/2021
    {text}    another template
    {cause}   another template if one fits, else a library's own words, marked as such
    {term}    a template of terms.toml. Those are too short to be looked for anywhere else
    {list}    terms and names, between commas, semicolons, "and" and "or"
    {file}    names of files, kept but for a remark in brackets that is a term
    {word}    anything without a space, kept
    {unsaid}  anything, left out of the Portuguese

Any other slot holds the user's own text, which is kept.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

SLOT = re.compile(r"\{([a-z]+\d?)(?::([^{}|]*)\|([^{}|]*))?\}")
TERMS = "terms"


@dataclass(frozen=True)
class Template:
    """`literals` stand around and between the `slots`. `anchor` is the longest of them."""

    literals: tuple[str, ...]
    slots: tuple[str, ...]
    anchor: str
    portuguese: str

    @classmethod
    def of(cls, english: str, portuguese: str) -> "Template":
        parts = SLOT.split(english)
        literals = tuple(parts[::4])
        return cls(literals, tuple(parts[1::4]), max(literals, key=len), portuguese)


@cache
def pages() -> dict[str, dict[str, str]]:
    """The Portuguese of each English template, by the name of its file."""
    folder = files("epi_pipeline.console") / "pt"
    return {
        page.name.removesuffix(".toml"): tomllib.loads(page.read_text("utf-8"))
        for page in sorted(folder.iterdir(), key=lambda page: page.name)
        if page.name.endswith(".toml")
    }


@cache
def templates(*, terms: bool) -> list[Template]:
    """The terms, or all the others."""
    chosen = [page for name, page in pages().items() if (name == TERMS) == terms]
    return [Template.of(*entry) for page in chosen for entry in page.items()]
