"""Numbers with a decimal point or comma, and with or without thousands separators."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from epi_pipeline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

DecimalMark = Literal[".", ","]
MARKS: tuple[DecimalMark, ...] = (".", ",")

_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,2}})?"
    )
    for mark, other in (".,", ",.")
}
# What arithmetic in floats leaves on a whole number, as in 16007.000000000002.
_FLOAT_NOISE = 1e-7
_PLAIN = str.maketrans("−–\xa0\u202f\u2009’", "--   '")


def read_number(text: str, mark: DecimalMark) -> float | None:
    """What a text means if that is the decimal mark. None if it is then no number."""
    text = text.translate(_PLAIN).removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if len(text) > 60 or not _PATTERNS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^0-9eE+{mark}-]", "", text).replace(",", "."))


def proven_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of the first text that is a number with only one of the two."""
    for text in texts:
        marks = [mark for mark in MARKS if read_number(text, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def parse_numbers(
    texts: "pd.Series[str]",
    label: str,
    decimal: DecimalMark | None = None,
    *,
    whole: bool = False,
    likely: DecimalMark | None = None,
    remedy: str = "Write the numbers without thousands separators.",
) -> "pd.Series[float]":
    """A text column, indexed by line, as floats. Missing stays missing; anything else is an error.

    Unless given, the decimal mark is the one that the column proves; else, for `whole` numbers, the
    only one that makes them whole; else `likely`. If 1.234 is then still in doubt, it is an error.
    """
    first_lines = texts.dropna().drop_duplicates()
    distinct = first_lines.tolist()

    def refuse(text: str, problem: str) -> InputError:
        line = first_lines.index[distinct.index(text)]
        return InputError(f"{label}, line {line}: {texts.name} is {text[:40]!r}, {problem}")

    decimal = decimal or proven_mark(distinct)
    if decimal is None and whole:
        decimal = _mark_of_whole_numbers(distinct)
    decimal = decimal or likely
    numbers = {}
    for text in distinct:
        point, comma = (read_number(text, mark) for mark in MARKS)
        if decimal is None and point != comma:
            raise refuse(text, f"which may be {point:g} or {comma:g}. {remedy}")
        number = comma if decimal == "," else point
        if number is None and point != comma:
            raise refuse(text, f"but the decimal mark is {decimal!r} in other rows. Use only one.")
        if whole and number and abs(number - round(number)) < _FLOAT_NOISE:
            number = float(round(number))
        if number is None or (whole and not (number.is_integer() and abs(number) < 2**53)):
            raise refuse(text, f"which is not a {'whole ' * whole}number. Correct it.")
        numbers[text] = number
    return texts.map(numbers).astype(float)


def _mark_of_whole_numbers(texts: list[str]) -> DecimalMark | None:
    fitting = [
        mark for mark in MARKS if all((read_number(t, mark) or 0.0).is_integer() for t in texts)
    ]
    if len(fitting) == 1:
        return fitting[0]
    # Beside a bare 950, 1.000 is a thousand: fixed decimals would have given 950.000.
    marked = [mark for mark in MARKS if any(mark in text for text in texts)]
    if len(marked) == 1 and any(marked[0] not in text for text in texts):
        return "," if marked == ["."] else "."
    return None
