"""Growth curves against numerical integration, the paper's two cities, simulations and hindsight.

EPI_SHARED=FOLDER python benchmarks/validation/growth.py
"""

import numpy as np
import pandas as pd
from real_counts import DETAILED, counts_by, show
from scipy.integrate import solve_ivp

from epi_pipeline.methods.growth import fit_growth, richards_curve
from epi_pipeline.methods.growth.fit import DEFAULTS, fit_curve
from epi_pipeline.methods.growth.models import draw_counts

CITIES = {"Recife": (261160, "2020-05-26"), "Teresina": (221100, "2020-05-29")}
TRUTH = {"r": 0.45, "q": 0.8, "alpha": 0.7, "k": 3000.0, "c0": 1.0}
SIMULATIONS = 300
FIRST_WAVE = slice("2020-02-23", "2020-11-07")


def integration_error(random: np.random.Generator) -> float:
    days, (q, speed) = np.arange(300.0), random.uniform([0, 0.01], [1, 0.2])
    alpha, k = np.exp(random.uniform(np.log([0.01, 100]), np.log([20, 1e6])))
    r = speed * k ** (1 - q) * (1 + alpha) / alpha
    solved = solve_ivp(
        lambda _, c: r * c**q * (1 - (c / k) ** alpha),
        (0, days[-1]), [1.0], "LSODA", days, rtol=1e-12, atol=1e-12,
    )  # fmt: skip
    return float(np.abs(richards_curve(days, r, q, alpha, k, 1) / solved.y[0] - 1).max())


def simulated_fits(mean: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    """Fits to counts whose variance is twice their mean."""
    dates = pd.date_range("2020-03-01", periods=len(mean))
    draws = (pd.Series(draw_counts(mean, 2, random), dates) for _ in range(SIMULATIONS))
    return pd.DataFrame(fit_curve(counts, DEFAULTS, n).row() for n, counts in enumerate(draws))


def interval_coverage(days: int, random: np.random.Generator) -> dict[str, float]:
    mean = np.diff(richards_curve(np.arange(days), **TRUTH), prepend=0)
    peak = pd.Timestamp("2020-03-01") + pd.Timedelta(days=int(mean.argmax()))
    fits = simulated_fits(mean, random).query("status == 'ok'")
    final = fits["observed"] + draw_counts(np.full(len(fits), TRUTH["k"] - mean.sum()), 2, random)
    truths = {"k": TRUTH["k"], "final_size": final, "peak_date": peak}
    return {"days after the peak": days - 1 - mean.argmax(), "ok": len(fits) / SIMULATIONS} | {
        name: ((fits[f"{name}_lower"] <= truth) & (truth <= fits[f"{name}_upper"])).mean()
        for name, truth in truths.items()
    }


def false_peaks(random: np.random.Generator) -> pd.DataFrame:
    day = np.arange(60.0)
    means = {"exponential": 2 * np.exp(0.06 * day), "linear": 1 + day, "flat": 30 + 0 * day}
    fits = {name: simulated_fits(mean, random) for name, mean in means.items()}
    shares = {n: (f["peak_date"].notna() & (f["status"] == "ok")).mean() for n, f in fits.items()}
    return pd.Series(shares).to_frame("share with a confident peak")


def hindsight(deaths: pd.DataFrame) -> pd.DataFrame:
    """Fits that stop some weeks after each state's peak, against the whole first wave's count."""
    rows = []
    for _, counts in deaths.drop(columns="BR")[FIRST_WAVE].items():
        peak = counts.rolling(21, center=True).mean().idxmax()
        for weeks in (4, 8):
            fit = fit_curve(counts[: peak + pd.Timedelta(weeks=weeks)], DEFAULTS, 0)
            if fit.final_size > 0:
                held = fit.final_size_lower <= counts.sum() <= fit.final_size_upper
                rows.append(
                    {"weeks": weeks, "error": fit.final_size / counts.sum() - 1, "held": held}
                )
    by_weeks = pd.DataFrame(rows).groupby("weeks")
    return by_weeks.agg(states=("held", "size"), held=("held", "sum"), error=("error", "median"))


def main() -> None:
    random = np.random.default_rng(0)
    worst = max(integration_error(random) for _ in range(100))
    print(f"Largest relative difference from LSODA over 100 random curves: {worst:.1e}")
    towns = counts_by(DETAILED, "srag_covid_deaths", "ibge6")
    cities = {name: fit_growth(towns[code][:end]).row() for name, (code, end) in CITIES.items()}
    columns = ["model", "r", "q", "alpha", "peak_date", "stage", "status"]
    show("The paper's cities, deaths", pd.DataFrame(cities).T[columns])
    coverage = pd.DataFrame(interval_coverage(days, random) for days in (70, 90, 150))
    show("Share of the 95% intervals that hold the truth (simulated)", coverage)
    show("Sixty days with no peak (simulated)", false_peaks(random))
    show("Final size in hindsight", hindsight(counts_by(DETAILED, "srag_covid_deaths")))


if __name__ == "__main__":
    main()
