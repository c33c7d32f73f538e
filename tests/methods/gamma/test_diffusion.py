import numpy as np
import pytest
from scipy import optimize, stats

from epi_pipeline.errors import InputError
from epi_pipeline.methods.gamma import GammaDiffusion, fit_gamma
from tests.assets.tables import by_day

MODEL = GammaDiffusion(xi=170, lam=176, lag_days=7)


def wandering(days=300, sd=0.15, seed=1):
    return by_day(np.exp(np.random.default_rng(seed).normal(0, sd, days)))


def test_density_cdf_and_quantiles_are_those_of_the_stated_gamma():
    stated = stats.gamma(170 * 1.2**2 / 7, scale=7 / (176 * 1.2))
    later = np.array([-1, 0, 0.8, 1.1, 1.9])
    assert MODEL.pdf(later, 1.2) == pytest.approx(stated.pdf(later))
    assert MODEL.cdf(later, 1.2) == pytest.approx(stated.cdf(later))
    assert MODEL.quantile([0.025, 0.5], 1.2) == pytest.approx(stated.ppf([0.025, 0.5]))
    assert (MODEL.ratio * 1.2, MODEL.sd) == pytest.approx((stated.mean(), stated.std()))


def test_paths_take_steps_from_the_distribution_and_repeat_with_the_seed():
    paths = MODEL.simulate(1.2, steps=2, paths=20_000, seed=3)
    assert (paths[:, 0] == 1.2).all()
    assert stats.kstest(MODEL.cdf(paths[:, 2], paths[:, 1]), "uniform").pvalue > 0.01
    assert np.array_equal(paths, MODEL.simulate(1.2, 2, 20_000, seed=3))


def test_a_path_that_dies_out_stays_at_zero():
    paths = GammaDiffusion(2, 4).simulate(0.5, steps=60, paths=200)
    assert np.isfinite(paths).all()
    assert (paths[:, -1] == 0).mean() > 0.9


@pytest.mark.parametrize("sd", [0.002, 0.15, 0.9])
def test_the_fit_is_the_maximum_of_the_likelihood(sd):
    rt = wandering(sd=sd)
    x, y = rt.to_numpy()[:-7], rt.to_numpy()[7:]
    model = fit_gamma(rt, 7)

    def cost(logs):
        xi, ratio = np.exp(logs)
        return -stats.gamma.logpdf(y, xi * x**2 / 7, scale=7 * ratio / (xi * x)).sum()

    found = np.log([model.xi, model.ratio])
    searched = optimize.minimize(cost, found + 0.01, method="Nelder-Mead", tol=1e-9)
    assert found == pytest.approx(searched.x, abs=1e-4)


def test_epsilon_only_rescales():
    one, two = fit_gamma(wandering(), 7), fit_gamma(wandering(), 7, epsilon=2)
    assert (two.xi, two.ratio, two.sd) == pytest.approx((7 * one.xi, one.ratio, one.sd))


def test_pairs_do_not_jump_over_masked_days():
    low, high = wandering(100, 0.01).to_numpy(), 3 * wandering(100, 0.003).to_numpy()
    assert fit_gamma(by_day([*low, *[np.nan] * 10, *high]), 7).sd < 0.02


@pytest.mark.parametrize(
    ("rt", "cause"),
    [
        (by_day(np.full(50, 5.0)), "no variation"),
        (by_day(1.01 ** np.arange(50)), "no variation"),
        (by_day([1.0, 1.1, 0.9]), "too few pairs"),
        (wandering().iloc[::2], "every day"),
        (wandering().reset_index(drop=True), "not indexed by date"),
        (-wandering(), "negative"),
    ],
)
def test_a_series_that_has_no_fit_is_refused(rt, cause):
    with pytest.raises(InputError, match=cause):
        fit_gamma(rt, 7)
