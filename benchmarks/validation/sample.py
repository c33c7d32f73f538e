"""In how many seeds the sample's outbreak is the early warning's only signal, and a new one.

python -m benchmarks.validation.sample [SEEDS]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from epi_pipeline import api
from epi_pipeline.cli.launching import bring_up_to_date
from epi_pipeline.sample import write_sample
from epi_pipeline.store.home import Home


def verdict(seed: int) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as folder:
        truth = write_sample(Path(folder), seed)
        bring_up_to_date(Home(Path(folder)), select=["active_clusters"]).raise_if_incomplete()
        signals = api.query("FROM cluster_history", home=folder)
    planted = set(truth.outbreak.members)
    is_planted = signals["members"].map(lambda towns: not planted.isdisjoint(towns.split()))
    is_newest = pd.to_datetime(signals["scan_date"]) == pd.Timestamp(truth.extracted)
    states = signals.loc[is_newest & is_planted, "state"]
    return {
        "found": len(states) > 0,
        "new": set(states) == {"new"},
        "alone in the newest scan": is_planted[is_newest & (signals["state"] != "ended")].all(),
        "alone in the whole history": (is_planted & is_newest).all(),
    }


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print(pd.DataFrame(map(verdict, range(seeds))).agg(["sum", "size"]).T.to_string())


if __name__ == "__main__":
    main()
