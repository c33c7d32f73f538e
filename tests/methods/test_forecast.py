import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.forecast.features import windows_of
from epi_pipeline.methods.forecast.model import QUANTILES, Model
from epi_pipeline.methods.forecast.run import forecast_series
from epi_pipeline.methods.forecast.scoring import interval_score
from epi_pipeline.methods.severity import share_with_interval, weight_of_closed


def seasons(weeks=200, size=300):
    starts = pd.date_range("2022-03-13", periods=weeks, freq="7D", name="date")
    mean = size * np.exp(0.8 * np.sin(2 * np.pi * np.arange(weeks) / 52.18))
    return pd.Series(np.random.default_rng(0).poisson(mean), starts, name="count"), mean


def test_a_seasonal_series_is_forecast_from_the_command_line(cli, tmp_path):
    counts, mean = seasons()
    counts[:-4].to_csv(tmp_path / "weekly.csv")
    result = cli("forecast", tmp_path / "weekly.csv", "--weeks", 3)
    rows = result.table
    assert len(rows) == 3 * 23 and set(rows["status"]) == {"ok"}
    assert rows["quantile"][:23].tolist() == pytest.approx(QUANTILES)
    assert rows["week_start"].unique().tolist() == list(counts.index[-4:-1].astype(str))
    np.testing.assert_allclose(rows.query("quantile == 0.5")["value"], mean[-4:-1], rtol=0.1)
    assert "of the flat baseline's error" in result.err


def test_the_scores_tell_a_season_from_a_walk_and_short_series_get_a_reason():
    counts, _ = seasons()
    scores = forecast_series(counts)[1].set_index("horizon")
    assert scores.at[4, "relative_wis"] < 0.6 and scores["coverage_90"].mean() > 0.75
    # A series that has stopped moving is beyond any forecast but the flat one.
    counts.iloc[-90:] = 500 + np.arange(90) // 45
    assert set(forecast_series(counts)[0]["status"]) == {"no_better_than_flat"}
    assert forecast_series(counts[:15])[0]["status"].tolist() == ["short_history"]
    assert forecast_series(counts // 600)[0]["status"].tolist() == ["too_few_cases"]


def test_an_unsure_nowcast_widens_the_forecast():
    counts = seasons(60)[0].to_frame().astype(float)
    model, windows = Model.fit(counts, np.zeros(1, int)), windows_of(counts.to_numpy())[-1:]
    errors = np.zeros(windows.shape)
    errors[..., -2:] = windows[..., -2:] * [0.1, 0.3]
    sure, unsure = (
        model.predict(windows, e, counts.index[-1:])[0, 0, 0] for e in (0 * errors, errors)
    )
    assert np.ptp(unsure) > 1.3 * np.ptp(sure) and unsure[11] == pytest.approx(sure[11])


def test_the_score_of_a_point_forecast_is_its_absolute_error():
    assert interval_score(np.full((1, 23), 10.0), np.array([17.0])) == pytest.approx(7)


@pytest.mark.parametrize(("to_death", "to_discharge"), [(20, 8), (6, 14)])
def test_fatality_is_right_whether_deaths_close_sooner_or_later(to_death, to_discharge):
    chance, size = np.random.default_rng(0), 200_000
    age, died = chance.integers(0, 280, size), chance.random(size) < 0.2
    days = chance.gamma(2, np.where(died, to_death, to_discharge) / 2).astype(int)
    closed = (days + 5 <= age) & (chance.random(size) < 0.9)
    cases = pd.DataFrame(
        {"cases": 1, "closed": closed, "deaths": closed & died, "others": closed & ~died}
    )
    weeks = cases.groupby(age // 7).sum()
    weeks = weeks.assign(
        uf="SE", week_start=pd.Timestamp("2025-05-11") - pd.to_timedelta(7 * weeks.index, "D")
    )
    stays = cases[age > 120].groupby(days[age > 120]).sum().rename_axis("days").reset_index()
    newest = (
        weeks.assign(followed=weeks["closed"] * weight_of_closed(weeks, stays))
        .head(4)
        .sum(numeric_only=True)
    )
    assert abs(newest["deaths"] / newest["closed"] - 0.2) > 0.04
    assert newest["deaths"] / newest["followed"] == pytest.approx(0.2, abs=0.02)


def test_wilsons_interval():
    share, lower, upper = share_with_interval(np.array([0.0, 15]), np.array([20.0, 148]))
    np.testing.assert_allclose(
        [*share, *lower, *upper], [0, 0.1014, 0, 0.0624, 0.1611, 0.1605], atol=1e-4
    )
