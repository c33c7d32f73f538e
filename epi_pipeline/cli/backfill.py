"""The `backfill` command."""

from datetime import date
from typing import Annotated

from epi_pipeline.cli.common import HomeOption, date_option, open_home, options
from epi_pipeline.settings.base import Period


def backfill(
    start: Annotated[date, date_option("--from", "First day of the period.")],
    end: Annotated[date, date_option("--to", "Last day of the period.")],
    home: HomeOption = None,
) -> None:
    """Recompute a period's months, the waves, phases and studies that touch it, and the rest."""
    from epi_pipeline.cli.launching import bring_up_to_date

    period = options(Period, start=start, end=end)
    bring_up_to_date(open_home(home), backfill=period).raise_if_incomplete()
