"""A full national build, step by step, then a run with nothing to do, then a new release.

    EPI_SHARED=DIR python benchmarks/refresh.py FOLDER HOME

FOLDER holds the national CSV files, and HOME is a new folder, which is left built. The new release
is the last file again, with 5,000 more unclassified cases in its last week. It therefore changes
the SRAG series and its waves, and no phase or study, since those count COVID-19.
"""

import argparse
import os
import shutil
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

from ingest import measure, show

from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.store.home import Home

NEW_CASES = 5000


def write_release(last: Path, inbox: Path) -> Path:
    import duckdb

    release = inbox / f"{last.name.split('-')[0]}-{datetime.now():%d-%m-%Y}.csv"
    added = inbox.parent / "added.csv"
    duckdb.execute(
        f"""
        COPY (
            SELECT * REPLACE ('9' || NU_NOTIFIC AS NU_NOTIFIC, '' AS CLASSI_FIN, '' AS EVOLUCAO)
            FROM read_csv($last, all_varchar = true) ORDER BY DT_SIN_PRI DESC LIMIT {NEW_CASES}
        ) TO $added (HEADER false, DELIMITER ';', FORCE_QUOTE *)
        """,
        {"last": str(last), "added": str(added)},
    )
    shutil.copyfile(last, release)
    with release.open("ab") as file:
        file.write(added.read_bytes())
    added.unlink()
    return release


def show_steps(title: str, home: Home, since: datetime) -> None:
    """Memory is that of the whole process and its workers while the step ran."""
    steps = defaultdict(list)
    for path in home.state.glob("*/*.json"):
        if (receipt := Receipt.load(path)) and receipt.finished > since:
            steps[path.parent.name].append(receipt)
    print(f"\n| {title} | Partitions | Seconds | Peak, MB |\n|---|--:|--:|--:|")
    for name, receipts in sorted(steps.items(), key=lambda step: step[1][0].finished):
        seconds = sum(receipt.seconds for receipt in receipts)
        peak = max(receipt.peak_memory_mb for receipt in receipts)
        print(f"| `{name}` | {len(receipts)} | {seconds:.1f} | {peak:,} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("home", type=Path)
    arguments = parser.parse_args()
    home, files = Home.locate(arguments.home), sorted(arguments.folder.resolve().glob("*.csv"))
    home.inbox.mkdir(parents=True)
    shutil.copytree(Path(os.environ["EPI_SHARED"], "data/reference"), home.reference)
    for file in files:
        (home.inbox / file.name).symlink_to(file)

    costs = {}
    for name in ("Full build", "Nothing to do", "New release"):
        if name == "New release":
            write_release(files[-1], home.inbox)
        started = datetime.now(UTC)
        costs[name] = measure("-m", "epi_pipeline", "run", "--home", home.root)
        show_steps(name, home, started)
    show("Run", costs)


if __name__ == "__main__":
    main()
