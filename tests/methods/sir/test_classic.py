import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from epi_pipeline.methods.sir.classic import fit_classic_sir
from epi_pipeline.methods.waves import Setting, Wave
from tests.assets.tables import bump, by_day

GENERATION_DAYS = 4.0


def epidemic(r0, immune=0.0, cases=5000, background=3):
    """Simulated daily cases, by an ODE solver."""

    def slopes(_, state):
        s, i = state
        return np.array([-r0 * s * i, (r0 * s - 1) * i]) / GENERATION_DAYS

    start, days = [1 - immune, 1e-5], np.arange(301)
    s = solve_ivp(slopes, (0, 300), start, t_eval=days, rtol=1e-10, atol=1e-13).y[0]
    return by_day(-np.diff(s) / (s[0] - s[-1]) * cases + background)


def fit(counts, closed=True):
    wave = Wave(("PE", "rsv", "cases"), counts.astype(float), found=Setting(3, 3, closed))
    return fit_classic_sir(wave, GENERATION_DAYS)


@pytest.mark.parametrize(("r0", "immune"), [(1.25, 0), (2.5, 0.5), (2.5, 0)])
def test_exact_counts_give_the_reproduction_number_under_the_immunity_of_the_time(r0, immune):
    counts = epidemic(r0, immune, cases=500_000)
    row = fit(counts)
    assert row["status"] == "ok"
    assert row["r_initial"] == pytest.approx(r0 * (1 - immune), rel=0.003)
    assert abs(row["peak_date"] - counts.idxmax()).days <= 1
    assert row["final_size"] == pytest.approx(counts.sum(), rel=0.003)


def test_intervals_hold_the_truth_and_are_not_idle():
    mean, random = epidemic(1.3), np.random.default_rng(0)
    rows = pd.DataFrame(fit(by_day(random.poisson(random.gamma(mean, 1)))) for _ in range(60))
    for name, truth in {"r_initial": 1.3, "final_size": mean.sum()}.items():
        lower, upper = rows[f"{name}_lower"], rows[f"{name}_upper"]
        assert ((lower < truth) & (truth < upper)).mean() > 0.85
        assert (upper - lower).median() == pytest.approx(4 * rows[name].std(), rel=0.5)


def test_before_the_peak_there_is_only_a_reproduction_number():
    counts = epidemic(1.3)
    row = fit(counts[: counts.idxmax() - pd.Timedelta(days=20)], closed=False)
    assert row["status"] == "peak_not_reached"
    assert row["r_initial_lower"] < 1.3 < row["r_initial_upper"] < 1.6
    assert not {"peak_date", "final_size"} & set(row)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("counts", "flags"),
    [
        (np.zeros(100), "too_few_counts"),
        (np.full(20, 50), "too_few_counts"),
        (np.random.default_rng(0).poisson(3, 200), "no_trend"),
        (bump(300, 60, 15, 100) + bump(300, 230, 15, 100), "poor_fit"),
        (
            np.r_[np.nan, bump(300, 60, 15, 100) + bump(300, 230, 15, 100)],
            "poor_fit partial_period",
        ),
    ],
)
def test_counts_that_are_no_epidemic_get_no_estimate(counts, flags):
    row = fit(by_day(counts))
    assert (row["status"], row["flags"]) == (flags.split()[0], flags)
    assert "r_initial" not in row
