"""In how many seeds the demo finds the outbreak, nothing else, and the RSV vaccine's effect.

python -m benchmarks.validation.sample [SEEDS]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from epi_pipeline import api
from epi_pipeline.cli.launching import bring_up_to_date
from epi_pipeline.sample import write_sample
from epi_pipeline.sample.scenario import RSV_PREVENTED
from epi_pipeline.store.home import Home


def verdict(seed: int) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as folder:
        truth = write_sample(Path(folder), seed)
        wanted = ["active_clusters", "counterfactual_totals"]
        bring_up_to_date(Home(Path(folder)), select=wanted).raise_if_incomplete()
        totals = api.query("FROM counterfactual_totals", home=folder).set_index("mode")
        signals = api.query("FROM cluster_history", home=folder)
    planted = set(truth.outbreak.members)
    is_planted = signals["members"].map(lambda towns: not planted.isdisjoint(towns.split()))
    is_newest = pd.to_datetime(signals["scan_date"]) == pd.Timestamp(truth.extracted)
    states = signals.loc[is_newest & is_planted, "state"]
    ratio = 1 - RSV_PREVENTED
    holds = (totals["ratio_lower"] < ratio) & (ratio < totals["ratio_upper"])
    return {
        "found": len(states) > 0,
        "new": set(states) == {"new"},
        "alone in the newest scan": is_planted[is_newest & (signals["state"] != "ended")].all(),
        "alone in the whole history": (is_planted & is_newest).all(),
        **{f"{mode} holds the true ratio": held for mode, held in holds.items()},
        **{f"{mode} shows a fall": upper < 1 for mode, upper in totals["ratio_upper"].items()},
    }


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print(pd.DataFrame(map(verdict, range(seeds))).agg(["sum", "size"]).T.to_string())


if __name__ == "__main__":
    main()
