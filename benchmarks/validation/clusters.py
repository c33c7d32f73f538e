"""The scan beside SaTScan's recorded answers, and its false alarms on simulated counts.

Run as `python -m benchmarks.validation.clusters`, with EPI_SHARED set.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from benchmarks.scan_cases import NAMES, PERMUTATIONS, Case, case_folder, read_case
from epi_pipeline.sources.satscan import SatscanData

NATIONAL_REPLICATES = 99
SIMULATIONS = 200


def agreement(case: Case) -> dict[str, object]:
    theirs = pd.read_csv(
        case.folder / "clusters.csv", dtype={"centre": str}, parse_dates=["start_date", "end_date"]
    )
    members = pd.read_csv(case.folder / "members.csv", dtype={"municipality": str})
    result = case.scan(replicates=max(case.options.replicates, NATIONAL_REPLICATES))
    ours = result.clusters.reindex(theirs.index)
    sets = [
        rows.groupby("cluster")["municipality"].agg(frozenset) for rows in (result.members, members)
    ]
    dates = ["start_date", "end_date"]
    maxima = pd.read_csv(case.folder / "replicate_maxima.csv")["llr"]
    return {
        "case": case.folder.name,
        "theirs": len(theirs),
        "ours": len(result.clusters),
        "same members": (sets[0].reindex(sets[1].index) == sets[1]).sum(),
        "same count": (ours["observed"] == theirs["observed"]).sum(),
        "same dates": (ours[dates] == theirs[dates]).all(axis=1).sum(),
        "LLR gap": (ours["llr"] - theirs["llr"]).abs().max(),
        "p gap": (ours["p_value"] - theirs["p_value"]).abs().max(),
        "KS p": ks_2samp(result.maxima.round(5), maxima.round(5)).pvalue,
    }


def false_alarms(case: Case, own_cases: bool = False) -> float:
    """The share of simulated data sets without a cluster in which something has p <= 0.05.

    With `own_cases`, places differ in a risk that never changes, and are their own baseline.
    """
    counts, places = case.data.counts, case.data.places
    random, alarms = np.random.default_rng(1), 0
    totals = counts.sum(axis=1).to_numpy()
    daily = totals if case.options.adjust_time else np.full(len(totals), totals.mean())
    weights = places["population"] * random.lognormal(0, 0.5 * own_cases, len(places))
    for seed in range(SIMULATIONS):
        drawn = random.poisson(np.outer(daily, weights / weights.sum()))
        baseline = places.assign(at_risk=drawn.sum(axis=0)) if own_cases else places
        data = SatscanData(pd.DataFrame(drawn, counts.index, counts.columns), baseline)
        alarms += (
            not replace(case, data=data).scan(seed=seed, replicates=19, alpha=0.051).clusters.empty
        )
    return alarms / SIMULATIONS


def main() -> None:
    cases = [read_case(case_folder(name)) for name in (*NAMES, "pernambuco_age", *PERMUTATIONS)]
    print(pd.DataFrame(map(agreement, cases)).to_string(index=False, float_format="{:.2g}".format))
    for case in cases[:3]:
        print(f"{case.folder.name}: {false_alarms(case):.1%} false alarms at 5%", flush=True)
    share = false_alarms(replace(cases[2], prospective=True), own_cases=True)
    print(f"{cases[2].folder.name}, prospective against own cases: {share:.1%}")


if __name__ == "__main__":
    main()
