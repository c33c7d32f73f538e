import pandas as pd
import pytest

from epi_pipeline.methods.coverage import EVERY_DETAIL, Coverage, Covered, Span, Timeline
from epi_pipeline.settings.base import Period


def spans(start, end, lacks=None):
    outcomes = ["cases"] if lacks == "deaths" else ["cases", "deaths"]
    return [Span(Period.of(start, end), outcome, EVERY_DETAIL - {lacks}) for outcome in outcomes]


TIMELINE = Timeline.of_spans(
    *spans("2019-01-01", "2020-01-09"),
    *spans("2020-01-10", "2020-12-31", lacks="deaths"),
    *spans("2022-01-01", "2022-03-31", lacks="ages"),
)
TOWNS = pd.DataFrame(
    {
        "uf": ["AL", "PE", "PE", "SE"],
        "macro_region": None,
        "health_region": ["27001", "26010", "26010", "28001"],
        "municipality": ["2704302", "2609600", "2611606", "2800308"],
    }
)


@pytest.mark.parametrize(
    ("wanted", "asked", "got", "status"),
    [
        (("2019-06-01", "2020-06-01"), {}, ("2019-06-01", "2020-06-01"), "ok"),
        (("2020-12-01", "2022-12-31"), {}, ("2022-01-01", "2022-03-31"), "partial_period"),
        (("2021-01-01", "2021-12-31"), {}, None, "outside_data"),
        (("2020-02-01", "2020-06-01"), {"outcome": "deaths"}, None, "no_death_data"),
        (("2022-01-01", "2022-02-01"), {"needs": "ages"}, None, "no_age_data"),
    ],
)
def test_a_period_gets_its_longest_known_part(wanted, asked, got, status):
    assert TIMELINE.of(Period.of(*wanted), **asked) == Covered(got and Period.of(*got), status)


def test_a_missing_year_is_unknown():
    days = pd.DatetimeIndex(["2018-12-31", "2020-01-01", "2021-06-01", "2022-03-31"])
    assert TIMELINE.known(days).tolist() == [False, True, False, True]


def test_a_total_is_known_only_where_all_its_parts_are():
    year = spans("2024-01-01", "2024-12-31")
    coverage = Coverage(
        {"SE": year, "AL": spans("2024-05-01", "2024-12-31"), "2611606": year}, TOWNS
    )
    days = pd.DatetimeIndex(["2024-02-01", "2024-06-01"])
    places = ["SE", "27001", "2611606", "2609600", "26010", "PE", "BR", "SP"]
    assert coverage.known(days, places).astype(int).tolist() == [
        [1, 0, 1, 0, 0, 0, 0, 0],
        [1, 1, 1, 0, 0, 0, 0, 0],
    ]
    assert coverage.partly_known(days, places)[0].astype(int).tolist() == [0, 0, 0, 0, 1, 1, 1, 0]
    assert coverage.at("PE").of(Period.of("2024-01-01", "2024-01-31")).status == "partial_coverage"


def test_a_file_that_names_no_towns_says_nothing_of_them():
    coverage = Coverage({"SE": spans("2024-01-01", "2024-12-31", lacks="municipalities")}, TOWNS)
    known = coverage.known(pd.DatetimeIndex(["2024-02-01"]), ["SE", "28001", "2800308"])
    assert known.tolist() == [[True, False, False]]
