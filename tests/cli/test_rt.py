import numpy as np
import pandas as pd
import pytest

ESTIMATES = ["mean", "sd", "q025", "median", "q975"]


@pytest.fixture
def series(tmp_path):
    path = tmp_path / "series.csv"
    counts = np.round(200 * np.exp(0.05 * np.arange(60))).astype(int)
    pd.DataFrame({"date": pd.date_range("2022-01-01", periods=60), "count": counts}).to_csv(
        path, index=False
    )
    return path


@pytest.mark.parametrize("place", ["brazil", "recife", "parintins"])
def test_rt_equals_epiestim(cli, shared, place):
    folder = shared / "expected/epiestim"
    expected = pd.read_csv(folder / f"{place}_rt.csv")
    unmasked = cli("rt", folder / f"{place}_counts.csv", "--unmasked").table
    assert unmasked["date"].tolist() == expected["date"].tolist()
    np.testing.assert_allclose(unmasked[ESTIMATES], expected[ESTIMATES], rtol=1e-9)
    masked = cli("rt", folder / f"{place}_counts.csv").table
    kept = unmasked[ESTIMATES].where(masked["status"] == "ok")
    pd.testing.assert_frame_equal(masked[ESTIMATES], kept)


def test_the_options_reach_the_estimate(cli, series):
    plain = cli("rt", series).table.iloc[-1]
    assert cli("rt", series, "--mean-si", 2.6, "--sd-si", 1.5).table["mean"].iloc[-1] < 1.15
    assert plain["mean"] > 1.25
    assert cli("rt", series, "--mean-si-error", 1).table["sd"].iloc[-1] > 3 * plain["sd"]
    assert cli("rt", series, "--window", 14).table["date"].iloc[0] == "2022-01-15"
    tail = cli("rt", series, "--incomplete-days", 3).table.tail(4)
    assert tail["status"].tolist() == ["ok"] + 3 * ["incomplete"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--mean-si", 1], "mean_si (1.0)"),
        (["--window", 60], "series.csv has 60 day(s)"),
        (["--method", "adjusted", "--window", 14], "leave out --window"),
        (["--virus", "dengue"], "covid, influenza, rsv"),
        (["--virus", "rsv", "--mean-si", 3], "--virus sets the serial interval"),
    ],
)
def test_bad_options_are_explained(cli, series, flags, message):
    result = cli("rt", series, *flags)
    assert result.status == 2
    assert message in result.err


def test_the_adjusted_method_takes_days_or_weeks(cli, series, tmp_path):
    daily = cli("rt", series, "--method", "adjusted").table
    assert daily.columns.tolist()[-3:] == ["cases", "borrowed", "growth_rate"]
    assert daily["date"].tolist() == pd.read_csv(series)["date"].tolist()
    weekly = tmp_path / "weekly.csv"
    pd.read_csv(series, index_col=0, parse_dates=True)[:56].resample("7D").sum().to_csv(weekly)
    rows = cli("rt", weekly, "--method", "adjusted", "--incomplete-days", 3).table
    assert rows["status"].tolist() == 7 * ["ok"] + ["incomplete"]
    np.testing.assert_allclose([daily["mean"][30], rows["mean"][3]], 1.263, rtol=0.01)
    refused = cli("rt", weekly)
    assert refused.status == 2
    assert "--method adjusted" in refused.err


@pytest.mark.parametrize("method", ["cori", "adjusted"])
def test_a_virus_stands_for_its_serial_interval(cli, series, method):
    named = cli("rt", series, "--method", method, "--virus", "rsv").table
    given = cli("rt", series, "--method", method, "--mean-si", 7.5, "--sd-si", 2.1).table
    pd.testing.assert_frame_equal(named[ESTIMATES], given[ESTIMATES])
