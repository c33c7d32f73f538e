"""What the stored records say about each source as a whole."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd

from epi_pipeline.counting.cases import HAS_DEATHS, definition_gaps
from epi_pipeline.methods.coverage import span_of_onsets
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.store.connection import exact_path


def source_spans(
    connection: duckdb.DuckDBPyConnection,
    options: CaseOptions,
    area: Sequence[str],
    as_of: date | None,
) -> pd.DataFrame:
    """The rows of `data_coverage`. A source that can give no case here covers no day."""
    sources = connection.execute(
        f"""
        SELECT source, count(*) AS records, {HAS_DEATHS} AS has_deaths,
            2 * count(age) > count(*) AS has_ages,
            2 * count(entry_date) > count(*) AS has_entry_dates,
            len($area::TEXT[]) = 0 OR count(*) FILTER (
                list_contains($area::TEXT[], {options.place}_uf)) > 0 AS in_area
        FROM srag_cases GROUP BY source ORDER BY source
        """,
        {"area": list(area)},
    ).df()
    onsets = connection.execute(
        "SELECT source, onset_date, count(*) AS n FROM srag_cases "
        "WHERE $day::DATE IS NULL OR entry_date <= $day::DATE GROUP BY ALL ORDER BY ALL",
        {"day": as_of},
    ).df()
    usable = set(sources["source"][sources.pop("in_area")])
    usable -= {gap.source for gap in definition_gaps(connection, options, as_of) if gap.total}
    spans = {
        source: span_of_onsets(days["onset_date"].to_numpy(), days["n"].to_numpy())
        for source, days in onsets.groupby("source")
        if source in usable
    }
    sources["first_onset"] = [spans[s].start if s in spans else None for s in sources["source"]]
    sources["last_onset"] = [spans[s].end if s in spans else None for s in sources["source"]]
    return sources


def lost_share(connection: duckdb.DuckDBPyConnection, old: Path, new: Path) -> float:
    """The share of the old file's cases that the new one lacks, by their number or their days."""
    (share,) = connection.execute(
        """
        SELECT greatest(count(*) - any_value(n), count(*) FILTER (onset_date NOT BETWEEN a AND b))
            / greatest(count(*), 1)
        FROM read_parquet($old, hive_partitioning = false),
            (SELECT count(*) n, min(onset_date) a, max(onset_date) b
             FROM read_parquet($new, hive_partitioning = false))
        """,
        {"old": exact_path(old), "new": exact_path(new)},
    ).fetchall()[0]
    return float(share or 0)
