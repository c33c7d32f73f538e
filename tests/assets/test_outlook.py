"""Levels, forecasts, severity and reporting quality, in a state's own home."""

import numpy as np
import pandas as pd
import pytest

from tests.inboxes import ARACAJU, Department, as_on, drop, steady

SILENT = "2804805"
SETTINGS = f"""area = ["SE"]
[[thresholds]]
place = "{ARACAJU}"
low = 100
moderate = 200
high = 300
very_high = 400
"""


def test_a_steady_state_that_has_doubled(cli, tmp_path):
    """A tenth die and a quarter need intensive care. One town stopped entering in March."""
    rows = pd.concat(
        [steady("SE", "2023-01-01", "2025-05-19", 15), steady("SE", "2025-03-01", "2025-05-19", 15)]
    )
    rows["UTI"] = np.resize([1, 2, 2, 2, 9], len(rows))
    rows = rows[(rows["CO_MUN_NOT"] != SILENT[:6]) | (rows["DT_DIGITA"] < "2025-03-10")]
    own = Department(cli, tmp_path, {"a.csv": as_on("2025-02-17", rows)}, SETTINGS)
    own.run("activity_levels")
    sql = "FROM activity_thresholds WHERE series = 'srag' ORDER BY place"
    in_february = own.query(sql)
    drop(own.home, {"a.csv": as_on("2025-05-19", rows)})
    own.run("activity_levels", "forecasts", "severity", "reporting_quality")

    pd.testing.assert_frame_equal(own.query(sql), in_february)
    levels = own.query("FROM activity_levels WHERE series = 'srag'").groupby("place").last()
    assert levels.loc["SE", ["level", "week_start"]].tolist() == [
        "Alto risco",
        pd.Timestamp("2025-05-11"),
    ]
    assert levels.at["SE", "p_alert"] > 0.99 and levels.at[ARACAJU, "p_alert"] < 0.01
    assert levels.at[ARACAJU, "level"] == "Baixo risco"
    assert levels.at["2800100", "status"] == "too_few_cases"
    channel = own.query("FROM endemic_channel WHERE place = 'SE' AND series = 'srag'")
    assert len(channel) == 53 and channel["median"].mean() == pytest.approx(105, rel=0.05)

    ahead = own.query("FROM forecasts WHERE place = 'SE' AND series = 'srag'")
    ahead = ahead.pivot(index="week_start", columns="quantile", values="value")
    assert list(ahead.index) == list(pd.date_range("2025-05-18", periods=4, freq="7D"))
    assert (ahead[0.05] < 195).all() and (ahead[0.95] > 195).all() and (ahead[0.5] > 150).all()
    scores = own.query("FROM forecast_scores WHERE place = 'SE' AND series = 'srag'")
    assert scores["forecasts"].tolist() == [25, 24, 23, 22]
    # Made from what was known then, they could not foresee the jump, and the scores show it.
    assert scores["coverage_90"].between(0.4, 0.85).all()
    target = tmp_path / "hub.csv"
    assert cli("export", "forecasts", "--hubverse", "-o", target, "--home", tmp_path).status == 0
    hub = pd.read_csv(target).query("location == 'SE' and target == 'wk inc srag'")
    assert len(hub) == 92 and set(hub["reference_date"]) == {"2025-05-17"}
    assert hub["target_end_date"].max() == "2025-06-14"

    severity = own.query(
        """SELECT sum(deaths) / sum(followed) AS corrected, sum(deaths) / sum(cases) AS crude,
            sum(icu_share * icu_known) / sum(icu_known) AS icu
        FROM severity WHERE place = 'SE' AND series = 'srag' AND month >= '2025-04-01'"""
    ).iloc[0]
    assert severity["crude"] < 0.08
    assert severity[["corrected", "icu"]].tolist() == pytest.approx([0.1, 0.25], abs=0.025)

    quality = own.query("FROM reporting_quality")
    silent = quality[quality["silent"]]
    assert set(silent["place"]) == {SILENT} and silent["month"].max() == pd.Timestamp("2025-05-01")
    usual = quality.query("place == 'SE' and status == 'ok'")
    assert usual["median_entry_days"].between(3, 5).all() and (usual["share_closed"] > 0.99).all()
    assert usual["share_tested"].isna().all()
