"""`epi-pipeline levels`: activity thresholds, from a series file."""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from epi_pipeline.cli.common import date_option, print_table
from epi_pipeline.console.progress import say
from epi_pipeline.tables.outlook import ACTIVITY_THRESHOLDS


def levels(
    series: Annotated[
        Path, typer.Argument(help="A file with the columns date,count, daily or weekly.")
    ],
    start: Annotated[
        date | None, date_option("--from", "Use only the weeks from this day.")
    ] = None,
    end: Annotated[
        date | None, date_option("--to", "Use only the weeks that start by this day.")
    ] = None,
) -> None:
    """Find InfoGripe's four activity thresholds, by week and in the file's own unit.

    Without --from, the weeks of pandemics are left out where enough others remain.
    """
    from epi_pipeline.methods.activity.thresholds import FEWEST_WEEKS, thresholds_of, usual_weeks
    from epi_pipeline.methods.weeks import by_whole_weeks
    from epi_pipeline.sources.series import read_series

    weeks = by_whole_weeks(read_series(series, allow_weekly=True))
    weeks = weeks.loc[start and str(start) : end and str(end)]
    usual = usual_weeks(pd.DatetimeIndex(weeks.index))
    if start is None and FEWEST_WEEKS <= usual.sum() < len(weeks):
        say(f"{(~usual).sum()} weeks in or before a pandemic are left out. --from keeps them.")
        weeks = weeks[usual]
    row = thresholds_of(weeks.to_frame())
    if (status := row["status"].item()) != "ok":
        say(f"{status}: {ACTIVITY_THRESHOLDS.statuses[status]}.")
    print_table(row.assign(place=None, series=None), ACTIVITY_THRESHOLDS)
