import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epi_pipeline.methods.corrections import spread_corrections


@pytest.mark.parametrize(
    ("published", "treated"),
    [
        ([10, 10, 1000, -990, 10], [10, 10, 10, 0, 10]),
        ([100] * 15 + [-140, 100], [100] + [90] * 14 + [0, 100]),
        ([5, 5, 5, -2], [5, 4, 4, 0]),
        ([9] + [0] * 30 + [-4], [5] + [0] * 31),
        ([1, -3, 5, 2], [0, 0, 3, 2]),
        ([2, -5], [0, 0]),
        ([], []),
    ],
    ids=["typo", "purge", "remainder", "far back", "nothing before", "negative total", "empty"],
)
def test_the_stated_treatment(published, treated):
    assert spread_corrections(pd.Series(published, dtype="int64")).tolist() == treated


@pytest.mark.parametrize("dtype", ["float64", "Int64"])
def test_unknown_days_stay_unknown(dtype):
    treated = spread_corrections(pd.Series([4, None, -1], dtype=dtype))
    pd.testing.assert_series_equal(treated, pd.Series([3, None, 0], dtype=dtype))


@given(st.lists(st.integers(-300, 1000), max_size=60), st.sampled_from([1, 0.37]))
def test_totals_are_kept_and_no_day_is_negative_or_raised(values, scale):
    days = pd.date_range("2021-01-01", periods=len(values))
    counts = pd.Series(values, days, dtype="int64", name="count") * scale
    treated = spread_corrections(counts)
    assert treated.sum() == pytest.approx(max(counts.sum(), 0), abs=1e-8)
    assert ((treated >= 0) & (treated <= np.maximum(counts, 0))).all()
    assert treated.dtype == counts.dtype and treated.index.equals(days)
    pd.testing.assert_series_equal(spread_corrections(treated), treated)
