from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epi_pipeline.methods.activity.channel import endemic_channel
from epi_pipeline.methods.activity.levels import LEVELS
from epi_pipeline.methods.activity.thresholds import THRESHOLDS, natural_breaks, thresholds_of
from epi_pipeline.methods.weeks import numbered


@given(st.lists(st.integers(0, 60), min_size=5, max_size=11).filter(lambda v: len(set(v)) >= 5))
def test_no_other_split_into_five_has_less_variance_within(values):
    values = np.sort(values).astype(float)

    def cost(cuts):
        return sum(values[a:b].var() * (b - a) for a, b in pairwise([0, *cuts, len(values)]))

    best = min(map(cost, combinations(range(1, len(values)), 4)))
    assert cost(np.searchsorted(values, natural_breaks(values))) == pytest.approx(best)


def infogripe(shared, column):
    rows = pd.read_parquet(shared / "data/seasons/state_weekly_2020_2026.parquet")
    rows = rows[rows["vintage_week"].astype(str) == "2026-02-08"]
    rates = rows.assign(rate=1e5 * rows[column] / rows["population"])
    rates = rates.pivot(index="week_start", columns="uf", values="rate").drop(columns="BR")
    published = pd.read_csv(shared / "expected/infogripe/state_thresholds.csv")
    return rates.set_axis(pd.to_datetime(rates.index)), published.query(
        "scale == 'per_100k'"
    ).set_index(["set", "place"])


def test_infogripes_108_thresholds_come_from_its_own_series(shared, cli, tmp_path):
    rates, published = infogripe(shared, "reported")
    wanted = published.loc["to_2025_07_12"].loc[rates.columns, list(THRESHOLDS)]
    found = thresholds_of(rates["2022-03-13":"2025-06-29"])[list(THRESHOLDS)]
    assert found.size == 108
    np.testing.assert_allclose(found, wanted, rtol=1e-6)
    rates["PE"].dropna().rename("count").rename_axis("date").to_csv(tmp_path / "pe.csv")
    printed = cli("levels", tmp_path / "pe.csv", "--to", "2025-06-29").table
    np.testing.assert_allclose(printed[list(THRESHOLDS)].iloc[0], wanted.loc["PE"], rtol=1e-6)
    assert len(LEVELS) == len(THRESHOLDS) + 1


def test_too_little_history_or_too_few_cases_is_a_status():
    weeks = pd.date_range("2023-01-01", periods=60, freq="7D")
    counts = pd.DataFrame(
        {"ok": range(60), "few": [0, 0, 1] * 20, "new": range(60)}, weeks, dtype=float
    )
    counts.loc[: weeks[30], "new"] = np.nan
    rows = thresholds_of(counts, counts)
    assert rows["status"].tolist() == ["ok", "too_few_cases", "short_history"]
    assert rows["low"].notna().tolist() == [True, False, False]


def test_the_channel_leaves_out_pandemics_and_this_year_and_has_a_week_53():
    weeks = pd.date_range("2017-01-01", "2025-06-01", freq="7D")
    year, week = numbered(weeks).to_numpy().T
    rows = endemic_channel(pd.DataFrame({"BR": 1000.0 * (year - 2016) + week}, weeks))
    rows = rows.set_index("epi_week")
    usual = np.array([1, 2, 3, 6, 7, 8]) * 1000 + 20
    assert rows.loc[20, ["q25", "median", "q75"]].tolist() == list(
        np.quantile(usual, [0.25, 0.5, 0.75])
    )
    assert rows["years"][[5, 20, 53]].tolist() == [5, 6, 6]
    assert rows.at[52, "median"] < rows.at[53, "median"] < rows.at[52, "median"] + 500
