"""SaTScan's case, population and coordinates files, as people write them.

.cas   location  cases  date  [covariates]
.pop   location  year or date  population  [covariates]
.geo   location  latitude  longitude
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.settings.base import Period
from epi_pipeline.sources.tabular import read_text

# Location-days that a scan takes on. More than this comes from a mistyped date.
MOST_CELLS = 100_000_000

_FIELD = re.compile(r'"([^"]*)"|([^\s"]+)')
_DECIMAL_COMMAS = re.compile(r"\d,\d+\s+[-+]?\d+,\d")
_DATE = re.compile(r"(\d{1,4})(?:[-/.](\d{1,2}))?(?:[-/.](\d{1,4}))?")

# A location and the values of its covariates.
Stratum = tuple[str, ...]


@dataclass(frozen=True)
class SatscanData:
    """The counts and places that `scan_clusters` takes, and what the user should know of them."""

    counts: pd.DataFrame
    places: pd.DataFrame
    notes: tuple[str, ...] = ()


class _Line(NamedTuple):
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


class _Case(NamedTuple):
    line: _Line
    cases: int
    day: date


def read_satscan(
    cas: Path, pop: Path, geo: Path, start: date | None = None, end: date | None = None
) -> SatscanData:
    """The three files. The period defaults to that from the first case to the last."""
    places = _read_coordinates(geo)
    cases = _read_cases(cas)
    period = _period(cas, cases, start, end, len(places))
    people, changing = _read_population(pop, geo, set(places.index), period)
    columns = {place: column for column, place in enumerate(places.index)}
    counts = np.zeros((period.days, len(places)), np.int64)
    by_group: dict[Stratum, int] = defaultdict(int)
    for line, number, day in cases:
        stratum = line.stratum
        if stratum[0] not in columns:
            raise _no_coordinates(line, geo)
        if not people.get(stratum):
            raise _no_population(line, pop, people)
        counts[(day - period.start).days, columns[stratum[0]]] += number
        by_group[stratum[1:]] += number
    places = places.join(_standardise(people, by_group)).fillna(0.0)
    note = (
        f"{pop} has populations that change within the period. Each location gets its mean over "
        "the period, while SaTScan lets it change by the day, so the results can differ."
    )
    days = pd.date_range(period.start, period.end, name="date")
    return SatscanData(pd.DataFrame(counts, days, places.index), places, (note,) * changing)


def _lines(path: Path, layout: str) -> Iterator[_Line]:
    """The lines that hold data. The first may be a header."""
    first = True
    for number, text in enumerate(read_text(path).split("\n"), 1):
        if not (fields := _split(text)):
            continue
        line = _Line(path, number, fields)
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


def _read_coordinates(path: Path) -> pd.DataFrame:
    places: dict[str, tuple[float, float]] = {}
    for line in _lines(path, "the location, its latitude and its longitude"):
        if len(line.fields) > 3:
            raise line.fault("it has over three fields. Give the location, latitude and longitude.")
        point = (
            line.value(1, "a latitude in degrees", -90, 90),
            line.value(2, "a longitude in degrees", -180, 180),
        )
        if places.setdefault(line.fields[0], point) != point:
            raise line.fault(f"{line.fields[0]} already has other coordinates. Keep one line.")
    if not places:
        raise InputError(f"{path} has no locations. Give a line for each, with its coordinates.")
    return pd.DataFrame(list(places.values()), list(places), ["latitude", "longitude"])


def _read_cases(path: Path) -> list[_Case]:
    lines = list(_lines(path, "the location, the number of cases and the date"))
    parse = _date_parser(lines, 2)
    cases = []
    for line in lines:
        number, day = line.value(1, "a number of cases", 0, 1e14), parse(line.fields[2], False)
        if not number.is_integer():
            raise line.fault(f"{line.fields[1]!r} is not a whole number of cases. Correct it.")
        if day is None:
            raise line.fault(f"{line.fields[2]!r} is not a day. Write it as 2021/03/31.")
        if number:
            cases.append(_Case(line, int(number), day))
    return cases


def _period(
    path: Path, cases: list[_Case], start: date | None, end: date | None, places: int
) -> Period:
    if start and end and end < start:
        raise InputError(f"--to {end} is before --from {start}. Swap them.")
    for line, _, day in cases:
        if day < (start or day) or day > (end or day):
            side = f"starts on {start}" if day < (start or day) else f"ends on {end}"
            raise line.fault(
                f"{line.fields[2]} is outside the period, which {side}. "
                "Widen --from and --to, or remove the line."
            )
    if not cases and not (start and end):
        raise InputError(f"{path} has no cases to take the period from. Give --from and --to.")
    period = Period.of(start or min(c.day for c in cases), end or max(c.day for c in cases))
    if period.days * places > MOST_CELLS or period.days > 36_525:
        raise InputError(
            f"The period of {path}, {period}, is too long for {places:,} locations. Look for a "
            "mistyped year: --from and --to name the line of any case outside them."
        )
    return period


def _read_population(
    path: Path, geo: Path, places: set[str], period: Period
) -> tuple[dict[Stratum, float], bool]:
    """Each stratum's mean over the period, on a line between its dates; and whether any changes."""
    lines = list(_lines(path, "the location, the year and the population"))
    parse = _date_parser(lines, 1)
    censuses: dict[Stratum, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for line in lines:
        if line.fields[0] not in places:
            raise _no_coordinates(line, geo)
        if len(line.fields) != len(lines[0].fields):
            raise line.fault(f"it has not as many fields as line {lines[0].number}. Correct it.")
        if (day := parse(line.fields[1], True)) is None:
            raise line.fault(f"{line.fields[1]!r} is not a year or a date. Write it as 2021.")
        censuses[line.stratum][day.toordinal()] += line.value(2, "a population", 0, 1e15)
    days = np.arange(period.start.toordinal(), period.end.toordinal() + 1) + 0.5
    people, changing = {}, False
    for stratum, census in censuses.items():
        daily = np.interp(days, sorted(census), [census[day] for day in sorted(census)])
        changes = bool(np.ptp(daily))
        people[stratum] = float(daily.mean() if changes else daily[0])
        changing |= changes
    return people, changing


def _standardise(people: dict[Stratum, float], cases: dict[Stratum, int]) -> pd.DataFrame:
    """Population by location and, with covariates, its indirect standardisation as `at_risk`."""
    rows = pd.DataFrame({"place": [s[0] for s in people], "population": list(people.values())})
    if cases and any(len(stratum) > 1 for stratum in people):
        sizes: dict[Stratum, float] = defaultdict(float)
        for stratum, size in people.items():
            sizes[stratum[1:]] += size
        rows["at_risk"] = [n and n * cases[s[1:]] / sizes[s[1:]] for s, n in people.items()]
    return rows.groupby("place").sum()


def _date_parser(lines: list[_Line], column: int) -> Callable[[str, bool], date | None]:
    """Reads a day, or the middle of a year or month. The file's own dates settle their order."""
    year_last = [line for line in lines if re.match(r"\d\d?\D\d\d?\D\d{4}$", line.fields[column])]
    pairs = {tuple(map(int, re.split(r"\D", line.fields[column])[:2])) for line in year_last}
    day_first, month_first = (any(pair[i] > 12 for pair in pairs) for i in (0, 1))
    if not (day_first or month_first) and any(a != b for a, b in pairs):
        raise year_last[0].fault(
            f"{year_last[0].fields[column]} could start with the day or with the month. "
            "Write dates as 2021/03/31."
        )

    @cache
    def parse(text: str, vague: bool) -> date | None:
        parts = [p for p in match.groups() if p] if (match := _DATE.fullmatch(text)) else []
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


def _no_coordinates(line: _Line, geo: Path) -> InputError:
    return line.fault(
        f"{line.fields[0]} has no coordinates in {geo}. Add them, or remove the line."
    )


def _no_population(line: _Line, pop: Path, people: dict[Stratum, float]) -> InputError:
    if people and len(next(iter(people))) != len(line.stratum):
        return line.fault(f"it has not as many covariates as {pop}. Give both files the same.")
    return line.fault(
        f"{' '.join(line.stratum)} has cases, and zero or no population in {pop}. "
        "Give it a population, or remove its cases."
    )
