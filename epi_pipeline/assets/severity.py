"""How severe the cases are, and how well each place reports them."""

import pandas as pd
import pyarrow as pa

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import table_asset
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.outlook import REPORTING_QUALITY, SEVERITY


@table_asset(SEVERITY, needs=(SRAG_CASES, *INCIDENCE), settings=("cases", "as_of"))
def severity(build: Build) -> pd.DataFrame:
    """The share in intensive care, and fatality corrected for the cases that are still open."""
    from epi_pipeline.counting.severity import severity_rows

    return severity_rows(build.connection, build.incidence, build.settings)


@table_asset(
    REPORTING_QUALITY,
    needs=(SRAG_CASES, *INCIDENCE, DATA_COMPLETENESS),
    settings=("cases", "as_of"),
)
def reporting_quality(build: Build) -> pa.Table:
    """Days to entry, the shares closed and tested, and the municipalities that have gone silent."""
    from epi_pipeline.counting.reporting import reporting_rows

    return reporting_rows(build.connection, build.incidence, build.settings)
