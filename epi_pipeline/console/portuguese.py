"""Putting a message into Portuguese as it is shown.

Messages are raised and stored in English. Each sentence is matched against the catalogue, and of
the ways to read it, the one that accounts for most of its characters wins. So a file's name may
hold a full stop, or words of a template.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from epi_pipeline.console.catalogue import SLOT, Template, templates

SENTENCE_END = re.compile(r"(?<=[.?]) ")
# A sentence is cut at every full stop in the names that it quotes, and this many pieces may rejoin.
_MOST_PIECES = 12
_NUMBER = re.compile(r"-?\d+(,\d{3})*(\.\d+)?(e[+-]\d+)?%?")
_MARKS = str.maketrans(",.", ".,")
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
# What follows the name of an unforeseen exception is a library's own wording, and no file's.
_EXCEPTION = re.compile(r"\B(Error|Exception)(: |$)")
_SEPARATORS = {"; ": "; ", ", ": ", ", " and ": " e ", " or ": " ou "}


class _Reading(NamedTuple):
    """`score` counts the characters of the English that templates account for."""

    score: int
    text: str


def in_portuguese(text: str) -> str:
    """The same message in Portuguese. A sentence that the catalogue lacks stays as it is."""
    return "\n".join(map(_line, text.split("\n")))


def _line(line: str) -> str:
    body = line.lstrip()
    pieces = SENTENCE_END.split(body)
    # The best reading of the first so many pieces: its score, and its sentences.
    best: list[tuple[int, list[str]]] = [(0, [])]
    for end, piece in enumerate(pieces, 1):
        ways = [(best[-1][0] - 1, [*best[-1][1], piece])]
        for start in reversed(range(max(end - _MOST_PIECES, 0), end)):
            if found := _sentence(" ".join(pieces[start:end])):
                ways.append((best[start][0] + found.score, [*best[start][1], found.text]))
        best.append(max(ways, key=lambda way: way[0]))
    return line.removesuffix(body) + " ".join(best[-1][1])


def _sentence(sentence: str) -> _Reading | None:
    words = sentence.removesuffix(".")
    found = _phrase(words)
    return found and _Reading(found.score, found.text + sentence[len(words) :])


@lru_cache(maxsize=4096)
def _phrase(text: str, terms: bool = False) -> _Reading | None:
    readings = (
        _filled(template, values)
        for template in templates(terms=terms)
        if template.anchor in text
        and text.startswith(template.literals[0])
        and text.endswith(template.literals[-1])
        for values in _values(template, 0, text[len(template.literals[0]) :])
    )
    return max(readings, key=lambda reading: reading.score, default=None)


def _values(template: Template, index: int, rest: str) -> Iterator[list[_Reading]]:
    """Each way in which the rest of a text fills the slots from that one on."""
    if index == len(template.slots):
        if not rest:
            yield []
        return
    literal = template.literals[index + 1]
    last = r"\Z" * (index + 1 == len(template.slots))
    for found in re.finditer(f"(?={re.escape(literal)}{last})", rest):
        end = found.start()
        if value := _value(template.slots[index], rest[:end]):
            for later in _values(template, index + 1, rest[end + len(literal) :]):
                yield [value, *later]


def _value(slot: str, text: str) -> _Reading | None:
    match slot.rstrip("0123456789"):
        case "n":
            return _Reading(0, text.translate(_MARKS)) if _NUMBER.fullmatch(text) else None
        case "date":
            return _Reading(0, _DATE.sub(r"\3/\2/\1", text)) if _DATE.fullmatch(text) else None
        case "text":
            return _phrase(text)
        case "cause":
            return _phrase(text) or _Reading(0, f'"{text}" (mensagem original)')
        case "term":
            return _phrase(text, True)
        case "list":
            return _list(text)
        case "file" if _EXCEPTION.search(text):
            return None
        case "file":
            return _Reading(0, re.sub(r"\([a-z ]+\)", lambda remark: _term(remark[0]).text, text))
        case "word" if " " in text or not text:
            return None
    return _Reading(0, text)


def _term(text: str) -> _Reading:
    return _phrase(text, True) or _Reading(0, text)


def _list(text: str) -> _Reading:
    whole = _term(text)
    separator = next((separator for separator in _SEPARATORS if separator in text), None)
    if separator is None:
        return whole
    items = [_list(item) for item in text.split(separator)]
    score = sum(item.score for item in items)
    if whole.score > score:
        return whole
    return _Reading(score, _SEPARATORS[separator].join(item.text for item in items))


def _filled(template: Template, values: list[_Reading]) -> _Reading:
    shown = {slot: value.text for slot, value in zip(template.slots, values, strict=True)}

    def fill(slot: re.Match[str]) -> str:
        name, one, several = slot.groups()
        return shown[name] if one is None else one if shown[name] == "1" else several

    score = sum(map(len, template.literals)) + sum(value.score for value in values)
    return _Reading(score, SLOT.sub(fill, template.portuguese))
