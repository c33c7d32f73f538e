"""A full national build, step by step, then a run with nothing to do, then a new release.

    EPI_SHARED=DIR python benchmarks/refresh.py FOLDER HOME

FOLDER holds the national CSV files, and HOME is a new folder, which is left built. The new release
is the last file again, with 5,000 more unclassified cases in its last week. It therefore changes
the SRAG series and its waves, and no phase or study, since those count COVID-19.
"""

import argparse
import os
import shutil
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from ingest import measure, show

from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.resources.instance import open_instance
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


@contextmanager
def watching(home: Home) -> Iterator[dict[tuple[str, datetime], Receipt]]:
    """Every receipt written meanwhile, by step and time. A step may write two."""
    seen, since, done = {}, datetime.now(UTC), threading.Event()

    def look() -> None:
        for path in home.state.glob("*/*.json"):
            if (receipt := Receipt.load(path)) and receipt.finished > since:
                seen[path.parent.name, receipt.finished] = receipt

    def watch() -> None:
        while not done.wait(2):
            look()

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield seen
    finally:
        done.set()
        thread.join()
    look()


def count_runs(home: Home) -> int:
    with open_instance(home) as instance:
        return instance.get_runs_count()


def show_steps(title: str, seen: dict[tuple[str, datetime], Receipt]) -> None:
    """Memory is that of the whole process and its workers while the step ran."""
    steps = defaultdict(list)
    for (name, _), receipt in seen.items():
        steps[name].append(receipt)
    print(f"\n| {title} | Times built | Seconds | Peak, MB |\n|---|--:|--:|--:|")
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
        started, runs = datetime.now(UTC), count_runs(home) if costs else 0
        with watching(home) as seen:
            costs[name] = measure("-m", "epi_pipeline", "run", "--home", home.root)
        if seen:
            show_steps(name, seen)
            total = costs[name].wall
            inside = sum(receipt.seconds for receipt in seen.values())
            first = min(finished for step, finished in seen if step == "bulletin") - started
            print(
                f"\nDagster runs: {count_runs(home) - runs}. Share of the time outside the steps: "
                f"{1 - inside / total:.2f}. First bulletin at {first.total_seconds() / total:.2f}."
            )
    show("Run", costs)


if __name__ == "__main__":
    main()
