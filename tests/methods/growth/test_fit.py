import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from epi_pipeline.assets.growth import growth_fits
from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.methods.growth import fit_growth, richards_curve
from epi_pipeline.methods.growth.models import draw_counts, fit_richards
from epi_pipeline.methods.growth.waves import fit_wave, fit_waves
from epi_pipeline.methods.waves import Wave
from epi_pipeline.settings.growth import GrowthOptions
from epi_pipeline.tables.growth import GROWTH_CURVES, GROWTH_FITS
from tests.assets.tables import RECIFE, bump, by_day, real_counts, srag_tables, write_series
from tests.support import put, run_step

TRUTH = {"r": 0.45, "q": 0.8, "alpha": 0.7, "k": 3000}


def wave(days, **changed):
    return np.diff(richards_curve(np.arange(days), **TRUTH | changed, c0=1), prepend=0)


def noisy(mean, seed=0):
    return by_day(draw_counts(np.asarray(mean, dtype=float), 2, np.random.default_rng(seed)))


@pytest.mark.parametrize(
    ("days", "stage"), [(50, "near the peak"), (75, "declining"), (160, "ending")]
)
def test_exact_counts_give_back_their_parameters(days, stage):
    counts = by_day([0, 0, *wave(days) * 1000])
    fit = fit_growth(counts)
    expected = (0.45 * 1000**0.2, 0.8, 0.7, 3e6, 3e6)
    assert (fit.r, fit.q, fit.alpha, fit.k, fit.final_size) == pytest.approx(expected, rel=1e-4)
    assert (fit.model, fit.stage, fit.status) == ("generalized_richards", stage, "ok")
    assert fit.peak_date == counts.idxmax()
    assert days == 50 or abs(fit.observed_peak_date - counts.idxmax()).days <= 1
    assert fit.fitted == pytest.approx(counts.to_numpy()[2:], rel=1e-4)


def test_q_that_would_pass_one_gives_the_richards_model():
    counts = wave(150, r=0.15, q=1)
    counts[0] *= 2
    fit = fit_growth(by_day(counts))
    assert (fit.model, fit.q, fit.status) == ("richards", 1, "ok")
    assert fit.k == pytest.approx(3000, rel=0.01)


@pytest.mark.parametrize(
    ("q", "r", "stage"), [(1, 0.1, "growing exponentially"), (0.6, 1, "growing")]
)
def test_before_the_peak_there_is_only_growth(q, r, stage):
    fit = fit_growth(by_day(wave(70, q=q, r=r, k=1e12, alpha=1)))
    assert (fit.model, fit.stage, fit.status) == ("generalized_growth", stage, "ok")
    assert (fit.r, fit.q) == pytest.approx((r, q), rel=1e-3)
    assert fit.peak_date is None
    assert np.isnan([fit.k, fit.final_size]).all()


@pytest.mark.parametrize("seed", range(3))
def test_scipy_finds_no_smaller_residual(seed):
    totals = np.cumsum([1, *noisy(wave(110), seed)[1:]])
    theirs = least_squares(
        lambda p: richards_curve(np.arange(110), *p, 1) - totals,
        list(TRUTH.values()),
        bounds=([0, 0, 0.01, 2], [100, 1, 20, 1e6]),
        x_scale="jac",
    )
    assert fit_richards(totals).squares <= 2 * theirs.cost * (1 + 1e-8)


def test_bootstrap_intervals_hold_the_truth_and_are_not_idle():
    fits = pd.DataFrame(fit_growth(noisy(wave(90), n), seed=n).row() for n in range(60))
    fits = fits.query("status == 'ok'")
    assert len(fits) > 50
    assert ((fits["k_lower"] < 3000) & (fits["k_upper"] > 3000)).mean() > 0.85
    assert (fits["k_upper"] - fits["k_lower"]).median() == pytest.approx(
        4 * fits["k"].std(), rel=0.4
    )
    assert (fits["final_size_lower"] >= fits["observed"]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("counts", "status"),
    [
        ([], "too_few_counts"),
        ([0] * 60, "too_few_counts"),
        ([0] * 30 + [500] + [0] * 30, "too_few_counts"),
        (np.full(90, 40), "no_trend"),
        (noisy(np.full(90, 40)), "no_trend"),
        (bump(300, 60, 15, 100) + bump(300, 230, 15, 100), "poor_fit"),
        (np.round(400 + 120 * np.sin(np.arange(250) / 12)), "poor_fit"),
        (np.r_[np.arange(1, 80), np.zeros(30)], "on_bound"),
        (wave(200) + np.r_[np.zeros(180), np.full(20, 12)], "above_curve"),
    ],
)
def test_a_doubtful_fit_has_a_status_and_no_final_size(counts, status):
    fit = fit_growth(by_day(np.asarray(counts, dtype=float)))
    assert fit.status == status
    assert np.isnan([fit.final_size, fit.k_lower]).all()


def test_growing_counts_never_get_a_confident_peak():
    fits = [fit_growth(noisy(1 + np.arange(60), seed)) for seed in range(30)]
    assert not any(fit.status == "ok" and fit.peak_date for fit in fits)


def test_counts_that_only_fall_have_no_peak():
    fit = fit_growth(by_day(np.round(500 * np.exp(-np.arange(90) / 20))))
    assert fit.status != "ok"
    assert fit.peak_date is None


def test_a_partial_period_hides_no_poor_fit():
    counts = by_day(np.r_[bump(300, 60, 15, 100) + bump(300, 230, 15, 100), np.nan])
    fit = fit_wave(Wave(("PE", "srag", "cases"), counts), GrowthOptions(), 0)
    assert (fit.status, fit.flags) == ("poor_fit", "poor_fit partial_period")


def test_only_a_built_in_period_keeps_the_curve_s_own_interval():
    own, built_in = (
        fit_wave(Wave(("", "", ""), noisy(wave(70)), built_in=flag), GrowthOptions(), 0)
        for flag in (False, True)
    )
    assert own.final_size == built_in.final_size
    assert built_in.final_size_upper < 3500 < own.final_size_upper


def test_a_fit_depends_on_neither_the_workers_nor_the_other_fits():
    waves = [Wave((str(n), "covid", "cases"), noisy(wave(90), n)) for n in range(30)]
    options = GrowthOptions(replicates=40)
    serial, _ = fit_waves(waves, options, 1)
    pd.testing.assert_frame_equal(serial, fit_waves(waves, options, 1, LocalWorkers(2))[0])
    assert fit_waves(waves[-1:], options, 1)[0]["k_upper"][0] == serial["k_upper"][29]
    assert fit_waves(waves[-1:], options, 2)[0]["k_upper"][0] != serial["k_upper"][29]


def test_the_step_gives_the_lag_of_deaths_and_ignores_later_data(tmp_path):
    cases = by_day(np.round(wave(330) * 10), "2020-02-23")
    deaths = cases.shift(12, fill_value=0) // 3
    result = run_step(growth_fits, tmp_path, srag_tables(cases, deaths), None, "wave_1")
    fits = result[GROWTH_FITS].query("series == 'covid'").set_index("place")
    assert not result.failed_checks
    assert list(fits.loc[RECIFE, "peak_lag_days"]) == pytest.approx([12, 12], abs=1)
    assert set(fits.loc["PB", "status"]) == {"too_few_counts"}
    curve = result[GROWTH_CURVES].query(
        "place == 'PE' and series == 'covid' and outcome == 'cases'"
    )
    assert np.allclose(curve["fitted"], curve["observed"], atol=2)
    for table, rows in srag_tables(cases + (cases.index >= "2020-12-01"), deaths).items():
        put(result.unit.home, table, rows)
    assert not result.unit.is_stale()


def test_the_step_does_not_take_an_incomplete_tail_for_a_peak(tmp_path):
    rising = wave(90, r=0.08, q=1, k=1e9) * 20
    cases = by_day(np.round(rising * np.minimum(np.arange(90)[::-1] / 25, 1) ** 2))
    assert fit_growth(cases).peak_date is not None
    tables = srag_tables(cases, incomplete=25)
    fits = run_step(growth_fits, tmp_path, tables, None, "wave_1")[GROWTH_FITS]
    fits = fits.query("place == 'PE' and series == 'covid'").set_index("outcome")
    assert fits["status"].to_dict() == {"cases": "partial_period", "deaths": "no_death_data"}
    assert fits.loc["cases", "model"] == "generalized_growth"


def test_the_command_prints_the_fit_or_its_curve(cli, tmp_path):
    file = write_series(tmp_path / "series.csv", by_day(np.round(wave(120) * 10).astype(int)))
    (fit,) = cli("growth", file, "--to", "2020-05-31").table.to_dict("records")
    assert (fit["peak_date"], fit["end_date"], fit["status"]) == ("2020-04-14", "2020-05-31", "ok")
    assert cli("growth", file, "--curve").table["fitted"].sum() == pytest.approx(30_000, rel=0.01)
    assert list(cli("growth", file, "--to", "2020-03-05").table["status"]) == ["too_few_counts"]


def test_the_paper_s_recife_and_teresina(shared):
    recife = fit_growth(real_counts(shared, "srag_covid_deaths", 261160)[:"2020-05-26"])
    assert (recife.r, recife.q) == pytest.approx((0.35, 0.83), abs=0.05)
    assert abs(recife.peak_date - pd.Timestamp("2020-05-06")).days <= 7
    teresina = fit_growth(real_counts(shared, "srag_covid_deaths", 221100)[:"2020-05-29"])
    assert (teresina.model, teresina.q, teresina.peak_date) == ("generalized_growth", 1, None)
    assert teresina.r == pytest.approx(0.061, abs=0.01)
