"""The gamma diffusion against the paper's first wave, and its forecasts on the real states.

EPI_SHARED=FOLDER python benchmarks/validation/gamma.py
"""

import pandas as pd
from real_counts import DETAILED, DETAILED_COMPLETE_TO, LONG, counts_by, show

from epi_pipeline.methods.gamma import fit_gamma, predictive_test, score_forecasts
from epi_pipeline.methods.rt import estimate_rt

# Andrade (2023), table 2: xi, lam and sd at each lag.
PAPER = {1: (301.48, 304.59, 0.0570), 7: (171.53, 178.52, 0.1941), 15: (296.60, 318.68, 0.2093)}
FIGURES = ["coverage", "interval_score", "absolute_error"]


def rt_of(counts: pd.DataFrame, *, masked: bool = True) -> pd.DataFrame:
    return estimate_rt(counts, masked=masked).pivot(index="date", columns="place", values="mean")


def first_wave(counts: pd.DataFrame) -> pd.DataFrame:
    rt = rt_of(counts.loc["2020-02-23":"2020-11-07", ["BR"]], masked=False)["BR"]
    rows = {}
    for lag, theirs in PAPER.items():
        model = fit_gamma(rt, lag)
        ours = (model.xi, model.lam, model.sd)
        rows[lag] = [*ours, max(abs(a / b - 1) for a, b in zip(ours, theirs, strict=True))]
    return pd.DataFrame(rows, index=["xi", "lam", "sd", "largest difference"]).T


def state_scores(counts: pd.DataFrame) -> pd.DataFrame:
    rt = rt_of(counts.drop(columns="BR"))
    scores = pd.concat(score_forecasts(rt[state]).assign(state=state) for state in rt).dropna()
    by_method = scores.set_index(["lag_days", "method", "state"])
    sums = by_method[FIGURES].mul(by_method["forecasts"], axis=0).groupby(level=[0, 1]).sum()
    forecasts = by_method["forecasts"].groupby(level=[0, 1]).sum()
    score = by_method["interval_score"].unstack("method")
    wins = score.lt(score["no_change"], axis=0).groupby("lag_days").sum().stack()
    return sums.div(forecasts, axis=0).assign(forecasts=forecasts, states_beating_no_change=wins)


def main() -> None:
    srag, covid = counts_by(DETAILED, "srag"), counts_by(LONG, "srag_covid")
    show("First wave, Brazil, all SRAG, restarted", first_wave(srag))
    show("States, all SRAG, to June 2021", state_scores(srag[:DETAILED_COMPLETE_TO]))
    show("States, SRAG-COVID, 2020 to 2022", state_scores(covid))
    test = predictive_test(rt_of(covid.loc[:"2022-12-25", ["BR"]])["BR"]).query("lag_days == 7")
    show(
        "Predictive test, Brazil, SRAG-COVID, 7 days, to 2022-12-25",
        test.pivot(index="training", columns="test_days", values="coverage"),
    )


if __name__ == "__main__":
    main()
