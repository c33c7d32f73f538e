"""What one scan takes from a home's tables, for the steps and for the export to SaTScan."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, get_args

import duckdb
import pandas as pd

from epi_pipeline.counting.age_standard import people_by_age, standardised
from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.counting.periods import with_data
from epi_pipeline.counting.phases import found_phases
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.coverage import Coverage, Covered, Detail, Timeline
from epi_pipeline.methods.variants import phases_from_variants
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import AgeGroup, Outcome, Period, Series
from epi_pipeline.settings.scan import ProspectiveOptions, SearchOptions, Watched
from epi_pipeline.store.parquet import Store
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables.reference import VARIANTS

MOST_DAYS_BEHIND, MOST_DAYS_BEHIND_A_WARNING = 28, 7
# What expected counts follow. With `ages` it is the population, standardised where that can be.
_Baseline = Literal["population", "ages", "own_cases", "none"]
UNDER_60: set[AgeGroup] = {"0-4", "5-19", "20-59"}


@dataclass(frozen=True)
class PhaseScan:
    """All that defines the scan of one phase and outcome."""

    phase: str
    outcome: Outcome
    period: Period
    series: Series
    age_groups: tuple[AgeGroup, ...]
    search: SearchOptions
    adjust_age: bool = True


@dataclass(frozen=True)
class ScanInput:
    """Counts by day and municipality, and those municipalities. With no `period` there are none.

    `left_out` counts the cases that no municipality with coordinates and people can take.
    `age_strata` has the first age of each stratum, if the places' `at_risk` is standardised.
    """

    status: str
    period: Period | None = None
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: int | None = None
    age_strata: tuple[int, ...] = ()


def phase_scans(store: Store, scratch: Path, settings: Settings) -> dict[str, PhaseScan]:
    """The scans by key, such as `phase_1.cases`. Without genomes, the settings give the phases."""
    options, phases = settings.scan, settings.phases
    if options.phases_from_variants and store.files(VARIANTS):
        with open_tables(store, scratch, [VARIANTS]) as connection:
            samples = connection.execute("FROM variants").df()
        phases = phases_from_variants(samples, options.phase_share) or phases
    search = SearchOptions(**{name: getattr(options, name) for name in SearchOptions.model_fields})
    scanned = {name: (period, options.series, search) for name, period in phases.items()}
    # A found phase is a wave, which unadjusted would make clusters everywhere at its peak.
    adjust = options.adjust_time or "adjust_time" not in options.model_fields_set
    adjusted = search.model_copy(update={"adjust_time": adjust})
    for name, found in found_phases(store, settings).items():
        scanned.setdefault(name, (*found, adjusted))
    kept = with_data(store, {name: period for name, (period, *_) in scanned.items()})
    return {
        f"{phase}.{outcome}": PhaseScan(
            phase, outcome, period, series, options.age_groups, search, options.adjust_age
        )
        for phase, (period, series, search) in scanned.items()
        if phase in kept
        for outcome in options.outcomes
    }


def phase_input(connection: duckdb.DuckDBPyConnection, scan: PhaseScan) -> ScanInput:
    coverage, needs = Incidence(connection).coverage, _needs(scan.age_groups)
    found = [own.of(scan.period, scan.outcome, needs) for own in _town_timelines(coverage)]
    covered = _widest(coverage, found, scan.outcome, needs)
    baseline: _Baseline = "ages" if scan.adjust_age else "population"
    baseline = "none" if scan.search.model == "permutation" else baseline
    return _load(connection, covered, scan.series, scan.outcome, scan.age_groups, baseline)


def recent_input(
    connection: duckdb.DuckDBPyConnection,
    watched: Watched,
    outcome: Outcome,
    options: ProspectiveOptions,
) -> ScanInput:
    """The input of a plain prospective scan."""
    series, ages = series_and_ages(watched, options)
    covered = recent_period(connection, Incidence(connection).coverage, watched, outcome, options)
    baseline: _Baseline = "own_cases" if options.baseline == "own_cases" else "population"
    baseline = "ages" if baseline == "population" and options.adjust_age else baseline
    baseline = "none" if options.model == "permutation" else baseline
    return _load(connection, covered, series, outcome, ages, baseline)


def series_and_ages(
    watched: Watched, options: ProspectiveOptions
) -> tuple[Series, tuple[AgeGroup, ...]]:
    return ("srag", ("0-4",)) if watched == "under_5" else (watched, options.age_groups)


def recent_period(
    connection: duckdb.DuckDBPyConnection,
    coverage: Coverage,
    watched: Watched,
    outcome: Outcome,
    options: ProspectiveOptions,
) -> Covered:
    """Up to `study_days` unbroken days that end on the last day, or the last complete one."""
    series, ages = series_and_ages(watched, options)
    needs = _needs(ages)
    if coverage.whole is None:
        return Covered(None, "outside_data")
    # A place whose files ended long ago is left out, and does not hold the others back.
    behind = MOST_DAYS_BEHIND_A_WARNING if options.is_warning else MOST_DAYS_BEHIND
    current = coverage.whole.end - timedelta(behind)
    towns = [t for t in coverage.parts if (own := coverage.at(t).whole) and own.end >= current]
    timelines = {coverage.at(town) for town in towns}
    end = min((own.whole.end for own in timelines if own.whole), default=None)
    if end and options.ends == "last_complete_day":
        complete = _last_complete_day(connection, coverage, towns, series, outcome)
        end = complete and min(complete, end)
    if end is None:
        return Covered(None, "outside_data")
    found = []
    for timeline in timelines:
        last_day = timeline.of(Period.of(end, end), outcome, needs)
        if last_day.period:
            since = max(s.start for s in timeline.stretches(outcome, needs) if s.start <= end)
            period = Period.of(max(since, end - timedelta(options.study_days - 1)), end)
            last_day = Covered(period, "ok")
        found.append(last_day)
    return _widest(coverage, found, outcome, needs)


def covered_places(
    connection: duckdb.DuckDBPyConnection,
    coverage: Coverage,
    period: Period,
    outcome: Outcome,
    ages: tuple[AgeGroup, ...],
) -> tuple[pd.DataFrame, bool]:
    """The municipalities with coordinates that are covered on all those days, and if any is not."""
    places = (
        connection.execute(
            "SELECT municipality, name, uf, latitude, longitude FROM municipalities ORDER BY ALL"
        )
        .df()
        .set_index("municipality")
    )
    towns = _covered_towns(coverage, period, outcome, _needs(ages))
    return places.loc[towns].dropna(subset=["latitude", "longitude"]), len(towns) < len(places)


def _needs(ages: tuple[AgeGroup, ...]) -> Detail | None:
    return "ages" if ages else None


def _town_timelines(coverage: Coverage) -> set[Timeline]:
    return {coverage.at(town) for town in coverage.parts}


def _covered_towns(
    coverage: Coverage, period: Period, outcome: Outcome, needs: Detail | None
) -> list[str]:
    whole = {t for t in _town_timelines(coverage) if t.of(period, outcome, needs).status == "ok"}
    return [town for town in coverage.parts if coverage.at(town) in whole]


def _widest(
    coverage: Coverage, found: list[Covered], outcome: Outcome, needs: Detail | None
) -> Covered:
    """Of the periods that some municipalities allow, the one with the most municipality-days."""

    def size(covered: Covered) -> tuple[int, bool, str]:
        period = covered.period
        cells = period.days * len(_covered_towns(coverage, period, outcome, needs)) if period else 0
        return cells, covered.status != "outside_data", str(covered)

    return max(set(found), key=size, default=Covered(None, "outside_data"))


def _last_complete_day(
    connection: duckdb.DuckDBPyConnection,
    coverage: Coverage,
    towns: list[str],
    series: Series,
    outcome: Outcome,
) -> date | None:
    """The earliest among the widest places that those municipalities make up.

    A series without a row there takes that of all SRAG.
    """
    left, places = set(towns), []
    for place, members in coverage.members.items():
        if left.issuperset(members):
            places.append(place)
            left -= set(members)
    column = "last_complete_death_date" if outcome == "deaths" else "last_complete_date"
    day: date | None = connection.execute(
        f"""
        SELECT min(day) FROM (
            SELECT first({column} ORDER BY series = $series DESC) AS day FROM data_completeness
            WHERE place IN (SELECT unnest($places::TEXT[])) AND series IN ($series, 'srag')
            GROUP BY place
        )
        """,
        {"places": places, "series": series},
    ).fetchall()[0][0]
    return day


def _load(
    connection: duckdb.DuckDBPyConnection,
    covered: Covered,
    series: Series,
    outcome: Outcome,
    ages: tuple[AgeGroup, ...],
    baseline: _Baseline,
) -> ScanInput:
    period, status = covered.period, covered.status
    if period is None:
        return ScanInput(status)
    incidence = Incidence(connection)
    places, partial = covered_places(connection, incidence.coverage, period, outcome, ages)
    status = "partial_coverage" if partial else status
    year = (period.start + timedelta(period.days // 2)).year
    everyone = incidence.population(list(places.index), year=year)
    people = people_by_age(connection, everyone[everyone > 0], year, ages)
    places["population"], of_these_ages = _population(incidence, list(places.index), ages, year)
    if people is not None and (not of_these_ages or places["population"].isna().all()):
        places["population"], of_these_ages = people.sum(axis=1), True
    if baseline != "none":
        places = places[places["population"] > 0]
    if places.empty:
        return ScanInput("no_population")
    counts = incidence.counts([BRAZIL, *places.index], series, outcome, period, ages)
    left_out = int(counts.pop(BRAZIL).sum() - counts.to_numpy().sum())
    strata: tuple[int, ...] = ()
    if baseline == "own_cases" and counts.to_numpy().any():
        places["at_risk"] = counts.sum()
    elif baseline != "none" and not of_these_ages:
        status = "all_ages_population"
    elif baseline == "ages" and people is not None:
        cases = {
            group: incidence.counts(list(places.index), series, outcome, period, [group])
            .to_numpy()
            .sum()
            for group in ages or get_args(AgeGroup)
        }
        if (at_risk := standardised(people.loc[places.index], cases)) is not None:
            places["at_risk"], strata = at_risk, tuple(map(int, people.columns))
    return ScanInput(status, period, counts, places, left_out, strata)


def _population(
    incidence: Incidence, places: list[str], ages: tuple[AgeGroup, ...], year: int
) -> tuple["pd.Series[float]", bool]:
    """The population at risk, and whether it is really that of those ages."""
    wanted = set(ages) - {"unknown"}
    everyone = incidence.population(places, year=year)
    if not ages or wanted == UNDER_60 | {"60+"}:
        return everyone, True
    elderly = incidence.population(places, "population_60_plus", year=year)
    if wanted == {"60+"}:
        return elderly, True
    if wanted == UNDER_60 and elderly.notna().all():
        return everyone - elderly, True
    return everyone, False
