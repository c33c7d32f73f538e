"""SaTScan's case, population and coordinates files, as people write them.

The permutation model has no population file.

.cas   location  cases  date  [covariates]
.pop   location  year, date or `unspecified`  population  [covariates]
.geo   location  latitude  longitude
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.errors import InputError
from epi_pipeline.settings.base import Period
from epi_pipeline.sources.satscan_lines import Line, Stratum, date_parser, read_lines

# Location-days that a scan takes on. More than this comes from a mistyped date.
MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class SatscanData:
    """The counts and places that `scan_clusters` takes, and what the user should know of them.

    Without a population file, `strata` has the counts of each set of covariates, if there are any.
    """

    counts: pd.DataFrame
    places: pd.DataFrame
    notes: tuple[str, ...] = ()
    strata: tuple[pd.DataFrame, ...] = ()


class _Cases(NamedTuple):
    """The lines that have cases, as arrays of positions in `strata` and `days` and of counts.

    Each stratum and each way to write a day comes with the first line that has it.
    """

    strata: list[Line]
    days: list[tuple[date, Line]]
    stratum: NDArray[np.int64]
    day: NDArray[np.int64]
    number: NDArray[np.int64]


def read_satscan(
    cas: Path, pop: Path | None, geo: Path, start: date | None = None, end: date | None = None
) -> SatscanData:
    """The files. The period defaults to that from the first case to the last."""
    places = _read_coordinates(geo)
    cases = _read_cases(cas)
    period = _period(cas, cases.days, start, end, len(places))
    columns = places.index.get_indexer(pd.Index([line.fields[0] for line in cases.strata]))
    if (columns < 0).any():
        raise _no_coordinates(cases.strata[columns.argmin()], geo)
    rows = np.array([(day - period.start).days for day, _ in cases.days], np.int64)
    days = pd.date_range(period.start, period.end, name="date")

    def counted(chosen: NDArray[np.bool_] | slice) -> pd.DataFrame:
        counts = np.zeros((period.days, len(places)), np.int64)
        cells = rows[cases.day[chosen]], columns[cases.stratum[chosen]]
        np.add.at(counts, cells, cases.number[chosen])
        return pd.DataFrame(counts, days, places.index)

    if pop is None:
        groups = _covariate_groups(cases.strata, period.days * len(places))[cases.stratum]
        strata = [counted(groups == group) for group in np.unique(groups) if groups.any()]
        return SatscanData(counted(slice(None)), places, strata=tuple(strata))
    people, changing = _read_population(pop, geo, set(places.index), period)
    by_group: dict[Stratum, int] = defaultdict(int)
    for line, total in zip(cases.strata, np.bincount(cases.stratum, cases.number), strict=True):
        if not people.get(line.stratum):
            raise _no_population(line, pop, people)
        by_group[line.stratum[1:]] += int(total)
    note = (
        f"{pop} has populations that change within the period. Each location gets its mean over "
        "the period, while SaTScan lets it change by the day, so the results can differ."
    )
    peopled = places.join(_standardise(people, by_group)).fillna(0.0)
    return SatscanData(counted(slice(None)), peopled, (note,) * changing)


def _covariate_groups(strata: list[Line], cells: int) -> NDArray[np.int64]:
    """For each of those lines, the number of its set of covariates."""
    numbers: dict[Stratum, int] = {}
    for line in strata:
        if len(line.fields) != len(strata[0].fields):
            raise line.fault(f"it has not as many fields as line {strata[0].number}. Correct it.")
        if numbers.setdefault(line.stratum[1:], len(numbers)) * cells > MOST_CELLS:
            raise line.fault(
                f"the fields after the date are covariates, and their {len(numbers):,} sets of "
                "values are too many for so many days and locations. Group or remove them."
            )
    return np.array([numbers[line.stratum[1:]] for line in strata], np.int64)


def _read_coordinates(path: Path) -> pd.DataFrame:
    places: dict[str, tuple[float, float]] = {}
    for line in read_lines(path, "the location, its latitude and its longitude"):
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


def _read_cases(path: Path) -> _Cases:
    numbers: dict[str, int] = {}
    strata: dict[Stratum, tuple[int, Line]] = {}
    written: dict[str, tuple[int, Line]] = {}
    values: list[int] = []
    for line in read_lines(path, "the location, the number of cases and the date"):
        count, day = line.fields[1:3]
        if count not in numbers:
            if not (number := line.value(1, "a number of cases", 0, 1e12)).is_integer():
                raise line.fault(f"{count!r} is not a whole number of cases. Correct it.")
            numbers[count] = int(number)
        if numbers[count]:
            values += (
                strata.setdefault(line.stratum, (len(strata), line))[0],
                written.setdefault(day, (len(written), line))[0],
                numbers[count],
            )
    parse, days = date_parser([line for _, line in written.values()], 2), []
    for text, (_, line) in written.items():
        if (parsed := parse(text, False)) is None:
            raise line.fault(f"{text!r} is not a day. Write it as 2021/03/31.")
        days.append((parsed, line))
    arrays = np.array(values, np.int64).reshape(-1, 3).T
    return _Cases([line for _, line in strata.values()], days, *arrays)


def _period(
    path: Path, days: list[tuple[date, Line]], start: date | None, end: date | None, places: int
) -> Period:
    if start and end and end < start:
        raise InputError(f"--to {end} is before --from {start}. Swap them.")
    for day, line in days:
        if day < (start or day) or day > (end or day):
            side = f"starts on {start}" if day < (start or day) else f"ends on {end}"
            raise line.fault(
                f"{line.fields[2]} is outside the period, which {side}. "
                "Widen --from and --to, or remove the line."
            )
    if not days and not (start and end):
        raise InputError(f"{path} has no cases to take the period from. Give --from and --to.")
    period = Period.of(start or min(d for d, _ in days), end or max(d for d, _ in days))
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
    lines = list(read_lines(path, "the location, the year and the population"))
    parse = date_parser(lines, 1)
    censuses: dict[Stratum, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for line in lines:
        if line.fields[0] not in places:
            raise _no_coordinates(line, geo)
        if len(line.fields) != len(lines[0].fields):
            raise line.fault(f"it has not as many fields as line {lines[0].number}. Correct it.")
        undated = line.fields[1].lower() == "unspecified"
        if (day := period.start if undated else parse(line.fields[1], True)) is None:
            raise line.fault(f"{line.fields[1]!r} is not a year or a date. Write it as 2021.")
        censuses[line.stratum][day.toordinal()] += line.value(2, "a population", 0, 1e15)
    days = np.arange(period.start.toordinal(), period.end.toordinal() + 1) + 0.5
    people, changing = {}, False
    for stratum, census in censuses.items():
        if len(census) == 1:
            (people[stratum],) = census.values()
            continue
        daily = np.interp(days, sorted(census), [census[day] for day in sorted(census)])
        people[stratum] = float(daily.mean() if np.ptp(daily) else daily[0])
        changing |= bool(np.ptp(daily))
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


def _no_coordinates(line: Line, geo: Path) -> InputError:
    return line.fault(
        f"{line.fields[0]} has no coordinates in {geo}. Add them, or remove the line."
    )


def _no_population(line: Line, pop: Path, people: dict[Stratum, float]) -> InputError:
    if people and len(next(iter(people))) != len(line.stratum):
        return line.fault(f"it has not as many covariates as {pop}. Give both files the same.")
    return line.fault(
        f"{' '.join(line.stratum)} has cases, and zero or no population in {pop}. "
        "Give it a population, or remove its cases."
    )
