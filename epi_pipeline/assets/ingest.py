"""From the files in the inbox to clean records."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.digest import file_digest
from epi_pipeline.engine.step import Partitioning, Tables, check, table_asset
from epi_pipeline.settings import Settings
from epi_pipeline.sources.evidence import Records
from epi_pipeline.sources.inbox import inbox_paths
from epi_pipeline.sources.listing import list_inbox, releases_by_source
from epi_pipeline.sources.reads import READER_REVISION, Reads
from epi_pipeline.sources.releases import Baseline, Referee, Release, Verdict
from epi_pipeline.store.connection import exact_path
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import ROWS_PER_CHUNK, Rows, content_of, read_provenance
from epi_pipeline.tables.bookkeeping import INBOX_FILES
from epi_pipeline.tables.ingest import INGEST_REPORT, REJECTED_ROWS, SRAG_CASES


def _sources(home: Home, _: Settings) -> Mapping[str, list[Release]]:
    """The sources in the inbox.

    Records of format 1 cannot be read again in a home that was restored without its inbox, and
    they stay until an SRAG file comes.
    """
    if sources := releases_by_source(home.store.read(INBOX_FILES)):
        return sources
    stored = filter(None, map(read_provenance, home.store.files(SRAG_CASES)))
    names = [stamp["partition"] for stamp in stored if "partition" in stamp]
    return {name: [] for name in names if _lacks_results(home.store.path(SRAG_CASES, name))}


def _lacks_results(path: Path) -> bool:
    with path.open("rb") as file:
        return "lab_result" not in pq.read_schema(file).names


SOURCES = Partitioning("sources", _sources)

# Marks the release in use when an unfit one has taken its name.
EARLIER_COPY = " (earlier copy)"


@check(INBOX_FILES)
def inbox_has_srag_files(build: Build) -> str | None:
    """At least one file in the inbox is an SRAG file."""
    if build.frame(INBOX_FILES)["source"].notna().any():
        return None
    if any(map(_lacks_results, filter(content_of, build.home.store.files(SRAG_CASES)))):
        return (
            "inbox/ has no SRAG file. The records that an earlier epi-pipeline stored stay in use, "
            "but they lack the laboratory's results. Put their files back to get the viruses."
        )
    return "inbox/ has no SRAG file, so there are no cases."


@table_asset(
    INBOX_FILES,
    settings=["ingest"],
    reads=lambda home: [*inbox_paths(home), home.accepted],
    revision=READER_REVISION,
    checks=[inbox_has_srag_files],
)
def inbox_files(build: Build) -> pd.DataFrame:
    """Tells SRAG files from others by their content, and a source's releases by their records."""
    store = build.home.store
    reports = [
        row
        for source in releases_by_source(store.read(INBOX_FILES))
        for row in store.read(INGEST_REPORT, source)
    ]
    in_use = {row["file"].removesuffix(EARLIER_COPY) for row in reports if row["status"] == "ok"}
    rows = list_inbox(_reads(build), build.connection, in_use)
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
    revision=READER_REVISION,
)
def srag_cases(build: Build) -> Tables:
    """Cleans a source's newest release in DuckDB. If it is unfit, the earlier one stays in use."""
    store, source = build.home.store, build.partition
    stored = store.path(SRAG_CASES, source)
    kept = [row for row in store.read(INGEST_REPORT, source) if row["status"] == "ok"]
    reads, records, in_use = _reads(build), partial(Records, build.connection), None
    if kept and content_of(stored):
        day = kept[0]["release_date"] or records(stored).last_day or date.min
        file = kept[0]["file"].removesuffix(EARLIER_COPY)
        in_use = Baseline(file, day, kept[0]["sha256"], stored)

    referee = Referee(
        cache(lambda release: reads.read(release.file, release.sha256)),
        lambda old, new: records(old).lost_share(records(new)),
        build.settings.ingest.max_rejected_share,
        build.settings.ingest.max_lost_share,
    )
    verdicts = referee.choose(build.member, in_use)
    report = [_report_row(build, verdict) for verdict in verdicts]
    rejected = [_rejections(build, v.read.rejected, v.release.file) for v in verdicts if v.read]
    cases: Rows | None = pd.DataFrame()
    if verdicts and verdicts[-1].status == "ok" and (chosen := verdicts[-1].read):
        cases = _of_source(chosen.cases, source)
        for note in chosen.notes:
            build.say(note)
    elif in_use:
        overwritten = any(row["file"] == in_use.file for row in report)
        name = in_use.file + (EARLIER_COPY if overwritten else "")
        cases = None
        report.append(kept[0] | {"file": name})
        rejected.append(
            _rejections(build, store.path(REJECTED_ROWS, source), name, kept[0]["file"])
        )
    return {
        SRAG_CASES: cases,
        REJECTED_ROWS: chain.from_iterable(rejected),
        INGEST_REPORT: pd.DataFrame(report),
    }


def _reads(build: Build) -> Reads:
    home, settings = build.home, build.settings
    sha256_of = partial(file_digest, cache=home.cache)
    threads = settings.compute.threads
    return Reads(home, build.scratch, settings.ingest, sha256_of, threads, build.progress)


def _of_source(cases: Path, source: str) -> Iterator[pa.RecordBatch]:
    with cases.open("rb") as file:
        for batch in pq.ParquetFile(file).iter_batches(ROWS_PER_CHUNK):
            yield batch.set_column(0, "source", pa.repeat(source, len(batch)))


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
            "SELECT * REPLACE ($name AS file, $source AS source) "
            "FROM read_parquet($path, hive_partitioning = false) "
            "WHERE file = coalesce($only, file)",
            params={
                "name": name,
                "source": build.partition,
                "path": exact_path(path),
                "only": only,
            },
        ).to_arrow_reader()
