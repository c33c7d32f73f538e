"""From the files in the inbox to clean records."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.source_spans import lost_share
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.digest import file_digest
from epi_pipeline.engine.step import Partitioning, Tables, check, table_asset
from epi_pipeline.errors import InputError
from epi_pipeline.sources.inbox import inbox_paths
from epi_pipeline.sources.listing import list_inbox, releases_by_source
from epi_pipeline.sources.releases import Baseline, Referee, Release, Verdict
from epi_pipeline.sources.srag import SragFile, read_srag
from epi_pipeline.store.connection import exact_path
from epi_pipeline.store.parquet import content_of
from epi_pipeline.tables.bookkeeping import INBOX_FILES
from epi_pipeline.tables.ingest import INGEST_REPORT, REJECTED_ROWS, SRAG_CASES

SOURCES = Partitioning("sources", lambda home, _: releases_by_source(home.store.read(INBOX_FILES)))

# Marks the release in use when an unfit one has taken its name.
EARLIER_COPY = " (earlier copy)"


@check(INBOX_FILES)
def inbox_has_srag_files(build: Build) -> str | None:
    """At least one file in the inbox is an SRAG file."""
    if build.frame(INBOX_FILES)["source"].notna().any():
        return None
    return "inbox/ has no SRAG file, so there are no cases."


@table_asset(
    INBOX_FILES,
    reads=lambda home: [*inbox_paths(home), home.accepted],
    checks=[inbox_has_srag_files],
)
def inbox_files(build: Build) -> pd.DataFrame:
    """Tells SRAG files from others by their content, and each one's source by its name."""
    store = build.home.store
    reports = [
        row
        for source in releases_by_source(store.read(INBOX_FILES))
        for row in store.read(INGEST_REPORT, source)
    ]
    in_use = {row["file"].removesuffix(EARLIER_COPY) for row in reports if row["status"] == "ok"}
    rows = list_inbox(build.home, partial(file_digest, cache=build.home.cache), in_use)
    for row in rows:
        if row["status"] == "not_srag":
            build.say(f"inbox/{row['file']} is not an SRAG file, and is passed over.")
    return pd.DataFrame(rows)


@check(SRAG_CASES, blocking=True, reports_input=True)
def newest_release_is_in_use(build: Build) -> str | None:
    """The newest release is readable and whole, with few rejected rows and no large loss."""
    report = build.frame(INGEST_REPORT)
    faults = report.loc[report["status"] != "ok", "notes"].tolist()
    in_use = report.loc[report["status"] == "ok", "file"]
    kept = [f"The records read earlier from {file} stay in use." for file in in_use]
    return "\n".join(faults + kept) if faults else None


@check(INGEST_REPORT)
def every_row_is_kept_or_rejected(build: Build) -> str | None:
    """The rows read equal the records stored plus the rejections listed."""
    read, kept, rejected = build.connection.execute(
        """
        SELECT coalesce(sum(rows_read - IF(status = 'ok', 0, rows_kept)), 0),
            (SELECT count(*) FROM srag_cases), (SELECT count(*) FROM rejected_rows)
        FROM ingest_report
        """
    ).fetchall()[0]
    return None if read == kept + rejected else f"{read} read, {kept} kept, {rejected} rejected"


@table_asset(
    SRAG_CASES,
    REJECTED_ROWS,
    INGEST_REPORT,
    needs=[INBOX_FILES],
    settings=["ingest"],
    partitions=SOURCES,
    watch=lambda _: None,  # The source's own releases define its partition.
    checks=[newest_release_is_in_use, every_row_is_kept_or_rejected],
)
def srag_cases(build: Build) -> Tables:
    """Cleans a source's newest release in DuckDB. If it is unfit, the earlier one stays in use."""
    store, source = build.home.store, build.partition
    stored = store.path(SRAG_CASES, source)
    kept = [row for row in store.read(INGEST_REPORT, source) if row["status"] == "ok"]
    in_use = None
    if kept and content_of(stored):
        in_use = Baseline(kept[0]["file"], kept[0]["release_date"], kept[0]["sha256"], stored)

    referee = Referee(
        cache(partial(_read, build)),
        partial(lost_share, build.connection),
        build.settings.ingest.max_rejected_share,
        build.settings.ingest.max_lost_share,
    )
    verdicts = referee.choose(build.member, in_use)
    report = [_report_row(build, verdict) for verdict in verdicts]
    rejected = [_rejections(build, v.read.rejected, v.release.file) for v in verdicts if v.read]
    cases: Path | pd.DataFrame | None = pd.DataFrame()
    if verdicts[-1].status == "ok" and (chosen := verdicts[-1].read):
        cases = chosen.cases
        for note in chosen.notes:
            build.say(note)
    elif in_use:
        overwritten = any(row["file"] == in_use.file for row in report)
        name = in_use.file + (EARLIER_COPY if overwritten else "")
        cases = None
        report.append(kept[0] | {"file": name})
        rejected.append(_rejections(build, store.path(REJECTED_ROWS, source), name, in_use.file))
    return {
        SRAG_CASES: cases,
        REJECTED_ROWS: chain.from_iterable(rejected),
        INGEST_REPORT: pd.DataFrame(report),
    }


def _read(build: Build, release: Release) -> SragFile:
    path = build.home.inbox / release.file
    try:
        return read_srag(
            path,
            build.scratch,
            build.settings.ingest,
            source=build.partition,
            threads=build.settings.compute.threads,
            progress=build.progress,
        )
    except InputError as error:
        # The message is stored, and a table must not depend on where the home lies.
        raise InputError(str(error).replace(str(path), f"inbox/{release.file}")) from error


def _report_row(build: Build, verdict: Verdict) -> dict[str, Any]:
    release, read = verdict.release, verdict.read
    return {
        "source": build.partition,
        "file": release.file,
        "release_date": release.release_date,
        "sha256": release.sha256,
        "rows_read": read.rows_read if read else 0,
        "rows_kept": read.rows_kept if read else 0,
        "rows_rejected": read.rows_rejected if read else 0,
        "notes": verdict.fault or (read and " ".join(read.notes)) or None,
        "status": verdict.status,
    }


def _rejections(
    build: Build, path: Path, name: str, only: str | None = None
) -> Iterator[pa.RecordBatch]:
    """The rejected rows in that file, or those of one release in it, under the given name."""
    if path.exists():
        yield from build.connection.sql(
            "SELECT * REPLACE ($name AS file) FROM read_parquet($path, hive_partitioning = false) "
            "WHERE file = coalesce($only, file)",
            params={"name": name, "path": exact_path(path), "only": only},
        ).to_arrow_reader()
