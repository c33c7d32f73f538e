import os
import subprocess
import sys

import pandas as pd
import pytest

from epi_pipeline.tables.counterfactual import COUNTERFACTUAL_BURDEN
from tests.methods.counterfactual.simulated import seasonal, steady

SMALL = "--units 6 --epochs 3 --members 2 --placebos 0 --threads 1"
FLAGS = ["--intervention", "2020-12-20", *SMALL.split()]


@pytest.fixture
def series(tmp_path):
    steady(excess=100).to_csv(tmp_path / "series.csv")
    return tmp_path / "series.csv"


def test_it_prints_the_burden_by_mode_and_month(cli, series):
    outcome = cli("counterfactual", series, *FLAGS, "--to", "2021-01-10", "--population", 200_000)
    rows = outcome.table
    assert list(rows.columns) == COUNTERFACTUAL_BURDEN.names
    assert rows["mode"].tolist() == ["conditional"] * 2 + ["free_running"] * 2
    assert rows["month"].tolist() == ["2020-12-01", "2021-01-01"] * 2
    assert rows["days"].tolist() == [12, 10] * 2
    pd.testing.assert_series_equal(
        rows["observed_rate"] * 2, rows["observed"] * 1.0, check_names=False
    )
    assert "free_running: 2," in outcome.err


def test_an_end_beyond_the_data_is_said(cli, series):
    outcome = cli("counterfactual", series, *FLAGS, "--to", "2021-06-30", "--table", "totals")
    assert "2020-09-01 to 2021-01-18" in outcome.err
    assert outcome.table["partial"].all()


def test_fractions_are_kept_and_warned_of(cli, series):
    (steady() + 0.1).to_csv(series)
    outcome = cli("counterfactual", series, *FLAGS, "--to", "2020-12-20")
    assert "has fractions" in outcome.err
    assert outcome.table["observed"].tolist() == [steady()["2020-12-20"] + 0.1] * 2
    assert set(outcome.table["month"]) == {"2020-12-01"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--intervention", "2022-01-01"], "series.csv: The intervention on 2022-01-01 is outside"),
        (["--intervention", "2020-09-01"], "series.csv: The history is too short: 0 days"),
        ([*FLAGS, "--from", "2020-12-01"], "too short: 19 days"),
        ([*FLAGS, "--to", "2020-12-01"], "--to 2020-12-01 is before --intervention"),
        ([*FLAGS, "--scaling", "log"], "scaling"),
    ],
)
def test_bad_input_exits_with_2(cli, series, flags, message):
    outcome = cli("counterfactual", series, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_new_process_gives_the_same_numbers_and_leaves_no_file(cli, series, tmp_path):
    empty = tmp_path / "empty"
    empty.mkdir()
    inherited = {
        name: value for name, value in os.environ.items() if name in ("PATH", "SYSTEMROOT")
    }
    ran = subprocess.run(
        [sys.executable, "-m", "epi_pipeline", "counterfactual", series, *FLAGS],
        env={**inherited, "HOME": str(empty), "TMPDIR": str(empty), "SLURM_NTASKS": "4"},
        cwd=empty,
        capture_output=True,
        text=True,
        check=True,
    )
    here = cli("counterfactual", series, *FLAGS)
    assert ran.stdout == here.out
    assert "GPU" not in ran.stderr
    assert "Warning" not in ran.stderr
    assert list(empty.iterdir()) == []


def test_weekly_files_and_several_controls(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.chdir(tmp_path)
    counts, control, day = seasonal(fall=0.5)
    files = {"own": counts, "a": control, "b": control // 2, "old": control[:100]}
    for name, own in files.items():
        own.to_csv(f"{name}.csv")
    study = ["counterfactual", "own.csv", "--intervention", day.date(), "--table", "totals"]
    outcome = cli(*study, "--control", "a.csv", "b.csv")
    assert outcome.out == cli(*study, "--control", "a.csv", "--control", "b.csv").out
    assert outcome.table["ratio"][1] == pytest.approx(0.5, abs=0.1)
    assert "could detect a fall of" in outcome.err
    assert "not installed" in outcome.err
    for name, cause in (("old", "no counts around"), ("own", "the same as")):
        refused = cli(*study, "--control", f"{name}.csv")
        assert refused.status == 2
        assert cause in refused.err
