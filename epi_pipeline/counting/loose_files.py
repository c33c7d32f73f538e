"""SRAG files without a home, for the commands that take them directly."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb

from epi_pipeline.console.progress import Progress, silent
from epi_pipeline.counting.cases import record_counts_sql
from epi_pipeline.counting.statement import Statement, funnel
from epi_pipeline.counting.warnings import definition_gaps, overlap_warnings
from epi_pipeline.errors import InputError
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.settings.ingest import CaseOptions, IngestOptions
from epi_pipeline.sources.srag.reading import SragFile, read_srag
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.store.connection import connect, exact_path
from epi_pipeline.store.parquet import create_view
from epi_pipeline.tables.ingest import INGEST_REPORT, REJECTED_ROWS, SRAG_CASES
from epi_pipeline.tables.reference import MUNICIPALITIES

# With every rejection shown, so few are for the user to judge, however small the file.
REJECTIONS_SHOWN = 10


@contextmanager
def open_srag_files(
    paths: Sequence[Path],
    ingest: IngestOptions | None = None,
    cases: CaseOptions | None = None,
    as_of: date | None = None,
    *,
    say: Callable[[str], None] = lambda _: None,
    progress: Progress = silent,
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with the views `srag_cases` and `municipalities`, ready for `cases_sql`.

    Each file is a source. Notes, rejections and warnings go to `say`, among them what `cases` and
    `as_of` need and a file lacks. If that leaves nothing to count, it is an InputError.
    """
    ingest = ingest or IngestOptions()
    with tempfile.TemporaryDirectory(prefix="epi-") as folder, connect() as connection:
        files = []
        for path in {path.resolve(): path for path in paths}.values():
            file = read_srag(path, Path(folder), ingest, source=str(path), progress=progress)
            _report(connection, path, file, ingest, say)
            files.append(file)
        create_view(connection, SRAG_CASES, [file.cases for file in files])
        towns = builtin_municipalities().reindex(columns=MUNICIPALITIES.names)
        connection.register(MUNICIPALITIES.name, to_arrow(MUNICIPALITIES, towns))
        gaps = definition_gaps(connection, cases or CaseOptions(), as_of)
        useless = {gap.source: gap.sentence for gap in gaps if gap.total}
        if useless and len(useless) == sum(file.rows_kept > 0 for file in files):
            raise InputError("\n".join(useless.values()))
        for sentence in [gap.sentence for gap in gaps] + overlap_warnings(connection):
            say(f"Warning: {sentence}")
        _say_what_counts(connection, Statement(cases or CaseOptions(), as_of), files, say)
        yield connection


def _say_what_counts(
    connection: duckdb.DuckDBPyConnection,
    statement: Statement,
    files: Sequence[SragFile],
    say: Callable[[str], None],
) -> None:
    lines = statement.lines()
    if statement.filters or statement.as_of:
        for table in (INGEST_REPORT, REJECTED_ROWS):
            create_view(connection, table, [])
        fates = connection.sql(record_counts_sql(statement.options, statement.as_of))
        repeated = sum(file.rows_repeated for file in files)
        rejected = sum(file.rows_rejected for file in files) - repeated
        unread = [
            {"fate": "repeat", "records": repeated},
            {"fate": "rejected", "records": rejected},
        ]
        lines += funnel(
            [*unread, *fates.filter("fate <> 'outside_area'").to_arrow_table().to_pylist()]
        )
    for line in lines:
        say(line)


def _report(
    connection: duckdb.DuckDBPyConnection,
    path: Path,
    file: SragFile,
    options: IngestOptions,
    say: Callable[[str], None],
) -> None:
    say(
        f"{path}: {file.rows_read:,} rows read, {file.rows_kept:,} kept, "
        f"{file.rows_rejected:,} rejected."
    )
    for note in file.notes:
        say(f"  {note}")
    first = connection.execute(
        "SELECT line, reason FROM read_parquet(?) ORDER BY contains(reason, 'duplicate'), line "
        f"LIMIT {REJECTIONS_SHOWN}",
        [exact_path(file.rejected)],
    )
    for line, reason in first.fetchall():
        say(f"  Rejected line {line}: {reason}.")
    faulty = file.rows_rejected - file.rows_repeated
    if file.rejected_share > options.max_rejected_share and (
        faulty > REJECTIONS_SHOWN or not file.rows_kept
    ):
        raise InputError(
            f"{path} has {file.rejected_share:.1%} of its rows rejected, and the limit is "
            f"{options.max_rejected_share:.1%}. Correct those rows, or raise max_rejected_share."
        )
