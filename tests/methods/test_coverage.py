import pandas as pd
import pytest

from epi_pipeline.methods.coverage import Coverage, Covered, Span
from epi_pipeline.settings.base import Period

COVERAGE = Coverage(
    (
        Span(Period.of("2019-01-01", "2019-12-20")),
        Span(Period.of("2020-01-10", "2020-12-31"), has_deaths=False),
        Span(Period.of("2022-01-01", "2022-03-31"), has_ages=False),
    )
)


@pytest.mark.parametrize(
    ("wanted", "asked", "got", "status"),
    [
        (("2019-06-01", "2020-06-01"), {}, ("2019-06-01", "2020-06-01"), "ok"),
        (("2020-12-01", "2022-12-31"), {}, ("2022-01-01", "2022-03-31"), "partial_period"),
        (("2021-01-01", "2021-12-31"), {}, None, "outside_data"),
        (("2020-02-01", "2020-06-01"), {"outcome": "deaths"}, None, "no_death_data"),
        (("2022-01-01", "2022-02-01"), {"by_age": True}, None, "no_age_data"),
    ],
)
def test_a_period_gets_its_longest_known_part(wanted, asked, got, status):
    assert COVERAGE.of(Period.of(*wanted), **asked) == Covered(got and Period.of(*got), status)


def test_a_missing_year_is_unknown_and_a_quiet_new_year_is_not():
    days = pd.DatetimeIndex(["2018-12-31", "2020-01-01", "2021-06-01", "2022-03-31"])
    assert COVERAGE.known(days).tolist() == [False, True, False, True]
