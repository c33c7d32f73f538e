"""Rt beside EpiEstim on the same series, then the nowcast and Rt at the largest national size.

    EPI_SHARED=FOLDER python benchmarks/rt.py
    python benchmarks/rt.py HOME      # the steps rt and rt_adjusted of a home that has been run

EpiEstim is the R package (Debian: r-cran-epiestim), and is skipped where it is not installed.
Times are CPU seconds.
"""

import io
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from epi_pipeline.assets.rt import rt, rt_adjusted
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.unit import units_of
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.rt.adjusted import estimate_rt_adjusted
from epi_pipeline.methods.rt.places import rt_of_places
from epi_pipeline.settings.base import Series
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import write_parquet
from epi_pipeline.tables.rt import RT

PEER_SERIES = 20
SEVEN_YEARS = pd.date_range("2019-01-01", "2025-12-31")
# Each simulated series' cases, as a multiple of the real COVID-19 counts.
SIZES: dict[Series, float] = {"srag": 1.0, "covid": 0.6, "influenza": 0.05, "rsv": 0.05}

EPIESTIM = """
counts <- read.csv(commandArgs(TRUE)[1])
config <- EpiEstim::make_config(list(mean_si = 4.8, std_si = 2.3))
one <- function(x) EpiEstim::estimate_R(x, method = "parametric_si", config = config)$R
spent <- system.time(fits <- suppressWarnings(suppressMessages(lapply(counts, one))))
rows <- do.call(rbind, fits)
cat(spent[["user.self"]] + spent[["sys.self"]], "\\n")
wanted <- c("Mean(R)", "Std(R)", "Quantile.0.025(R)", "Median(R)", "Quantile.0.975(R)")
write.csv(rows[, wanted], stdout(), row.names = FALSE)
"""


def real_counts(shared: Path) -> pd.DataFrame:
    """SRAG-COVID cases of 2020 to 2022: days by all municipalities."""
    rows = pd.read_parquet(shared / "data/counts/srag_covid_municipality_daily_2020_2022.parquet")
    codes = builtin_municipalities()["municipality"]
    counts = rows.assign(date=pd.to_datetime(rows["date"])).groupby(["date", "ibge6"])["srag_covid"]
    wide = counts.sum().unstack(fill_value=0).reindex(columns=codes.str[:6].astype(int))
    return wide.set_axis(pd.Index(codes), axis=1).asfreq("D").fillna(0).astype(np.int32)


def beside_epiestim(counts: pd.DataFrame) -> None:
    by_size = counts.sum().sort_values(ascending=False).index
    some = counts[by_size[np.geomspace(1, len(by_size), PEER_SERIES + 1).astype(int)[1:] - 1]]
    start = time.process_time()
    ours = estimate_rt(some, masked=False)[["mean", "sd", "q025", "median", "q975"]]
    spent = time.process_time() - start
    print(f"{some.shape[1]} municipalities of all sizes, {len(some)} days, unmasked: {spent:.3f} s")
    estimate_rt_adjusted(some.iloc[:, :1])  # Compiles it.
    start = time.process_time()
    estimate_rt_adjusted(some)
    adjusted = time.process_time() - start
    print(f"  the adjusted Rt of the same: {adjusted:.3f} s")
    start = time.process_time()
    for first in range(0, counts.shape[1], 500):
        estimate_rt(counts.iloc[:, first : first + 500], masked=False)
    national = time.process_time() - start
    print(f"All {counts.shape[1]:,} municipalities, unmasked: {national:.1f} s")
    peer = run_epiestim(some)
    if peer is None:
        print("EpiEstim is not installed.")
        return
    seconds, theirs = peer
    difference = np.abs(ours.to_numpy() / theirs.to_numpy() - 1).max()
    whole = seconds / some.shape[1] * counts.shape[1]
    print(f"EpiEstim on the {some.shape[1]}: {seconds:.1f} s, {seconds / spent:.0f} times as long")
    print(f"  {seconds / adjusted:.0f} times as long as the adjusted Rt")
    print(f"  at that pace, on all: {whole:.0f} s, {whole / national:.0f} times as long")
    print(f"  largest relative difference: {difference:.1e}")


def run_epiestim(counts: pd.DataFrame) -> tuple[float, pd.DataFrame] | None:
    if not shutil.which("Rscript"):
        return None
    if subprocess.run(["Rscript", "-e", "library(EpiEstim)"], capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "peer.R"), Path(folder, "counts.csv")
        script.write_text(EPIESTIM)
        counts.to_csv(data, index=False)
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True, check=True)
    seconds, _, table = done.stdout.partition("\n")
    return float(seconds), pd.read_csv(io.StringIO(table))


def simulated_cases(counts: pd.DataFrame) -> pd.DataFrame:
    """The cases of the last 61 weeks, with simulated agents and delays."""
    random, recent = np.random.default_rng(0), counts.tail(61 * 7)
    day, place = (np.repeat(at, recent.to_numpy()[recent > 0]) for at in np.nonzero(recent))
    places = builtin_municipalities()[["uf", "health_region", "municipality"]].astype("category")
    agents = {**SIZES, "srag": 2 - sum(SIZES.values())}
    onset = recent.index[day]
    return places.iloc[place].assign(
        onset_date=onset,
        entry_date=onset + pd.to_timedelta(random.gamma(1.5, 12, len(day)).astype(int), unit="D"),
        agent=pd.Categorical.from_codes(
            random.choice(len(agents), len(day), p=list(agents.values())),
            pd.Index(["unknown", *list(agents)[1:]]),
        ),
    )


def at_national_size(real: pd.DataFrame) -> None:
    """Seven years of four series: the real counts over and over, ending in a wave."""
    days = (np.arange(-len(SEVEN_YEARS), 0) + 500) % len(real)
    counts = real.iloc[days].set_axis(SEVEN_YEARS)
    cases = simulated_cases(counts)
    start = time.process_time()
    result = estimate_nowcast(cases, as_of=SEVEN_YEARS[-1].date())
    print(f"Nowcast of {len(cases):,} simulated cases: {time.process_time() - start:.1f} s")
    del cases

    def frames() -> Iterator[pd.DataFrame]:
        for series, size in SIZES.items():
            weeks, days = result.weeks, result.completeness
            grid = Grid.of(
                weeks[weeks["series"] == series], days[days["series"] == series], counts.columns
            )
            known = np.ones(counts.shape, dtype=bool)
            scaled = (counts * np.float32(size)).round().astype(np.int32)
            yield from rt_of_places(scaled, known, grid, RtOptions(), series, 0.05)

    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rt.parquet")
        write_parquet(RT, frames(), path, {})
        spent, megabytes = time.process_time() - start, path.stat().st_size >> 20
    print(f"Rt of 7 years, 4 series and all municipalities, stored: {spent:.1f} s, {megabytes} MB")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB")


def steps_of(home: Home) -> None:
    """Each step is built again, stored and checked, as in a run."""
    spent = []
    for step in (rt, rt_adjusted):
        start = time.process_time()
        with executed(units_of(step, home, home.settings())[0]) as (receipt, _):
            spent.append(time.process_time() - start)
        megabytes = home.store.path(step.tables[0]).stat().st_size >> 20
        print(f"{step.name}: {spent[-1]:.1f} s, {receipt.peak_memory_mb} MB, {megabytes} MB stored")
    print(f"rt_adjusted takes {spent[1] / spent[0]:.1f} times as long")


def main() -> None:
    if sys.argv[1:]:
        steps_of(Home(Path(sys.argv[1])))
        return
    counts = real_counts(Path(os.environ["EPI_SHARED"]))
    beside_epiestim(counts)
    at_national_size(counts)


if __name__ == "__main__":
    main()
