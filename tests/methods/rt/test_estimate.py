import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from epi_pipeline.errors import InputError
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.serial_interval import discretise
from epi_pipeline.settings.rt import RtOptions

ESTIMATES = ["mean", "sd", "q025", "median", "q975"]


def daily(values):
    return pd.Series(values, pd.date_range("2022-01-01", periods=len(values)), name="PE")


def growing(rate=0.05, days=100):
    return daily(np.round(500 * np.exp(rate * np.arange(days))))


def euler_lotka(rate, mean, sd):
    weights = discretise(mean, sd)
    return 1 / (weights @ np.exp(-rate * np.arange(len(weights))))


@given(st.floats(1.1, 20), st.floats(0.2, 8))
def test_the_serial_interval_is_the_papers_formula(mean, sd):
    weights = discretise(mean, sd)
    a, b = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    k, f, g = np.arange(len(weights)), stats.gamma(a, scale=b).cdf, stats.gamma(a + 1, scale=b).cdf
    paper = k * f(k) - 2 * (k - 1) * f(k - 1) + (k - 2) * f(k - 2)
    paper -= a * b * (g(k) - 2 * g(k - 1) + g(k - 2))
    np.testing.assert_allclose(weights, np.maximum(paper, 0), atol=1e-10)
    assert weights @ k == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("window", [1, 2, 7, 14])
def test_the_posterior_is_the_sum_written_out(window):
    counts = daily(np.random.default_rng(0).poisson(9, 40))
    options = RtOptions(window=window, mean_si=3.1, sd_si=1.4, prior_mean=2, prior_sd=3)
    weights, cases = discretise(3.1, 1.4), counts.to_numpy()
    load = [sum(w * cases[t - k] for k, w in enumerate(weights[: t + 1])) for t in range(40)]
    days = [slice(t - window + 1, t + 1) for t in range(window, 40)]
    gamma = stats.gamma(
        [4 / 9 + cases[d].sum() for d in days], scale=[1 / (2 / 9 + sum(load[d])) for d in days]
    )
    expected = [gamma.mean(), gamma.std(), *map(gamma.ppf, (0.025, 0.5, 0.975)), gamma.sf(1)]
    rows = estimate_rt(counts, options, masked=False)
    np.testing.assert_allclose(rows[[*ESTIMATES, "p_above_1"]].T, expected, rtol=1e-11)


def test_places_do_not_affect_each_other():
    counts = pd.DataFrame({"PE": growing(), "CE": growing(-0.08), "PB": 0})
    together = estimate_rt(counts)
    apart = pd.concat([estimate_rt(counts[place]) for place in counts], ignore_index=True)
    pd.testing.assert_frame_equal(together, apart)


def test_an_empty_series_is_masked_and_not_the_prior():
    assert (estimate_rt(daily([0] * 30), masked=False)["mean"] == 5).all()
    rows = estimate_rt(daily([0] * 30))
    assert set(rows["status"]) == {"too_few_cases"}
    assert rows[[*ESTIMATES, "p_above_1"]].isna().all(axis=None)


def test_eleven_cases_are_enough_and_ten_are_not():
    last = [estimate_rt(daily([2] * 40 + [1] * 6 + [n])).iloc[-1]["status"] for n in (4, 5)]
    assert last == ["too_few_cases", "ok"]


@pytest.mark.parametrize("before", [[], [0] * 40, [100] * 30 + [0] * 40])
def test_a_flat_series_is_masked_until_it_reads_one(before):
    rows = estimate_rt(daily(before + [100] * 40)).tail(33)
    assert rows["status"].iloc[0] == "warm_up"
    assert rows["status"].iloc[10] == "ok"
    np.testing.assert_allclose(rows["mean"].dropna(), 1, atol=0.025)


@pytest.mark.parametrize("before", [[0] * 40, [1, 0, 0, 0, 0, 0, 0] * 6])
def test_a_burst_that_nothing_could_have_caused_is_masked(before):
    assert estimate_rt(daily([*before, 30])).iloc[-1]["status"] == "low_infectiousness"


def test_unknown_days_are_not_zero_and_a_warm_up_follows():
    rows = estimate_rt(daily([100] * 40 + [np.nan] * 5 + [100] * 40))
    runs = rows["status"][rows["status"] != rows["status"].shift()]
    assert runs.tolist() == ["warm_up", "ok", "no_data", "warm_up", "ok"]
    np.testing.assert_allclose(rows["mean"].dropna(), 1, atol=0.025)


def test_each_series_and_period_has_its_serial_interval():
    rules = [
        {"series": "influenza", "mean_si": 2.6, "sd_si": 1.5},
        {"start": "2022-03-01", "mean_si": 3.3, "sd_si": 2},
        {"series": "influenza", "start": "2022-04-01", "mean_si": 7, "sd_si": 2},
    ]
    options = RtOptions.model_validate({"serial_intervals": rules})
    for series, day, interval in [
        ("covid", "2022-02-28", (4.8, 2.3)),
        ("covid", "2022-03-07", (3.3, 2)),
        ("influenza", "2022-03-07", (2.6, 1.5)),
        ("influenza", "2022-04-07", (7, 2)),
    ]:
        rows = estimate_rt(growing(), options, series=series).set_index("date")
        assert rows.loc[day, "mean"] == pytest.approx(euler_lotka(0.05, *interval), rel=1e-3)
    flat = estimate_rt(daily([500] * 100), options, series="covid").tail(60)
    np.testing.assert_allclose(flat["mean"], 1, atol=1e-3)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ([{"mean_si": 3}], "both mean_si and sd_si"),
        ([{"mean_si": 1, "sd_si": 1}], "greater than 1"),
        ([{"mean_si": 3, "sd_si": 1, "start": "2022-02-01", "end": "2022-01-01"}], "before it"),
        (2 * [{"mean_si": 3, "sd_si": 1, "start": "2022-01-01"}], "1 and 2 apply"),
    ],
)
def test_unclear_serial_intervals_are_refused(rules, message):
    with pytest.raises(ValidationError, match=message):
        RtOptions.model_validate({"serial_intervals": rules})


@pytest.mark.parametrize("rate", [-0.04, 0, 0.08])
def test_an_uncertain_serial_interval_agrees_with_sampling_it(rate):
    counts, random = growing(rate, 60), np.random.default_rng(0)
    found = estimate_rt(counts, RtOptions(mean_si_error=0.7, sd_si_error=0.4)).iloc[-1]

    def lognormal(mean, sd):
        variance = np.log1p((sd / mean) ** 2)
        return random.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), 1000)

    loads = [
        np.convolve(counts, discretise(1 + mean, sd))[53:60].sum()
        for mean, sd in zip(lognormal(3.8, 0.7), lognormal(2.3, 0.4), strict=True)
    ]
    draws = random.gamma(1 + counts.tail(7).sum(), 1 / (0.2 + np.repeat(loads, 20)))
    assert found["sd"] == pytest.approx(draws.std(), rel=0.08)
    expected = [draws.mean(), *np.quantile(draws, [0.025, 0.975])]
    np.testing.assert_allclose(found[["mean", "q025", "q975"]].astype(float), expected, rtol=0.025)


def test_counts_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="PE has a count of -1 on 2022-01-02"):
        estimate_rt(daily([1, -1]))
    for counts in (growing().iloc[::2], growing().iloc[::-1], growing().reset_index(drop=True)):
        with pytest.raises(InputError, match="one row for every day"):
            estimate_rt(counts)
