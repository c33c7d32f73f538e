import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import hyp2f1

from epi_pipeline.errors import InputError
from epi_pipeline.methods.growth import curves, richards_curve

DAYS = np.arange(200.0)


@given(
    q=st.floats(0, 1),
    alpha=st.floats(0.01, 20),
    k=st.floats(50, 1e6),
    speed=st.floats(0.005, 0.2),
)
def test_the_solution_equals_numerical_integration(q, alpha, k, speed):
    r = speed * k ** (1 - q) * (1 + alpha) / alpha
    solved = solve_ivp(
        lambda _, c: r * c**q * (1 - (c / k) ** alpha),
        (0, 199), [2.0], "LSODA", DAYS, rtol=1e-11, atol=1e-11,
    )  # fmt: skip
    assert richards_curve(DAYS, r, q, alpha, k, 2) == pytest.approx(solved.y[0], rel=1e-7)


def test_the_solution_and_its_peak_are_the_paper_s_equations():
    r, q, alpha, k, c0 = 0.35, 0.83, 0.6, 2000, 2

    def time(c):
        b = (1 - q) / alpha
        return c ** (1 - q) / (r * (1 - q)) * hyp2f1(1, b, 1 + b, (c / k) ** alpha)

    sizes = np.array([1900, 5, 400, 1200])
    assert richards_curve(time(sizes) - time(c0), r, q, alpha, k, c0) == pytest.approx(sizes)
    shape = alpha / (1 + alpha)
    curve = np.array([np.log(r * shape * k ** (q - 1)), q, shape, np.log(k), np.log(c0)])
    at_peak = k * (q / (q + alpha)) ** (1 / alpha)
    assert curves.peak_time(curve) == pytest.approx(time(at_peak) - time(c0))


def test_at_q_of_one_it_is_richards_s_closed_form():
    closed = 5000 / (1 + ((5000 / 3) ** 0.4 - 1) * np.exp(-0.4 * 0.2 * DAYS)) ** (1 / 0.4)
    assert richards_curve(DAYS, 0.2, 1, 0.4, 5000, 3) == pytest.approx(closed, rel=1e-10)


@pytest.mark.parametrize("model", [curves.richards, curves.growth])
@pytest.mark.parametrize(("q", "shape"), [(0.8, 0.5), (0.99999, 0.2), (0.1, 0.02), (0.6, 0.9)])
def test_the_jacobian_equals_finite_differences(model, q, shape):
    def evaluate(curve):
        out = np.empty((len(DAYS), 6))
        model(curve, DAYS, out)
        return out

    curve = np.array([np.log(0.03), q, shape, np.log(1e4), np.log(3)])
    for column, step in enumerate(np.eye(5) * 1e-6):
        slope = (evaluate(curve + step)[:, 5] - evaluate(curve - step)[:, 5]) / 2e-6
        assert evaluate(curve)[:, column] == pytest.approx(
            slope, abs=1e-4 * abs(slope).max() + 0.01
        )


def test_impossible_parameters_are_refused():
    with pytest.raises(InputError, match="c0 < k"):
        richards_curve(DAYS, 0.2, 1, 1, 10, 20)
