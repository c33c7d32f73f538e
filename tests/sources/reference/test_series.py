import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.errors import InputError
from epi_pipeline.sources.series import read_series


@pytest.fixture
def read(tmp_path):
    def call(*lines):
        path, said = tmp_path / "series.csv", []
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_series(path, said.append), " ".join(said)

    return call


def march(*counts, header="date,count"):
    return [header, *(f"2021-03-{day:02},{count}" for day, count in enumerate(counts, 1))]


def test_a_plain_file_is_read_without_a_word(read):
    counts, said = read(*march(3, 0, 5))
    expected = pd.Series([3, 0, 5], pd.date_range("2021-03-01", periods=3, name="date"))
    pd.testing.assert_series_equal(counts, expected.rename("count"))
    assert said == ""


@pytest.mark.parametrize(
    ("lines", "counts", "note"),
    [
        (["date,count", "2021-03-04,7", "2021-03-01,3"], [3, 0, 0, 7], "2 day(s) with no row"),
        (march(10, 500, -490, 9), [10, 10, 0, 9], "1 negative count(s), from 2021-03-03"),
        (march(1.5, 2, 0.25), [1.5, 2, 0.25], "fractions"),
        (march("", 4, 5, "NA"), [4, 5], "2 day(s) at its ends"),
        (march(2, 5, 5, 9, header="data,acumulado"), [2, 3, 0, 4], "running total"),
        (march("1,7", "2,8", header="data,obitos,casos"), [7, 8], "using casos"),
        (march(4, 6, header="dates,I"), [4, 6], ""),
        (['"","dia","srag"', '"1",2021-03-01,4', '"2",2021-03-02,6'], [4, 6], ""),
        (["Data;Casos", "13/03/2021;950", "14/03/2021;1.020"], [950, 1020], ""),
    ],
    ids=["gaps", "negative", "fractions", "ends", "totals", "two columns", "EpiEstim", "R", "pt"],
)
def test_each_treatment_is_stated(read, lines, counts, note):
    series, said = read(*lines)
    assert series.tolist() == counts
    assert note in said and bool(note) == bool(said)


def test_counts_that_never_fall_are_questioned(read):
    days = pd.date_range("2021-01-01", periods=70)
    assert "never fall" in read("date,count", *(f"{d:%F},{n}" for n, d in enumerate(days)))[1]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([*march(1, 2), "2021-03-01,5"], r"line 4 repeats 2021-03-01 \(see line 2\)"),
        (march(1, "", 2), "line 3: count is empty"),
        (march(1, "muitos", 2), "line 3: count is 'muitos'"),
        (march(1, "1e30"), "line 3: .*too large"),
        (["date,count", "2021-03-07,1", "2021-03-14,2", "2021-03-21,3"], "every 7 days"),
        (["date,count", "2021-01-01,1", "2021-02-01,2", "2021-03-01,3"], "need daily counts"),
        ([*march(1, 2, 3), "2012-03-04,4"], "line 5: date is '2012-03-04', over a year"),
        ([*march(1, 2, 3), "2031-03-04,4"], "line 5: date is '2031-03-04', over a year"),
        (["date,count", "01/03/2021,1", "02/03/2021,2"], "may be 2021-03-01 or 2021-01-03"),
        (["date,count", "2021-03-01,1", ",2"], "line 3: date is empty"),
        (march(1, -5), "negative total"),
        (march("1,2", header="date,PE,PB"), "no count column"),
        (["when,count", "2021-03-01,1"], "no date column"),
        (["date,count"], "no counts"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, lines, cause):
    with pytest.raises(InputError, match=f"series.csv.*{cause}"):
        read(*lines)


@settings(max_examples=30)
@given(
    counts=st.lists(st.integers(0, 99_999), min_size=15, max_size=40),
    header=st.sampled_from([("date", "count"), ("DATA", "Casos"), ("Dia", "Óbitos novos")]),
    separator=st.sampled_from(";,\t|"),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%Y-%m-%dT00:00:00Z"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    random=st.randoms(use_true_random=False),
)
def test_any_way_of_saving_gives_the_same_series(
    tmp_path_factory, counts, header, separator, spelling, encoding, pack, random
):
    days = pd.date_range("2021-02-20", periods=len(counts))
    rows = [(day.strftime(spelling), str(n)) for day, n in zip(days, counts, strict=True)]
    random.shuffle(rows)
    path = tmp_path_factory.mktemp("series") / "series.csv"
    path.write_bytes(pack("\r\n".join(map(separator.join, [header, *rows])).encode(encoding)))
    series = read_series(path)
    assert series.tolist() == counts and series.index.equals(days)


def test_weekly_rows_are_read_where_they_are_allowed(tmp_path):
    path, said = tmp_path / "weeks.csv", []
    rows = ["date,count", "2021-03-07,1", "2021-03-14,2", "2021-03-21,3", "2021-04-04,5"]
    path.write_text("\n".join(rows))
    assert read_series(path, said.append, allow_weekly=True).tolist() == [1, 2, 3, 0, 5]
    assert "1 week(s) with no row count as 0, from 2021-03-28" in said[0]
    path.write_text("\n".join([*rows, "2021-04-11,6", "2021-04-19,7"]))
    with pytest.raises(InputError, match=r"2021-04-19.*another weekday"):
        read_series(path, allow_weekly=True)
