"""A home's tables, and the counts of loose SRAG files, as data frames."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from epi_pipeline.console.progress import say
from epi_pipeline.counting.cases import daily_incidence_sql
from epi_pipeline.counting.loose_files import open_srag_files
from epi_pipeline.engine.query import run_query
from epi_pipeline.settings.ingest import CaseOptions, IngestOptions
from epi_pipeline.store.home import Home


def query(
    sql: str,
    parameters: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    home: Path | str | None = None,
) -> pd.DataFrame:
    """Run DuckDB's SQL on a home's tables, even while a run is replacing them."""
    with run_query(Home.locate(home), sql, parameters) as result:
        return result.df()


def count_cases(
    files: Path | str | Iterable[Path | str],
    options: CaseOptions | None = None,
    *,
    ingest: IngestOptions | None = None,
    as_of: date | None = None,
) -> pd.DataFrame:
    """The rows of `daily_incidence` from SRAG files. Notes and rejections go to standard error."""
    paths = [Path(files)] if isinstance(files, Path | str) else [Path(file) for file in files]
    options = options or CaseOptions()
    with open_srag_files(paths, ingest, options, as_of, say=say) as connection:
        return connection.sql(daily_incidence_sql(options, as_of)).df()
