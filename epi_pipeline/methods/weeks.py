"""Epidemiological weeks, which run from Sunday to Saturday."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from epiweeks import Week
from numpy.typing import NDArray

from epi_pipeline.methods.coverage import Timeline

# Influenza A(H1N1), and COVID-19 up to the week from which InfoGripe takes its thresholds.
PANDEMICS = (
    (pd.Timestamp("2009-01-01"), pd.Timestamp("2010-01-02")),
    (pd.Timestamp("2019-12-29"), pd.Timestamp("2022-03-12")),
)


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


def days_of(starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The seven days of each week in turn."""
    return starts.repeat(7) + pd.to_timedelta(np.tile(np.arange(7), len(starts)), unit="D")


def days_covered(starts: pd.DatetimeIndex, coverage: Timeline) -> NDArray[np.int_]:
    """How many days of each week the data speaks for."""
    return coverage.known(days_of(starts)).reshape(-1, 7).sum(axis=1)


def is_pandemic(starts: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Whether each week lies in a pandemic, which says nothing of what is usual."""
    return np.any([(starts >= first) & (starts <= last) for first, last in PANDEMICS], axis=0)


def year_start(year: int) -> pd.Timestamp:
    """The Sunday that starts that epidemiological year."""
    return pd.Timestamp(Week(year, 1).startdate())


def by_whole_weeks(counts: pd.Series) -> pd.Series:
    """Daily counts as those of the epidemiological weeks that they fill. Weekly ones stay."""
    if len(counts) > 1 and counts.index[1] - counts.index[0] == pd.Timedelta(weeks=1):
        return counts.rename_axis("week_start")
    weeks = counts.resample("W-SUN", closed="left", label="left")
    return weeks.sum()[weeks.size() == 7].rename_axis("week_start")
