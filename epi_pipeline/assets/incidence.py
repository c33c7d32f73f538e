"""From clean records to daily counts, and the days for which those are known."""

from collections.abc import Iterator

import pyarrow as pa

from epi_pipeline.counting.cases import daily_incidence_sql, record_counts_sql
from epi_pipeline.counting.coverage import in_words, town_names
from epi_pipeline.counting.shortfalls import LEFT_OUT, missing_periods, strays, uncovered_area
from epi_pipeline.counting.warnings import definition_gaps, overlap_warnings
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.settings.base import Period
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.store.parquet import ROWS_PER_CHUNK
from epi_pipeline.tables.bookkeeping import INBOX_FILES
from epi_pipeline.tables.incidence import (
    DAILY_INCIDENCE,
    DATA_COVERAGE,
    PLACE_COVERAGE,
    RECORD_COUNTS,
)
from epi_pipeline.tables.ingest import INGEST_REPORT, REJECTED_ROWS, SRAG_CASES
from epi_pipeline.tables.reference import MUNICIPALITIES

CASE_SETTINGS = ["cases", "area", "as_of"]
RECORDS = (SRAG_CASES, REJECTED_ROWS, INGEST_REPORT, MUNICIPALITIES)


@check(DAILY_INCIDENCE, blocking=True)
def every_row_is_accounted_for(build: Build) -> str | None:
    """A source's rows read equal those counted, rejected, repeated, or outside the definition or
    the area. Those counted equal the cases in the table."""
    fates = record_counts_sql(build.settings.cases, build.settings.as_of)
    return offenders(
        build,
        f"""
        WITH fates AS MATERIALIZED ({fates})
        SELECT source, rows_read AS expected,
            (SELECT sum(records) FROM fates WHERE source = r.source) AS found
        FROM ingest_report r WHERE status = 'ok' AND expected IS DISTINCT FROM found
        UNION ALL
        SELECT * FROM (
            SELECT 'all', (SELECT coalesce(sum(records), 0) FROM fates WHERE fate = 'counted') AS a,
                (SELECT coalesce(sum(cases), 0) FROM daily_incidence) AS b
        ) WHERE a <> b
        """,
    )


@check(DAILY_INCIDENCE)
def data_covers_the_area(build: Build) -> str | None:
    """The files speak for every municipality of the study area."""
    return uncovered_area(build.connection, build.incidence.coverage)


@check(DAILY_INCIDENCE)
def every_case_lies_in_the_coverage(build: Build) -> str | None:
    """No case lies in a place or on a day that the files do not speak for."""
    return strays(build.connection)


@check(DAILY_INCIDENCE)
def no_record_is_only_in_an_unused_file(build: Build) -> str | None:
    """Every record of a superseded file is also in a file in use."""
    rows = build.connection.execute(LEFT_OUT).fetchall()
    return " ".join(
        f"inbox/{file} is passed over for {newer}, but {records:,} of its records are in no file "
        "in use. They may have been deleted or corrected since, and then the file can be removed. "
        "If not, export them again."
        for file, newer, records in rows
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
    needs=[*RECORDS, INBOX_FILES, DATA_COVERAGE, PLACE_COVERAGE],
    settings=CASE_SETTINGS,
    months=_days_with_records,
    checks=[
        every_row_is_accounted_for,
        data_covers_the_area,
        every_case_lies_in_the_coverage,
        no_record_is_only_in_an_unused_file,
        sources_do_not_overlap,
        sources_suit_the_case_definition,
    ],
    revision=2,
)
def daily_incidence(build: Build) -> Iterator[pa.RecordBatch]:
    """Counts cases by day of onset and deaths by day of death, under the case definition."""
    settings = build.settings
    query = daily_incidence_sql(settings.cases, settings.as_of)
    yield from build.connection.sql(query).to_arrow_reader(ROWS_PER_CHUNK)


@check(DATA_COVERAGE)
def no_period_is_missing(build: Build) -> str | None:
    """Each place's days follow each other without a gap."""
    return missing_periods(build.connection, build.incidence.coverage)


@check(DATA_COVERAGE)
def concurrent_sources_record_the_same(build: Build) -> str | None:
    """Where one source has deaths or ages, so has every other of the same place and days."""
    pairs = build.connection.execute(
        """
        WITH spans AS (
            FROM place_coverage JOIN data_coverage USING (source) WHERE outcome = 'cases'
        )
        SELECT DISTINCT a.source, IF(b.has_deaths > a.has_deaths, 'dated deaths', 'ages'), b.source
        FROM spans a JOIN spans b
            ON a.place = b.place AND a.first_date <= b.last_date AND b.first_date <= a.last_date
        WHERE b.has_deaths > a.has_deaths OR b.has_ages > a.has_ages ORDER BY ALL
        """
    ).fetchall()
    return " ".join(
        f"{lacking} has no {what} and {other} has, so those counts are too low on shared days."
        for lacking, what, other in pairs
    )


@check(PLACE_COVERAGE)
def stated_coverage_names_a_source(build: Build) -> str | None:
    """Each name under `[coverage]` is that of a source."""
    sources = list(build.frame(DATA_COVERAGE)["source"])
    return " ".join(
        f"epi.toml states the coverage of {name!r}, which is no source. The sources are "
        f"{', '.join(sources) or 'none'}."
        for name in build.settings.coverage
        if name not in sources
    )


@table_asset(
    DATA_COVERAGE,
    PLACE_COVERAGE,
    RECORD_COUNTS,
    needs=RECORDS,
    settings=[*CASE_SETTINGS, "coverage"],
    checks=[
        no_period_is_missing,
        concurrent_sources_record_the_same,
        stated_coverage_names_a_source,
    ],
)
def data_coverage(build: Build) -> Tables:
    """Infers the places and days that each source speaks for, and what becomes of its rows."""
    from epi_pipeline.counting.reach import infer_coverage

    settings = build.settings
    sources, places = infer_coverage(build.connection, settings)
    fates = build.query(record_counts_sql(settings.cases, settings.as_of))
    for line in in_words(
        to_arrow(PLACE_COVERAGE, places).to_pylist(), town_names(build.connection)
    ):
        build.say(line)
    if apart := fates.loc[fates["fate"] == "outside_area", "records"].sum():
        build.say(f"{apart:,} records are of places outside the study area, and are counted apart.")
    return {DATA_COVERAGE: sources, PLACE_COVERAGE: places, RECORD_COUNTS: fates}
