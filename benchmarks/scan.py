"""The scan's speed: per core against SaTScan, on two threads against one, and on a whole home.

    python -m benchmarks.scan ratio [CASE]... [--satscan BINARY]
    python -m benchmarks.scan command [CASE]...
    python -m benchmarks.scan threads [CASE]...
    python -m benchmarks.scan home DIR

Our times include reading the files, and leave out the first compilation. Only `command` includes
Python's start.
The reference scans are found through EPI_SHARED.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.scan_cases import NAMES, PERMUTATIONS, Case, case_folder, read_case, run_satscan
from epi_pipeline.console.progress import on_console
from epi_pipeline.counting.scan_input import ScanInput, phase_input, phase_scans, recent_input
from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.methods.scan import scan_clusters
from epi_pipeline.settings.scan import ProspectiveOptions
from epi_pipeline.store.home import Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import POPULATION_BY_AGE

REPLICATES = 999
# On phase 2, SaTScan 10.1.3 took 144 s for the data and 32 s for a replicate.
DATA_IN_REPLICATES = 144 / 32


def ours(name: str, threads: int) -> tuple[float, float, Case]:
    """CPU and wall seconds with every replicate."""
    cpu, wall = time.process_time(), time.perf_counter()
    case = read_case(case_folder(name))
    result = case.scan(LocalWorkers(threads, on_console), replicates=REPLICATES)
    assert len(result.maxima) == REPLICATES
    return time.process_time() - cpu, time.perf_counter() - wall, case


def theirs(case: Case, binary: Path | None) -> tuple[float, str]:
    """SaTScan's CPU seconds with every replicate. A national scan is extrapolated."""
    done = case.options.replicates
    if binary is None:
        scale = (REPLICATES + DATA_IN_REPLICATES) / (done + DATA_IN_REPLICATES)
        return (
            case.recorded_seconds * scale,
            f"recorded: {case.recorded_seconds} s for {done} replicates",
        )
    seconds, clusters = run_satscan(binary, case, done)
    # Only the first is compared, since SaTScan's releases differ in which others they list.
    found, first = case.scan(replicates=0).clusters.iloc[0], clusters.iloc[0]
    assert found["centre"] == first["LOC_ID"], "SaTScan found another cluster"
    llr = first["TEST_STAT" if case.options.model == "permutation" else "LLR"]
    assert abs(found["llr"] - llr) < 1e-5, "SaTScan found another likelihood ratio"
    if done == REPLICATES:
        return seconds, "measured"
    data, _ = run_satscan(binary, case, 0)
    each = (seconds - data) / done
    return (
        data + REPLICATES * each,
        f"measured: {data:.1f} s for the data, {each:.2f} s a replicate",
    )


def ratio(names: list[str], binary: Path | None) -> None:
    for name in names:
        cpu, _, case = ours(name, 1)
        print(f"{name}: {cpu:.2f} CPU s", end="", flush=True)
        peer, source = theirs(case, binary)
        print(f"; SaTScan {peer:,.1f} ({source}); {peer / cpu:,.0f} times as fast")


def command(names: list[str]) -> None:
    """The whole `scan` command on one thread, with the compiled loops in their cache."""
    for name in names:
        folder = case_folder(name)
        files = [path for ending in ("cas", "pop", "geo") for path in folder.glob(f"*.{ending}")]
        flags = json.loads((folder / "case.json").read_text())["options"].split()
        before, wall = os.times(), time.perf_counter()
        line = [sys.executable, "-m", "epi_pipeline", "scan", *files, *flags, "--threads", "1"]
        subprocess.run(line, check=True, capture_output=True)
        cpu = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{name}: {cpu:.1f} CPU s, {time.perf_counter() - wall:.1f} s in all", flush=True)


def threads(names: list[str]) -> None:
    for name in names:
        one, two = ours(name, 1)[1], ours(name, 2)[1]
        print(
            f"{name}: {one:.1f} s on one thread, {two:.1f} s on two; {one / two:.2f} times as fast"
        )


def whole_home(home: Home) -> None:
    """Every phase and outcome, then a plain prospective scan, on all cores. Nothing is stored."""
    settings, workers = home.settings(), LocalWorkers(progress=on_console)
    recent = ProspectiveOptions(baseline="population")
    scans = phase_scans(home.store, home.scratch, settings)
    jobs = [(key, scan, scan.search) for key, scan in scans.items()]
    total = 0.0
    with open_tables(
        home.store, home.scratch, {*INCIDENCE, DATA_COMPLETENESS, POPULATION_BY_AGE}
    ) as connection:
        for key, scan, options in [*jobs, ("prospective", None, recent)]:
            cpu, wall = time.process_time(), time.perf_counter()
            data: ScanInput = (
                phase_input(connection, scan)
                if scan
                else recent_input(connection, "srag", "cases", recent)
            )
            if data.period is None:
                print(f"{key}: {data.status}")
                continue
            result = scan_clusters(
                data.counts, data.places, options, prospective=not scan, workers=workers
            )
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            total += wall if scan else 0
            print(
                f"{key}: {data.period.days} days, {data.counts.to_numpy().sum():,} counted, "
                f"{len(result.maxima)} replicates, {len(result.clusters)} clusters; "
                f"{cpu:.1f} CPU s, {wall:.1f} s",
                flush=True,
            )
    print(f"All phases: {total:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "mode", nargs="?", choices=["ratio", "command", "threads", "home"], default="ratio"
    )
    parser.add_argument(
        "what", nargs="*", help=f"a home, or cases among {', '.join(NAMES + PERMUTATIONS)}"
    )
    parser.add_argument("--satscan", type=Path, help="SaTScan's batch binary")
    arguments = parser.parse_args()
    if arguments.mode == "home":
        whole_home(Home.locate(*arguments.what[:1]))
    else:
        for name in ("pernambuco", PERMUTATIONS[1], "bahia_time_adjusted"):
            read_case(case_folder(name)).scan(replicates=1)
        if arguments.mode == "ratio":
            # SaTScan 10.3.2 is too slow to wait for on these two.
            slow = () if arguments.satscan else ("bahia_time_adjusted", "brazil_permutation")
            ratio(arguments.what or [*NAMES[:2], *slow, "phase_2"], arguments.satscan)
        elif arguments.mode == "command":
            command(arguments.what or [*NAMES[:2], PERMUTATIONS[-1], "phase_2"])
        else:
            threads(arguments.what or ["phase_2"])
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
