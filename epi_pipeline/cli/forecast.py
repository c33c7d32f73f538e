"""`epi-pipeline forecast`: the next weeks of a series file."""

from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import print_table
from epi_pipeline.console.progress import say
from epi_pipeline.tables.outlook import FORECASTS


def forecast(
    series: Annotated[
        Path, typer.Argument(help="A file with the columns date,count, daily or weekly.")
    ],
    weeks: Annotated[int, typer.Option(min=1, max=4, help="How many weeks ahead.")] = 4,
) -> None:
    """Forecast weekly counts, in FluSight's 23 quantiles.

    The counts are taken as final. To start from a nowcast of late reports, use `run`.
    """
    from epi_pipeline.methods.forecast.run import forecast_series
    from epi_pipeline.methods.weeks import by_whole_weeks
    from epi_pipeline.sources.series import read_series

    rows, scores = forecast_series(by_whole_weeks(read_series(series, allow_weekly=True)))
    rows = rows.reindex(columns=FORECASTS.names)
    if (status := rows["status"].iloc[0]) != "ok":
        say(f"{status}: {FORECASTS.statuses[status]}.")
    for past in scores.to_dict("records"):
        if past["status"] == "ok" and past["horizon"] <= weeks:
            say(
                f"{past['horizon']} week(s) ahead, {past['forecasts']} past forecasts scored "
                f"{past['relative_wis']:.2f} of the flat baseline's error, and their 90% intervals "
                f"held {past['coverage_90']:.0%}."
            )
    print_table(rows[~(rows["horizon"] > weeks)], FORECASTS)
