"""Dates as people and programs write them. The day is taken as written, in no time zone."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular.names import normalise

if TYPE_CHECKING:
    import pandas as pd

DateOrder = Literal["auto", "day_first", "month_first"]

_MONTH_NAMES = (
    "janeiro january enero", "fevereiro february febrero", "marco march marzo", "abril april",
    "maio may mayo", "junho june junio", "julho july julio", "agosto august",
    "setembro september septiembre", "outubro october octubre", "novembro november noviembre",
    "dezembro december diciembre",
)  # fmt: skip
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_TIME = re.compile(
    r"(?:T|,?\s+(?:às\s+|at\s+)?|:)\d{1,2}[:h]\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[+-]\d{2}(?::?\d{2})?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_WHOLE_NUMBER = re.compile(r"(\d{7,8})(?:[.,]0+|T?\d{6}Z?)?")
_SERIAL = re.compile(r"([3-6]\d{4})(?:[.,]\d+)?")
# R's day numbers, from 1997 to 2052. As a spreadsheet's, they would be before 1982.
_DAYS_SINCE_1970 = re.compile(r"([12]\d{4})(?:[.,]0+)?")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True)
class Readings:
    """What a text means with the day first and with the month first. None where it is no date."""

    day_first: date | None = None
    month_first: date | None = None
    ordered: bool = False  # Written as two numbers and a year, so that the order matters.

    @property
    def ambiguous(self) -> bool:
        return bool(self.day_first and self.month_first and self.day_first != self.month_first)

    @property
    def proves(self) -> DateOrder | None:
        """The order, if this is a date in only one."""
        if bool(self.day_first) == bool(self.month_first):
            return None
        return "day_first" if self.day_first else "month_first"


@lru_cache(maxsize=1 << 15)
def read_date(text: str) -> Readings:
    """ISO, numbers in either order, month names in three languages, or a day's serial number."""
    if len(text) > 60:
        return Readings()
    text = _TIME.sub("", text)
    if match := _NUMERIC.fullmatch(text):
        first, _, second, third = match.groups()
        return (
            _certain(_day(first, second, third))
            if len(first) > 2
            else _either(*match.group(1, 3, 4))
        )
    if match := _WHOLE_NUMBER.fullmatch(text):
        digits = match[1].zfill(8)
        if digits[:2] in ("19", "20") and (day := _day(digits[:4], digits[4:6], digits[6:])):
            return _certain(day)
        return _either(digits[:2], digits[2:4], digits[4:])
    if match := _SERIAL.fullmatch(text):
        return _certain(_SPREADSHEET_DAY_ZERO + timedelta(int(match[1])))
    if match := _DAYS_SINCE_1970.fullmatch(text):
        return _certain(date(1970, 1, 1) + timedelta(int(match[1])))
    return _certain(_with_month_name(text))


def looks_half_swapped(readings: Iterable[Readings]) -> bool:
    """Whether a spreadsheet set to the other order has been at these dates.

    It turns those that it can read into real dates, with day and month swapped, and leaves the
    others as text. So no real date is past the 12th, and all the text is.
    """
    dates = [reading for reading in readings if reading.day_first or reading.month_first]
    real = [r.day_first.day for r in dates if r.day_first and not r.ordered]
    texts = [reading for reading in dates if reading.ordered]
    return min(len(real), len(texts)) >= 3 and max(real) <= 12 and all(r.proves for r in texts)


def half_swapped(label: str, column: str) -> InputError:
    return InputError(
        f"{label} has been through a spreadsheet that swapped day and month in {column}: up to "
        "the 12th they are dates, and after it text. Use the original file."
    )


def parse_dates(
    texts: "pd.Series[str]",
    label: str,
    order: DateOrder = "auto",
    *,
    remedy: str = "Write the dates as 2021-03-31.",
) -> "pd.Series[pd.Timestamp]":
    """A text column, indexed by line, as dates. Missing stays missing; anything else is an error.

    With `auto`, the order of day and month is the one that the column proves. If it proves none
    and the order matters, the error ends in `remedy`, which should name the caller's option.
    """
    import pandas as pd

    first_lines = texts.dropna().drop_duplicates()
    readings = {text: read_date(text) for text in first_lines}
    if looks_half_swapped(readings.values()):
        raise half_swapped(label, str(texts.name))

    def refuse(text: str, problem: str) -> InputError:
        line = first_lines.index[first_lines == text][0]
        return InputError(f"{label}, line {line}: {texts.name} is {text[:40]!r}, {problem}")

    if order == "auto":
        order = next((proof for r in readings.values() if (proof := r.proves)), "auto")
    days = {}
    for text, reading in readings.items():
        if order == "auto" and reading.ambiguous:
            either = f"which may be {reading.day_first} or {reading.month_first}"
            raise refuse(text, f"{either}, and no other row tells which. {remedy}")
        day = reading.month_first if order == "month_first" else reading.day_first
        if day is None and reading.proves:
            other = order.replace("_", " ")
            raise refuse(text, f"but the dates are being read with the {other}. {remedy}")
        if day is None or not 1900 <= day.year <= 2100:
            raise refuse(text, "which is not a date. Write it as 2021-03-31.")
        days[text] = pd.Timestamp(day)
    return pd.to_datetime(texts.map(days)).astype("datetime64[us]")


def full_year(year: str) -> int:
    """Two digits are a year from 1969 to 2068."""
    return int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)


def _certain(day: date | None) -> Readings:
    return Readings(day, day)


def _either(first: str, second: str, year: str) -> Readings:
    return Readings(_day(year, second, first), _day(year, first, second), ordered=True)


def _day(year: str, month: str | int, day: str) -> date | None:
    try:
        return date(full_year(year), int(month), int(day))
    except ValueError:
        return None


def _with_month_name(text: str) -> date | None:
    words = re.findall(r"[a-z]+|[0-9]+", normalise(text))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isdigit()]
    if not months or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _day(year, months[-1], day)
