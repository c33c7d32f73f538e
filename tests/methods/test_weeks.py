from datetime import date

import pandas as pd
import pytest

from epi_pipeline.methods.weeks import numbered, week_start


@pytest.mark.parametrize(
    ("day", "sunday", "year", "week"),
    [
        ("2019-12-29", "2019-12-29", 2020, 1),
        ("2021-01-02", "2020-12-27", 2020, 53),
        ("2021-01-03", "2021-01-03", 2021, 1),
        ("2022-01-01", "2021-12-26", 2021, 52),
    ],
)
def test_weeks_follow_the_ministrys_calendar(day, sunday, year, week):
    start = week_start(date.fromisoformat(day))
    assert start.isoformat() == sunday
    assert numbered(pd.DatetimeIndex([start])).iloc[0].tolist() == [year, week]
