"""The Kalman smoother against the same Gaussian model solved with dense matrices."""

import numpy as np

from epi_pipeline.methods.rt.adjusted import smoother

DAYS = 30


def test_the_smoother_equals_the_dense_posterior():
    random = np.random.default_rng(0)
    system = smoother.System(
        observed=random.normal(size=DAYS),
        precision=random.uniform(1, 50, DAYS) * (random.random(DAYS) < 0.7),
        late=np.linspace(0, 1, DAYS) ** 4,
        lead=np.column_stack([np.ones(DAYS), random.uniform(1, 4, (DAYS, 2))]),
        noise=random.uniform(0.1, 1, (DAYS, 3)) * [0.1, 0.01, 0.001],
        kept=(0.9, 0.8),
    )
    out, weights = smoother.workspace(DAYS), random.normal(size=DAYS) * (np.arange(DAYS) > 12)
    pace, pace_variance = smoother.smooth(system, out)

    # The unknowns are every disturbance, and then the pace.
    step = np.array([[1, 1, 0], [0, 0.9, 1], [0, 0, 0.8]])
    states = np.zeros((DAYS, 3, 3 * DAYS + 1))
    for day in range(DAYS):
        states[day] = step @ states[day - 1] + np.eye(3, 3 * DAYS + 1, 3 * day)
    curve, growth = np.einsum("ds,dsu->du", system.lead, states), states[:, 1]
    design = np.column_stack([curve[:, :-1], system.late])
    prior = np.append(system.noise, 1)
    covariance = np.linalg.inv(np.diag(1 / prior) + design.T * system.precision @ design)
    mean = covariance @ design.T @ (system.precision * system.observed)

    np.testing.assert_allclose([pace, pace_variance], [mean[-1], covariance[-1, -1]])
    np.testing.assert_allclose(out.curve, curve @ mean)
    np.testing.assert_allclose(out.growth, growth @ mean)
    np.testing.assert_allclose(out.growth_variance, np.diag(growth @ covariance @ growth.T))
    np.testing.assert_allclose(out.score.ravel(), mean[:-1] / prior[:-1], atol=1e-9)
    np.testing.assert_allclose(smoother.prior_growth_variance(system), growth**2 @ prior)
    np.testing.assert_allclose(
        smoother.contrast_variance(system, out, pace_variance, weights),
        weights @ growth @ covariance @ growth.T @ weights,
    )
