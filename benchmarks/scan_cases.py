"""The reference scans, and running one in a SaTScan binary."""

import argparse
import json
import os
import resource
import subprocess
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from epi_pipeline.methods.scan import ScanResult, scan_clusters
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.report.exports.satscan import write_satscan
from epi_pipeline.settings.scan import SearchOptions
from epi_pipeline.sources.satscan import SatscanData, read_satscan

NAMES = ("pernambuco", "ceara_prospective", "bahia_time_adjusted", "phase_1", "phase_2", "phase_3")
PERMUTATIONS = (
    "minas_permutation",
    "parana_permutation_weekday",
    "paraiba_permutation_retrospective",
    "brazil_permutation",
)


@dataclass(frozen=True)
class Case:
    """A scan's input and options, and what SaTScan took for `options.replicates` of it."""

    folder: Path
    data: SatscanData
    options: SearchOptions
    prospective: bool
    recorded_seconds: float

    def scan(self, workers: Workers = SERIAL, seed: int = 0, **changes: Any) -> ScanResult:
        return scan_clusters(
            self.data.strata or self.data.counts,
            self.data.places,
            self.options.model_copy(update=changes),
            prospective=self.prospective,
            seed=seed,
            workers=workers,
        )


def case_folder(name: str) -> Path:
    if "EPI_SHARED" not in os.environ:
        raise SystemExit("Set EPI_SHARED to the folder of real data and reference answers.")
    return Path(os.environ["EPI_SHARED"]) / "expected" / "satscan" / name


def read_case(folder: Path) -> Case:
    record = json.loads((folder / "case.json").read_text())
    parser = argparse.ArgumentParser()
    for flag in ("from", "to", "max-population", "min-days", "max-days", "min-cases"):
        parser.add_argument(f"--{flag}")
    parser.add_argument("--model", default="poisson")
    parser.add_argument("--p-values", default="combined")
    for flag in ("--adjust-time", "--adjust-weekday", "--prospective"):
        parser.add_argument(flag, action="store_true")
    flags = vars(parser.parse_args(record["options"].split()))
    start, end = date.fromisoformat(flags.pop("from")), date.fromisoformat(flags.pop("to"))
    pop = folder / "data.pop" if flags["model"] == "poisson" else None
    data = read_satscan(folder / "data.cas", pop, folder / "data.geo", start, end)
    prospective = flags.pop("prospective")
    options = SearchOptions(**flags, replicates=record["replicates"], alpha=1)
    return Case(folder, data, options, prospective, record["satscan_cpu_seconds"])


def run_satscan(binary: Path, case: Case, replicates: int) -> tuple[float, pd.DataFrame]:
    """SaTScan's CPU seconds on one thread, and its clusters, from the files that we export."""
    options = case.options.model_copy(update={"replicates": replicates})
    with tempfile.TemporaryDirectory() as name:
        data, folder = case.data, Path(name)
        files = write_satscan(
            folder, "case", data.counts, data.places, options, prospective=case.prospective
        )
        with files[-1].open("a") as parameters:
            parameters.write("\n[Run Options]\nNumberParallelProcesses=1\nLogRunToHistoryFile=n\n")
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(
            [binary.resolve(), files[-1]],
            cwd=folder,
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        results = folder / "case.results.col.txt"
        if done.returncode or not results.exists():
            raise SystemExit(f"SaTScan failed:\n{done.stdout[-2000:]}{done.stderr}")
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return seconds, pd.read_csv(results, sep=r"\s+", dtype={"LOC_ID": str})
