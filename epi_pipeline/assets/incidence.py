"""From clean records to daily counts, and the days for which those are known."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.cases import daily_incidence_sql, definition_gaps, overlap_warnings
from epi_pipeline.counting.source_spans import source_spans
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import check, table_asset
from epi_pipeline.settings.base import Period
from epi_pipeline.store.parquet import ROWS_PER_CHUNK
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, DATA_COVERAGE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.reference import MUNICIPALITIES

CASE_SETTINGS = ["cases", "area", "as_of"]

# One state's export also holds a few residents of the others, at a far lower rate than this.
LEAST_RELATIVE_RATE = 0.02


@check(DAILY_INCIDENCE)
def data_covers_the_area(build: Build) -> str | None:
    """Every state of the study area has cases, at a rate that is not a mere trace."""
    rates = build.query(
        """
        SELECT uf, coalesce(cases, 0) / population AS rate
        FROM (SELECT uf, sum(population) AS population FROM municipalities GROUP BY uf)
        LEFT JOIN (SELECT uf, sum(cases) AS cases FROM daily_incidence GROUP BY uf) USING (uf)
        ORDER BY uf
        """
    ).set_index("uf")["rate"]
    absent = rates <= LEAST_RELATIVE_RATE * rates.max()
    if absent.all():
        return "The data has no case in the study area."
    if not absent.any():
        return None
    covered = ", ".join(f'"{uf}"' for uf in rates.index[~absent])
    return (
        f"The data has almost no cases in {', '.join(rates.index[absent])}, whose populations "
        f"then distort rates and clusters. If it is meant to, set area = [{covered}] in epi.toml."
    )


@check(DAILY_INCIDENCE)
def sources_do_not_overlap(build: Build) -> str | None:
    """No two sources hold the same days and places without NU_NOTIFIC to match records by."""
    return " ".join(overlap_warnings(build.connection))


@check(DAILY_INCIDENCE)
def sources_suit_the_case_definition(build: Build) -> str | None:
    """Every source has the columns that the case definition and the as-of date need."""
    gaps = definition_gaps(build.connection, build.settings.cases, build.settings.as_of)
    return " ".join(gap.sentence for gap in gaps)


def _days_with_records(build: Build) -> Period | None:
    query = "SELECT min(onset_date), max(greatest(onset_date, death_date)) FROM srag_cases"
    first, last = build.connection.execute(query).fetchall()[0]
    return Period.of(first, last) if first else None


@table_asset(
    DAILY_INCIDENCE,
    needs=[SRAG_CASES, MUNICIPALITIES],
    settings=CASE_SETTINGS,
    months=_days_with_records,
    checks=[data_covers_the_area, sources_do_not_overlap, sources_suit_the_case_definition],
)
def daily_incidence(build: Build) -> Iterator[pa.RecordBatch]:
    """Counts cases by day of onset and deaths by day of death, under the case definition."""
    settings = build.settings
    query = daily_incidence_sql(settings.cases, settings.area, settings.as_of)
    yield from build.connection.sql(query).to_arrow_reader(ROWS_PER_CHUNK)


@check(DATA_COVERAGE)
def no_period_is_missing(build: Build) -> str | None:
    """The sources follow each other without a gap."""
    stretches = build.incidence.coverage.stretches()
    return " ".join(
        f"No source covers the days between {before.end} and {after.start}."
        for before, after in pairwise(stretches)
    )


@check(DATA_COVERAGE)
def concurrent_sources_record_the_same(build: Build) -> str | None:
    """Where one source has deaths or ages, so has every other source of the same days."""
    pairs = build.connection.execute(
        """
        SELECT a.source, IF(b.has_deaths > a.has_deaths, 'dated deaths', 'ages'), b.source
        FROM data_coverage a JOIN data_coverage b
            ON a.first_onset <= b.last_onset AND b.first_onset <= a.last_onset
        WHERE b.has_deaths > a.has_deaths OR b.has_ages > a.has_ages ORDER BY ALL
        """
    ).fetchall()
    return " ".join(
        f"{lacking} has no {what} and {other} has, so those counts are too low on shared days."
        for lacking, what, other in pairs
    )


@table_asset(
    DATA_COVERAGE,
    needs=[SRAG_CASES],
    settings=CASE_SETTINGS,
    checks=[no_period_is_missing, concurrent_sources_record_the_same],
)
def data_coverage(build: Build) -> pd.DataFrame:
    """Finds each source's first and last day, and whether it has deaths, ages and entry dates."""
    settings = build.settings
    return source_spans(build.connection, settings.cases, settings.area, settings.as_of)
