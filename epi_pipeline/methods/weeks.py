"""Epidemiological weeks, which run from Sunday to Saturday."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from epiweeks import Week
from numpy.typing import NDArray

from epi_pipeline.methods.coverage import Coverage
from epi_pipeline.settings.base import Outcome


def week_start(day: date) -> date:
    """The Sunday on or before that day."""
    return day - timedelta(days=day.isoweekday() % 7)


def weeks_ending_with(day: date, count: int) -> pd.DatetimeIndex:
    """The Sundays that start that day's week and the weeks before it, oldest first."""
    return pd.date_range(end=week_start(day), periods=count, freq="7D", name="week_start")


def numbered(starts: pd.DatetimeIndex) -> pd.DataFrame:
    """Each week's epidemiological year and number: week 1 is the first with four days in it."""
    weeks = [Week.fromdate(start).weektuple() for start in starts.date]
    return pd.DataFrame(weeks, index=starts, columns=["epi_year", "epi_week"], dtype=int)


def days_covered(
    starts: pd.DatetimeIndex, coverage: Coverage, outcome: Outcome = "cases"
) -> NDArray[np.int_]:
    """How many days of each week the data speaks for."""
    known = [coverage.known(starts + pd.Timedelta(days=day), outcome) for day in range(7)]
    return np.sum(known, axis=0, dtype=int)
