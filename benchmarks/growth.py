"""CPU time and residual of a generalised Richards fit, beside least squares over an ODE solver.

EPI_SHARED=FOLDER python benchmarks/growth.py

The curves are the first wave's COVID-19 deaths in Brazil and each state. The peers use SciPy's
`least_squares` with the same bounds, from one start where ours tries four. `odeint` is the fastest
of SciPy's solvers here, and `solve_ivp` the one most used. Compiling is not counted.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares
from validation.real_counts import DETAILED, counts_by, show

from epi_pipeline.methods.growth import fit_growth, richards_curve
from epi_pipeline.methods.growth.curves import Floats
from epi_pipeline.methods.growth.models import ALPHA_BOUNDS, K_BOUNDS, fit_richards

Slope = Callable[[float, Floats], float]
Solver = Callable[[Slope, float, Floats], Floats]
Parameters = tuple[float, float, float, float]


def by_odeint(slope: Slope, first: float, days: Floats) -> Floats:
    return odeint(slope, [first], days, tfirst=True)[:, 0]


def by_solve_ivp(slope: Slope, first: float, days: Floats) -> Floats:
    return solve_ivp(slope, (0, days[-1]), [first], t_eval=days, rtol=1e-6).y[0]


def peer(solver: Solver, totals: Floats) -> Parameters:
    days, count = np.arange(len(totals), dtype=float), totals[-1]

    def residuals(p: Floats) -> Floats:
        r, q, alpha, k = np.exp(p[0]), float(p[1]), np.exp(p[2]), np.exp(p[3])

        def slope(_: float, c: Floats) -> float:
            size = abs(float(c[0]))
            return r * size**q * (1 - (size / k) ** alpha)

        return solver(slope, totals[0], days) - totals

    sizes = np.log(np.multiply(K_BOUNDS, count))
    bounds = np.transpose([(-10, 10), (0, 1), np.log(ALPHA_BOUNDS), sizes])
    p = least_squares(
        residuals, [np.log(0.05 * count**0.3), 0.7, 0, np.log(1.1 * count)], bounds=bounds
    ).x
    return np.exp(p[0]), p[1], np.exp(p[2]), np.exp(p[3])


def ours(totals: Floats) -> Parameters:
    fit = fit_richards(totals)
    return fit.r, fit.q, fit.alpha, fit.k


def measure(method: Callable[[Floats], Parameters], totals: Floats) -> tuple[float, float]:
    """Seconds, and the sum of squares of the exact curve at the parameters found."""
    started = time.process_time()
    parameters = method(totals)
    seconds = time.process_time() - started
    errors = richards_curve(np.arange(len(totals)), *parameters, totals[0]) - totals
    return seconds, float(errors @ errors)


def main() -> None:
    warnings.simplefilter("ignore")
    deaths = counts_by(DETAILED, "srag_covid_deaths")["2020-02-23":"2020-11-07"]
    curves = [totals[totals > 0] for totals in deaths.cumsum().to_numpy().T]
    fit_growth(deaths["BR"])
    methods = {
        "exact solution": ours,
        "odeint": partial(peer, by_odeint),
        "solve_ivp": partial(peer, by_solve_ivp),
    }
    measured = {name: np.array([measure(m, c) for c in curves]) for name, m in methods.items()}
    own_seconds, own_squares = measured["exact solution"].T
    rows = {
        name: {
            "median ms": 1000 * np.median(seconds),
            "median time over ours": np.median(seconds / own_seconds),
            "least time over ours": (seconds / own_seconds).min(),
            "least residual over ours": f"{(squares / own_squares).min():.9f}",
            "most residual over ours": f"{(squares / own_squares).max():.9f}",
        }
        for name, (seconds, squares) in ((name, both.T) for name, both in measured.items())
    }
    show(f"{len(curves)} curves", pd.DataFrame(rows).T)
    started = time.process_time()
    intervals = sum(fit_growth(counts).peak_date_lower is not None for _, counts in deaths.items())
    seconds = time.process_time() - started
    print(f"\nWhole fits, {intervals} of them with 200 replicates: {seconds:.2f} s in all")


if __name__ == "__main__":
    main()
