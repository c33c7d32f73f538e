"""The SIRD estimator on simulated epidemics, and the three real estimates of Rt in time.

EPI_SHARED=FOLDER python benchmarks/validation/sird.py

The epidemics are simulated in two ways. With `steady` removal they follow the SIRD equations, and
a fourteenth of the active cases leave each day. With `fixed` removal every case lasts 14 days, as
the estimator's count of the recovered assumes. Real durations lie between the two.
"""

from itertools import product

import numpy as np
import pandas as pd
from real_counts import LONG, counts_by, data_folder, reference, reported, show

from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt_comparison import compare_rt
from epi_pipeline.methods.sir import Epidemic, fit_sir
from epi_pipeline.methods.sird import fit_sird
from epi_pipeline.settings.sird import SirdOptions

DAYS, POPULATION, FATALITY, STAY = 400, 2e8, 0.02, 14
DATES = pd.date_range("2020-03-01", periods=DAYS)
WEEK = np.array([1.2, 1.2, 1.2, 1.2, 1.2, 0.6, 0.4])


def simulate(removal: str, seed: int) -> pd.DataFrame:
    """An early rise, then waves of a random size, length and phase."""
    random, day = np.random.default_rng(seed), np.arange(DAYS)
    swing, length, phase = random.uniform([0.1, 120, 0], [0.45, 300, 2 * np.pi])
    r0 = 1.02 + 1.2 * np.exp(-((day / 45) ** 2)) + swing * np.sin(2 * np.pi * day / length + phase)
    cases, deaths, rt = np.zeros((3, DAYS))
    cases[0] = active = 200
    for t in range(DAYS - 1):
        rt[t] = r0[t] * (1 - cases.sum() / POPULATION)
        cases[t + 1] = random.poisson(rt[t] / STAY * active)
        due = cases[t + 1 - STAY] if t + 1 >= STAY else 0
        leaving = random.binomial(active, 1 / STAY) if removal == "steady" else int(due)
        deaths[t + 1] = random.binomial(leaving, FATALITY)
        active += int(cases[t + 1]) - leaving
    return pd.DataFrame({"cases": cases, "deaths": deaths, "rt": rt, "beta": r0 / STAY}, DATES)


def estimate(epidemic: pd.DataFrame, options: SirdOptions) -> pd.DataFrame:
    rows = fit_sird(epidemic["cases"], epidemic["deaths"], POPULATION, options).set_index("date")
    return rows[rows["status"] == "ok"].iloc[2 * STAY :]


def shrinkage_errors(epidemics: dict[str, list[pd.DataFrame]]) -> pd.DataFrame:
    errors: dict[str, dict[float, float]] = {removal: {} for removal in epidemics}
    for removal, weight in product(epidemics, np.linspace(0, 1, 11).round(1)):
        options = SirdOptions(shrinkage=weight)
        misses = pd.concat(estimate(e, options)["rt"] - e["rt"] for e in epidemics[removal])
        errors[removal][weight] = np.sqrt((misses**2).mean())
    return pd.DataFrame(errors).assign(both=lambda rows: np.sqrt((rows**2).mean(axis=1)))


def default_errors(epidemics: list[pd.DataFrame]) -> pd.Series:
    """Median relative errors, and the largest move of Rt when weekends report half as much."""
    errors = []
    for truth in epidemics:
        fit = estimate(truth, SirdOptions())
        dipped = truth[["cases", "deaths"]].mul(WEEK[DATES.day_of_week], axis=0)
        truth = truth.assign(nu=(1 - FATALITY) / STAY, mu=FATALITY / STAY)
        rates = ["beta", "nu", "mu", "rt"]
        moved = estimate(dipped, SirdOptions())["rt"] / fit["rt"] - 1
        errors.append((fit[rates] / truth[rates] - 1).abs().assign(weekend=moved.abs()))
    stacked = pd.concat(errors)
    return pd.concat([stacked.median(), stacked[["weekend"]].max().add_suffix(" at most")])


def alignment(place: str, covid: pd.Series, people: float, doses: pd.DataFrame) -> pd.DataFrame:
    """Correlation with Cori's Rt before and after aligning, and the best further shift."""
    cases, deaths = reported(place, "cases"), reported(place, "deaths")
    own = {
        "cori": estimate_rt(covid).set_index("date")["mean"],
        "sir": fit_sir(Epidemic(deaths, people, doses)).set_index("date")["rt_mean_7"],
        "sird": fit_sird(cases, deaths, people).set_index("date")["rt"],
    }
    rows = compare_rt(**own, cori_window=7, sird_delay=SirdOptions().report_delay_days)
    rows = rows.set_index("date").asfreq("D")
    days, found = slice("2020-05-01", "2021-11-30"), {}
    for name in ("sir", "sird"):
        shifts = pd.Series(
            {n: rows["cori"][days].corr(rows[name].shift(n)) for n in range(-21, 22)}
        )
        found[name] = [own["cori"][days].corr(own[name]), shifts[0], shifts.max(), shifts.idxmax()]
    return pd.DataFrame(found, index=["unaligned", "aligned", "best", "best shift"]).T


def state_alignments() -> pd.DataFrame:
    covid, doses = counts_by(LONG, "srag_covid"), reference("vaccinations")
    towns = pd.read_csv(data_folder() / "reference" / "municipalities.csv")
    states = [
        alignment(state, covid[state], people, doses[doses["uf"] == state])
        for state, people in towns.groupby("uf")["population"].sum().items()
    ]
    return pd.concat(states).groupby(level=0).median()


def main() -> None:
    epidemics = {kind: [simulate(kind, seed) for seed in range(30)] for kind in ("steady", "fixed")}
    show("Root mean square error of Rt, by shrinkage (simulated)", shrinkage_errors(epidemics))
    errors = pd.DataFrame({kind: default_errors(some) for kind, some in epidemics.items()})
    show("Median relative error at the defaults (simulated)", errors.T)
    show("Correlation with Cori's Rt, median state, May 2020 to November 2021", state_alignments())


if __name__ == "__main__":
    main()
