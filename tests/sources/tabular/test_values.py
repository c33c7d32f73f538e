from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import parse_dates, parse_numbers


def column(*texts):
    return pd.Series(texts, index=range(2, len(texts) + 2), name="x", dtype="str")


def days(*texts, **options):
    return parse_dates(column(*texts), "f.csv", **options).dt.date.tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2021-04-30",
            "2021/4/30",
            "20210430",
            "30042021",
            "44316",
            "44316,75",
            "18747",
            "18747.0",
        ),
        *("2021-04-30T00:00:00.000Z", "2021-04-30T23:30:00-03:00", "2021-04-30 00:00:00 UTC"),
        *("30/04/2021", "30-4-21", "30.04.2021 13:05", "4/30/2021 12:00:00 AM"),
        *("30-abr-21", "30APR2021:00:00:00", "sexta-feira, 30 de abril de 2021", "Apr 30, 2021"),
    ],
)
def test_spellings_of_a_day(text):
    assert days(text) == [date(2021, 4, 30)]


@given(
    st.lists(st.dates(date(2009, 1, 1), date(2040, 1, 1)), max_size=5),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d%m%Y", "%d-%b-%y", "%F %T"]),
)
def test_one_telling_day_settles_the_column(others, spelling):
    wanted = [*others, date(2021, 4, 30)]
    assert days(*(day.strftime(spelling) for day in wanted)) == wanted


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"line 3.*2021-02-01 or 2021-01-02.*Use the flag"):
        days("01/01/2021", "01/02/2021", remedy="Use the flag.")
    assert days("01/02/2021", order="month_first") == [date(2021, 1, 2)]
    with pytest.raises(InputError, match=r"line 3.*day first"):
        days("13/01/2021", "01/13/2021")


def test_dates_that_a_spreadsheet_half_swapped_are_refused():
    with pytest.raises(InputError, match="swapped day and month"):
        days("2021-10-01", "2021-11-01", "2021-12-01", "13/01/2021", "14/01/2021", "15/01/2021")


@pytest.mark.parametrize("text", ["31/02/2021", "soon", "12", "2021-04", "01/01/5202"])
def test_what_is_no_date_is_named(text):
    with pytest.raises(InputError, match=r"f\.csv, line 2: x is .*not a date"):
        days(text)


@pytest.mark.parametrize(
    ("texts", "whole", "wanted"),
    [
        (["1.234,5", "2.000"], False, [1234.5, 2000]),
        (["1,234.5", "2,000"], False, [1234.5, 2000]),
        (["−8,054", "-0,125"], False, [-8.054, -0.125]),
        (["1\xa0234", "1e3", "12%", "(4)"], False, [1234, 1000, 12, -4]),
        (["1.234", "12.000"], True, [1234, 12000]),
        (["950", "1.000"], True, [950, 1000]),
        (["0.000", "12.000"], True, [0, 12]),
    ],
)
def test_numbers(texts, whole, wanted):
    assert parse_numbers(column(*texts), "f.csv", whole=whole).tolist() == wanted


@pytest.mark.parametrize(
    ("texts", "whole", "cause"),
    [
        (["7", "1.234"], False, "line 3.*may be 1.234 or 1234"),
        (["12.000"], True, "may be 12 or 12000"),
        (["1.5", "2,5"], False, "line 3.*decimal mark"),
        (["1.5"], True, "not a whole number"),
        (["inf"], False, "not a number"),
    ],
)
def test_doubtful_numbers_are_named(texts, whole, cause):
    with pytest.raises(InputError, match=cause):
        parse_numbers(column(*texts), "f.csv", whole=whole)
