"""The lines, fields and dates of a SaTScan input file. A fault names its line."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import read_text
from epi_pipeline.sources.tabular.dates import full_year

_FIELD = re.compile(r'"([^"]*)"|([^\s"]+)')
_DECIMAL_COMMAS = re.compile(r"\d,\d+\s+[-+]?\d+,\d")
_DATE = re.compile(r"(\d{1,4})(?:[-/.*](\d{1,2}))?(?:[-/.*](\d{1,4}))?")
_SHORT_DATE = re.compile(r"\d\d?(?:[-/.*]\d\d?){0,2}")

# A location and the values of its covariates.
Stratum = tuple[str, ...]


class Line(NamedTuple):
    path: Path
    number: int
    fields: list[str]

    @property
    def stratum(self) -> Stratum:
        return (self.fields[0], *self.fields[3:])

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def value(self, column: int, meaning: str, low: float, high: float) -> float:
        text = self.fields[column]
        try:
            # A decimal comma is taken only where it cannot be a thousands separator.
            number = float(text.replace(",", ".") if low < 0 else text)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            bounds = f"from {low:g} to {high:g}" if low < 0 else "of zero or more"
            raise self.fault(f"{text!r} is not {meaning}. Give a plain number {bounds}.")
        return number


def read_lines(path: Path, layout: str) -> Iterator[Line]:
    """The lines that hold data. The first may be a header."""
    first = True
    for number, text in enumerate(read_text(path).split("\n"), 1):
        if not (fields := _split(text)):
            continue
        line = Line(path, number, fields)
        if len(fields) < 3:
            raise line.fault(f"{text.strip()[:60]!r} lacks a field. Give {layout}.")
        is_header = first and all(re.match(r"[^\W\d_]{3}|[xyn]$", f, re.I) for f in fields[1:3])
        if not is_header or {f.lower() for f in fields[1:3]} & {"nan", "null", "none"}:
            yield line
        first = False


def _split(text: str) -> list[str]:
    """Fields apart by semicolons, tabs or spaces, or by commas where those are no decimal marks."""
    if ";" in text:
        return _split_at(text, ";")
    if text.count(",") >= 2 and not _DECIMAL_COMMAS.search(text):
        return _split_at(text, ",")
    if "\t" in text and len(fields := [field for field in _split_at(text, "\t") if field]) >= 3:
        return fields
    return [a or b for a, b in _FIELD.findall(text)] if '"' in text else text.split()


def _split_at(text: str, mark: str) -> list[str]:
    text = text.rstrip(mark + " \t")
    return [field.strip(' \t"') for field in text.split(mark)] if text else []


def date_parser(lines: list[Line], column: int) -> Callable[[str, bool], date | None]:
    """Reads a day, or the middle of a year or month. The file's own dates settle their order."""
    in_full = _year_completer(lines, column)
    year_last = [
        line for line in lines if re.match(r"\d\d?\D\d\d?\D\d{4}$", in_full(line.fields[column]))
    ]
    pairs = {tuple(map(int, re.split(r"\D", line.fields[column])[:2])) for line in year_last}
    day_first, month_first = (any(pair[i] > 12 for pair in pairs) for i in (0, 1))
    if not (day_first or month_first) and any(a != b for a, b in pairs):
        raise year_last[0].fault(
            f"{year_last[0].fields[column]} could start with the day or with the month. "
            "Write dates as 2021/03/31."
        )

    @cache
    def parse(text: str, vague: bool) -> date | None:
        parts = (
            [p for p in match.groups() if p] if (match := _DATE.fullmatch(in_full(text))) else []
        )
        if parts and len(parts[0]) != 4:
            parts = [parts[-1], *(parts[:-1] if month_first else parts[-2::-1])]
        if not parts or len(parts[0]) != 4 or (len(parts) < 3 and not vague):
            return None
        middle = {1: ["7", "2"], 2: ["15"], 3: []}[len(parts)]
        try:
            return date(*map(int, parts + middle))
        except ValueError:
            return None

    return parse


def _year_completer(lines: list[Line], column: int) -> Callable[[str], str]:
    """Gives a date its century, in a file where no year has four digits.

    The year is at the end that always has two digits and, if both have, that varies less.
    """
    texts = {line.fields[column]: line for line in reversed(lines)}
    short = [re.split(r"\D", text) for text in texts if _SHORT_DATE.fullmatch(text)]
    if not short or any(re.search(r"\d{4}", text) for text in texts):
        return str
    ends = {at: {parts[at] for parts in short} for at in (0, -1)}
    years = {at: len(seen) for at, seen in ends.items() if all(len(year) == 2 for year in seen)}
    # A number that no day or month can be is the year.
    years = {at: n for at, n in years.items() if not 0 < int(max(ends[at])) <= 31} or years
    if not years:
        return str
    if len(years) == 2 and years[0] == years[-1] and any(p[0] != p[-1] for p in short):
        text = next(text for text in texts if _SHORT_DATE.fullmatch(text))
        raise texts[text].fault(f"{text} could start or end with the year. Write it as 2021/03/31.")
    at = min(years, key=years.__getitem__)

    def in_full(text: str) -> str:
        if not _SHORT_DATE.fullmatch(text):
            return text
        parts = re.split(r"\D", text)
        parts[at] = str(full_year(parts[at]))
        return "/".join(parts)

    return in_full
