import numpy as np
import pandas as pd
import pytest

from epi_pipeline.assets.gamma import gamma_forecasts, gamma_parameters
from epi_pipeline.settings import Settings
from epi_pipeline.tables.gamma import GAMMA_ENVELOPES, GAMMA_FORECASTS, GAMMA_PARAMETERS
from tests.assets.tables import bump, by_day, real_counts, srag_tables, write_series
from tests.support import put, run_step

CASES = by_day(np.random.default_rng(0).poisson(bump(400, 120, 50, 300, floor=50)), "2020-02-01")
WAVE = ["--from", "2020-02-23", "--to", "2020-11-07"]


def test_the_step_and_the_command_agree_and_later_data_does_not_refit_a_wave(tmp_path, cli):
    result = run_step(gamma_parameters, tmp_path, srag_tables(CASES, with_rt=True), None, "wave_1")
    fits = result[GAMMA_PARAMETERS].query("series == 'srag'")
    assert not result.failed_checks
    assert set(fits.query("place == 'PB'")["status"]) == {"too_few_pairs"}
    file = write_series(tmp_path / "series.csv", CASES)
    for restart, flags in ((True, ["--restart"]), (False, [])):
        ours = fits[(fits["place"] == "PE") & (fits["restart"] == restart)]
        assert set(ours["status"]) == {"ok"}
        assert list(cli("gamma", file, *WAVE, *flags).table["xi"]) == pytest.approx(
            list(ours["xi"])
        )

    key = ["place", "series", "restart", "lag_days"]
    bands = result[GAMMA_ENVELOPES].merge(fits, on=key)
    assert len(bands) == 2 * 2 * 3 * 11
    assert np.allclose(bands["upper_2sd"], bands["ratio"] * bands["rt_before"] + 2 * bands["sd"])

    for changed_from, stale in (("2021-01-01", False), ("2020-10-01", True)):
        revised = CASES + (CASES.index >= changed_from)
        for table, rows in srag_tables(revised, with_rt=True).items():
            put(result.unit.home, table, rows)
        assert result.unit.is_stale() == stale


def test_a_wave_that_the_data_covers_in_part_says_so_and_one_outside_it_is_not_run(tmp_path):
    tables = srag_tables(CASES, incomplete=20, with_rt=True)
    result = run_step(gamma_parameters, tmp_path, tables, None, "wave_2")
    fits = result[GAMMA_PARAMETERS]
    assert list(gamma_parameters.members(result.unit.home, Settings())) == [
        "wave_1",
        "wave_2",
        "all",
    ]
    assert set(fits.query("place == 'PE'")["status"]) == {"partial_period"}
    assert set(fits.query("place == 'PB'")["flags"]) >= {"too_few_pairs partial_period"}
    assert not (fits["end_date"] > CASES.index[-21]).any()


def test_forecasts_ignore_the_incomplete_tail(tmp_path):
    fading = (CASES * np.minimum(np.arange(400)[::-1] / 20, 1)).round()
    result = run_step(gamma_forecasts, tmp_path, srag_tables(fading, incomplete=20, with_rt=True))
    forecasts = result[GAMMA_FORECASTS].set_index("place")
    assert not result.failed_checks
    assert (forecasts.loc["PE", "origin_date"] == CASES.index[-21]).all()
    assert forecasts.loc["PE", "mean"].between(0.85, 1.15).all()
    assert set(forecasts.loc["PB", "status"]) == {"no_current_rt"}


def test_the_command_gives_the_paper_s_first_wave(shared, cli, tmp_path):
    file = write_series(tmp_path / "srag.csv", real_counts(shared, "srag"))
    rows = cli("gamma", file, "--restart", *WAVE).table
    paper = [[301.48, 304.59, 0.0570], [171.53, 178.52, 0.1941], [296.60, 318.68, 0.2093]]
    assert rows[["xi", "lam", "sd"]].to_numpy() == pytest.approx(np.array(paper), rel=0.03)


def test_the_command_marks_a_partial_period_and_sparse_counts(cli, tmp_path):
    file = write_series(tmp_path / "series.csv", CASES)
    rows = cli("gamma", file, "--from", "2019-01-01", "--lag", 7, "--epsilon", 2, "--restart").table
    assert rows[["lag_days", "epsilon", "status"]].to_numpy().tolist() == [[7, 2, "partial_period"]]
    sparse = write_series(tmp_path / "sparse.csv", pd.concat([CASES[:200], CASES[200:] // 60]))
    assert set(cli("gamma", sparse, "--restart").table["status"]) == {"few_cases"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--lag", "0"], "lags"),
        (["--from", "2030-01-01"], "no day in the period"),
        (["--from", "2020-06-01", "--to", "2020-05-01"], "before --from"),
    ],
)
def test_the_command_refuses_bad_options(cli, tmp_path, flags, cause):
    outcome = cli("gamma", write_series(tmp_path / "series.csv", CASES), *flags)
    assert outcome.status == 2
    assert cause in outcome.err
