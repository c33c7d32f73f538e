"""What one scan takes from a home's tables, for the steps and for the export to SaTScan."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import duckdb
import pandas as pd

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.coverage import Covered
from epi_pipeline.methods.variants import phases_from_variants
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import AgeGroup, Outcome, Period, Series
from epi_pipeline.settings.scan import ProspectiveOptions, SearchOptions
from epi_pipeline.store.parquet import Store
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables.reference import VARIANTS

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


@dataclass(frozen=True)
class ScanInput:
    """Counts by day and municipality, and those municipalities. With no `period` there are none.

    `left_out` counts the cases that no municipality with coordinates and people can take.
    """

    status: str
    period: Period | None = None
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: int | None = None


def phase_scans(store: Store, scratch: Path, settings: Settings) -> dict[str, PhaseScan]:
    """The scans by key, such as `phase_1.cases`. Without genomes, the settings give the phases."""
    options, phases = settings.scan, settings.phases
    if options.phases_from_variants and store.files(VARIANTS):
        with open_tables(store, scratch, [VARIANTS]) as connection:
            samples = connection.execute("FROM variants").df()
        phases = phases_from_variants(samples, options.phase_share) or phases
    search = SearchOptions(**{name: getattr(options, name) for name in SearchOptions.model_fields})
    return {
        f"{phase}.{outcome}": PhaseScan(
            phase, outcome, period, options.series, options.age_groups, search
        )
        for phase, period in phases.items()
        for outcome in options.outcomes
    }


def phase_input(connection: duckdb.DuckDBPyConnection, scan: PhaseScan) -> ScanInput:
    coverage = Incidence(connection).coverage
    covered = coverage.of(scan.period, scan.outcome, by_age=bool(scan.age_groups))
    return _load(connection, covered, scan.series, scan.outcome, scan.age_groups)


def recent_input(
    connection: duckdb.DuckDBPyConnection,
    series: Series,
    outcome: Outcome,
    options: ProspectiveOptions,
) -> ScanInput:
    """Up to `study_days` unbroken days that end on the last day, or the last complete one."""
    coverage, by_age = Incidence(connection).coverage, bool(options.age_groups)
    end = coverage.whole.end if coverage.whole else None
    if end and options.ends == "last_complete_day":
        complete = _last_complete_day(connection, series, outcome)
        end = complete and min(complete, end)
    if end is None:
        return ScanInput("outside_data")
    last_day = coverage.of(Period.of(end, end), outcome, by_age=by_age)
    if last_day.period is None:
        return ScanInput(last_day.status)
    known_from = max(s.start for s in coverage.stretches(outcome, by_age=by_age) if s.start <= end)
    period = Period.of(max(known_from, end - timedelta(options.study_days - 1)), end)
    own = options.baseline == "own_cases"
    return _load(connection, Covered(period, "ok"), series, outcome, options.age_groups, own)


def _last_complete_day(
    connection: duckdb.DuckDBPyConnection, series: Series, outcome: Outcome
) -> date | None:
    """That of the whole area. A series without a row there takes that of all SRAG."""
    row = connection.execute(
        "SELECT last_complete_date, last_complete_death_date FROM data_completeness "
        "WHERE place = $area AND series IN ($series, 'srag') ORDER BY series = $series DESC",
        {"area": BRAZIL, "series": series},
    ).fetchone()
    return row[outcome == "deaths"] if row else None


def _load(
    connection: duckdb.DuckDBPyConnection,
    covered: Covered,
    series: Series,
    outcome: Outcome,
    ages: tuple[AgeGroup, ...],
    own_baseline: bool = False,
) -> ScanInput:
    period, status = covered.period, covered.status
    if period is None:
        return ScanInput(status)
    incidence = Incidence(connection)
    places = (
        connection.execute(
            "SELECT municipality, name, uf, latitude, longitude FROM municipalities ORDER BY ALL"
        )
        .df()
        .set_index("municipality")
    )
    year = (period.start + timedelta(period.days // 2)).year
    places["population"], of_these_ages = _population(incidence, list(places.index), ages, year)
    places = places.dropna(subset=["latitude", "longitude", "population"]).query("population > 0")
    if places.empty:
        return ScanInput("no_population")
    counts = incidence.counts([BRAZIL, *places.index], series, outcome, period, ages)
    everywhere = counts.pop(BRAZIL).sum()
    if own_baseline and counts.to_numpy().any():
        places["at_risk"] = counts.sum()
    elif not of_these_ages:
        status = "all_ages_population"
    return ScanInput(status, period, counts, places, int(everywhere - counts.to_numpy().sum()))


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
