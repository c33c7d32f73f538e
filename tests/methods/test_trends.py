import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.trends import estimate_trends
from epi_pipeline.settings.nowcast import NowcastOptions
from tests.methods.nowcast.simulated import RECIFE, SATURDAY, reports, typed_by


def trends(cases, places=(RECIFE,)):
    result = estimate_nowcast(cases)
    grid = Grid.of(result.weeks, result.completeness, pd.Index(places))
    return estimate_trends(grid, NowcastOptions()).set_index("weeks")


def test_growth_is_seen_through_late_reports():
    rows = trends(typed_by(reports(growth=0.04)))
    assert rows["trend"].tolist() == ["growing", "growing"]
    assert (rows["end_date"] == pd.Timestamp(SATURDAY)).all()
    assert rows.loc[6, "doubling_days"] == pytest.approx(np.log(2) / 0.04, rel=0.15)
    assert rows["halving_days"].isna().all()


def test_a_true_fall_has_a_halving_time():
    rows = trends(typed_by(reports(200, growth=-0.04)))
    assert rows.loc[6, "trend"] == "falling"
    assert rows.loc[6, "halving_days"] == pytest.approx(np.log(2) / 0.04, rel=0.15)
    assert rows["doubling_days"].isna().all()


def test_flat_places_are_seldom_called_growing_or_falling():
    places = [f"26{number:05}" for number in range(60)]
    cases = pd.concat(reports(6, days=280, place=place) for place in places)
    rows = trends(typed_by(cases), places)
    assert rows["trend"].isin(["growing", "falling"]).mean() < 0.1
    assert rows["p_growth"].mean() == pytest.approx(0.5, abs=0.1)


def test_a_week_that_has_not_ended_is_left_out():
    rows = trends(typed_by(reports(), SATURDAY - pd.Timedelta(days=4)))
    assert (rows["end_date"] == pd.Timestamp(SATURDAY) - pd.Timedelta(days=7)).all()


def test_without_entry_dates_the_trend_stops_before_the_false_fall():
    rows = trends(typed_by(reports(delay=6)).assign(entry_date=None))
    assert (rows["status"] == "no_entry_dates").all()
    assert (rows["end_date"] == pd.Timestamp(SATURDAY) - pd.Timedelta(days=35)).all()
    assert "falling" not in set(rows["trend"])


@pytest.mark.parametrize(
    ("cases", "status"), [(reports(0.2), "too_few_cases"), (reports(days=14), "no_data")]
)
def test_too_little_gives_a_reason_and_no_number(cases, status):
    rows = trends(typed_by(cases))
    assert (rows["status"] == status).all()
    assert rows[["trend", "p_growth", "growth_rate", "growth_rate_q05"]].isna().all(axis=None)
