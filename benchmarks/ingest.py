"""Time and memory from SRAG files to `daily_incidence`, against a bare DuckDB copy.

    EPI_SHARED=DIR python benchmarks/ingest.py [FOLDER] [--only CASE...]

FOLDER holds national CSV files; without it they are written from the real counts. Each case runs in
a child process, and its ratios are to the first row of its table.

    duckdb    copies the columns that we read to Parquet, as text, and does nothing else
    reader    reads, cleans, removes repeats and writes daily_incidence, without Dagster
    pipeline  epi-pipeline run --select daily_incidence, with its start-up, hashes and checks
    pandas    the usual script: read_csv of the needed columns, to_datetime, groupby
    parquet   the reader on the same rows as a Parquet release
    states    the reader on a few states' CSV, and on ten times their rows
    tenfold   the reader on the Parquet release, and on ten times its rows (not run by default)
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

NATIONAL = ("duckdb", "reader", "pipeline", "pandas", "parquet")


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


def bare_duckdb(files: Sequence[Path], out: Path) -> None:
    import duckdb

    for file in files:
        rows = duckdb.read_csv(str(file), sep=";", quotechar='"', header=True, all_varchar=True)
        wanted = [name for name in rows.columns if name in os.environ["SRAG_COLUMNS"].split()]
        rows.select(*wanted).to_parquet(str(out / f"{file.stem}.parquet"))


def reader(files: Sequence[Path], out: Path) -> None:
    from epi_pipeline.counting.cases import daily_incidence_sql
    from epi_pipeline.counting.loose_files import open_srag_files
    from epi_pipeline.settings.ingest import CaseOptions

    with open_srag_files(files) as connection:
        connection.sql(daily_incidence_sql(CaseOptions())).to_parquet(str(out / "daily.parquet"))


def usual_pandas(files: Sequence[Path], out: Path) -> None:
    import pandas as pd

    wanted = os.environ["SRAG_COLUMNS"].split()
    rows = pd.concat(
        pd.read_csv(file, sep=";", usecols=wanted.__contains__, low_memory=False) for file in files
    ).drop_duplicates("NU_NOTIFIC")
    years = rows["NU_IDADE_N"].mask(rows["TP_IDADE"] < 3, 0)
    rows["age_group"] = pd.cut(years, [0, 5, 20, 60, 200], right=False).astype(str)
    counts = {}
    events = {"cases": (rows, "DT_SIN_PRI"), "deaths": (rows[rows["EVOLUCAO"] == 2], "DT_EVOLUCA")}
    for outcome, (part, column) in events.items():
        dated = part.assign(date=pd.to_datetime(part[column]))
        keys = ["CO_MUN_RES", "date", "age_group", "CLASSI_FIN"]
        counts[outcome] = dated.groupby(keys, dropna=False).size().rename("n").reset_index()
    pd.concat(counts).to_parquet(out / "daily.parquet")


def write_release(files: Sequence[Path], out: Path) -> None:
    """The same rows with the types of the Ministry's Parquet files."""
    import duckdb

    def typed(name: str) -> str:
        if name in ("CLASSI_FIN", "CRITERIO", "NU_IDADE_N"):
            return f"{name}::DECIMAL(18, 0) AS {name}"
        return f"{name}::TIMESTAMP AS {name}" if name.startswith("DT_") else name

    for file in files:
        rows = duckdb.read_csv(str(file), sep=";", quotechar='"', header=True, all_varchar=True)
        rows.select(", ".join(map(typed, rows.columns))).to_parquet(
            str(out / f"{file.stem}.parquet")
        )


def write_tenfold(files: Sequence[Path], out: Path) -> None:
    """Ten numbered copies of each row of a Parquet release, in the columns that are read."""
    import duckdb

    for file in files:
        names = set(duckdb.read_parquet(str(file)).columns) & {*os.environ["SRAG_COLUMNS"].split()}
        others = ", ".join(sorted(names - {"NU_NOTIFIC"}))
        duckdb.execute(
            f"COPY (SELECT NU_NOTIFIC || copy AS NU_NOTIFIC, {others} "
            "FROM read_parquet($rows), range(10) AS copies(copy)) TO $target",
            {"rows": str(file), "target": str(out / file.name)},
        )


JOBS: dict[str, Callable[[Sequence[Path], Path], None]] = {
    job.__name__: job for job in (bare_duckdb, reader, usual_pandas, write_release, write_tenfold)
}


def measure(*command: str | Path) -> Cost:
    start = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen([sys.executable, *command], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def in_child(job: Callable[[Sequence[Path], Path], None], folder: Path, out: Path) -> Cost:
    out.mkdir(exist_ok=True)
    return measure(__file__, folder, "--job", job.__name__, "--out", out)


def tables_in(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.csv"), *folder.glob("*.parquet")])


def pipeline(folder: Path, home: Path) -> Cost:
    (home / "inbox").mkdir(parents=True)
    for file in tables_in(folder):
        (home / "inbox" / file.name).symlink_to(file.resolve())
    return measure("-m", "epi_pipeline", "run", "--home", home, "--select", "daily_incidence")


def expand(folder: Path, *options: str) -> Path:
    measure(Path(os.environ["EPI_SHARED"], "tools/expand_counts.py"), "detailed", folder, *options)
    return folder


def show(title: str, costs: dict[str, Cost]) -> None:
    first = next(iter(costs.values()))
    print(f"\n| {title} | Wall, s | Ratio | CPU, s | Ratio | Peak, MB |\n|---|--:|--:|--:|--:|--:|")
    for name, cost in costs.items():
        print(
            f"| {name} | {cost.wall:.1f} | {cost.wall / first.wall:.2f} | {cost.cpu:.1f} "
            f"| {cost.cpu / first.cpu:.2f} | {cost.megabytes:.0f} |",
            flush=True,
        )


def compare(folder: Path | None, cases: Sequence[str], states: Sequence[str], work: Path) -> None:
    # Asked of a child, since a child's peak memory starts from its parent's.
    listing = "from epi_pipeline.sources.srag.columns import NAMES; print(*NAMES)"
    os.environ["SRAG_COLUMNS"] = subprocess.check_output([sys.executable, "-c", listing], text=True)
    out, release = work / "out", work / "release"
    if set(cases) - {"states"}:
        csv = folder or expand(work / "csv")
        if {"parquet", "tenfold"} & set(cases):
            in_child(write_release, csv, release)
        runs: dict[str, Callable[[], Cost]] = {
            "duckdb": lambda: in_child(bare_duckdb, csv, out),
            "reader": lambda: in_child(reader, csv, out),
            "pipeline": lambda: pipeline(csv, work / "home"),
            "pandas": lambda: in_child(usual_pandas, csv, out),
            "parquet": lambda: in_child(reader, release, out),
        }
        if costs := {name: run() for name, run in runs.items() if name in cases}:
            size = sum(file.stat().st_size for file in tables_in(csv))
            show(f"{size / 1e9:.1f} GB of CSV", costs)
    if "states" in cases:
        sizes = {n: expand(work / f"x{n}", "--times", str(n), "--uf", *states) for n in (1, 10)}
        show(
            " ".join(states), {f"rows x {n}": in_child(reader, at, out) for n, at in sizes.items()}
        )
    if "tenfold" in cases:
        in_child(write_tenfold, release, work / "tenfold")
        sizes = {1: release, 10: work / "tenfold"}
        show("Parquet", {f"rows x {n}": in_child(reader, at, out) for n, at in sizes.items()})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?")
    cases = (*NATIONAL, "states", "tenfold")
    parser.add_argument("--only", nargs="+", choices=cases, default=cases[:-1], metavar="CASE")
    parser.add_argument("--uf", nargs="+", default=["PE", "PB"], help="the few states")
    parser.add_argument("--job", choices=JOBS, help=argparse.SUPPRESS)
    parser.add_argument("--out", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.job:
        JOBS[arguments.job](tables_in(arguments.folder), arguments.out)
        return
    with tempfile.TemporaryDirectory(prefix="epi-benchmark-") as work:
        compare(arguments.folder, arguments.only, arguments.uf, Path(work))


if __name__ == "__main__":
    main()
