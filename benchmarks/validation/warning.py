"""The early warning in weekly replays, beside a plain scan against the population.

    python -m benchmarks.validation.warning [quiet] [outbreaks] [real]

EPI_SHARED must be set. Each scan sees only the records that had been entered by its day.
"""

import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.validation.real_counts import show
from benchmarks.validation.warning_records import CITY, TOWN, Simulation, real_records
from epi_pipeline.methods.scan import scan_clusters
from epi_pipeline.methods.scan.history import SATURDAY
from epi_pipeline.methods.scan.snapshots import Cases
from epi_pipeline.methods.scan.warning import Finding, Watch
from epi_pipeline.settings.scan import ProspectiveOptions

WARNING, PLAIN = ProspectiveOptions(), ProspectiveOptions(baseline="population")
SHARES = {series: WARNING.share_of(series) for series in WARNING.series}
QUIET_RUNS, PLAIN_WEEKS, OUTBREAK_RUNS, PLAIN_RUNS = 5, 26, 40, 10
# One block of replicates keeps the national replay to minutes.
NATIONAL = WARNING.model_copy(update={"replicates": 127})
OUTBREAKS = ((CITY, 2), (CITY, 3), (CITY, 4), (TOWN, 5))
WEEKS_FOLLOWED = 6
MANAUS = "1302603"


def streams(records: pd.DataFrame) -> dict[str, Cases]:
    def cases(rows: pd.DataFrame) -> Cases:
        return Cases(*(rows[n].to_numpy() for n in Cases._fields[:3]), np.ones(len(rows), np.int64))

    named = {name: cases(records[records[name]]) for name in SHARES if name in records}
    return {"srag": cases(records)} | named


def warn(watch: Watch, cases: dict[str, Cases], since: int, day: int) -> list[Finding]:
    scans = (watch.scan(own, since, day, SHARES[name]) for name, own in cases.items())
    return [finding for scan in scans for finding in scan.findings]


def plain(records: pd.DataFrame, places: pd.DataFrame, day: int) -> list[set[str]]:
    """The clusters up to the last day that has 90% of its cases in, by the delays of last year."""
    settled = records[records["day"].between(day - 365, day - 120) & (records["entered"] <= day)]
    end = day - int((settled["entered"] - settled["day"]).quantile(0.9))
    rows = records[(records["entered"] <= day) & records["day"].between(end - 181, end)]
    counts = np.zeros((182, len(places)), np.int64)
    np.add.at(counts, (rows["day"] - end + 181, rows["place"]), 1)
    dates = pd.to_datetime(np.arange(end - 181, end + 1), unit="D")
    # A Gumbel curve on 99 replicates serves, since these clusters are far from the threshold.
    options = PLAIN.model_copy(update={"replicates": 99})
    result = scan_clusters(
        pd.DataFrame(counts, dates, places.index), places, options, prospective=True
    )
    return [set(towns) for _, towns in result.members.groupby("cluster")["municipality"]]


def towns_of(findings: Iterable[Finding]) -> list[set[str]]:
    return [set(finding.members["municipality"]) for finding in findings]


def tally(weeks: list[list[set[str]]]) -> dict[str, float]:
    """Overlapping clusters of one week are one signal. It is new if none was there before."""
    signals, new, towns, before = [], 0, [], set()
    for clusters in weeks:
        merged: list[set[str]] = []
        for cluster in clusters:
            touching = [other for other in merged if other & cluster]
            merged = [other for other in merged if not other & cluster] + [cluster.union(*touching)]
        new += sum(not signal & before for signal in merged)
        before = set().union(*merged)
        signals.append(len(merged))
        towns.append(len(before))
    return {
        "weeks": len(weeks),
        "weeks with a signal": np.count_nonzero(signals),
        "new": new,
        "new a year": new * 52 / len(weeks),
        "listed a week": np.mean(signals),
        "most listed": max(signals),
        "municipalities a week": np.mean(towns),
    }


def saturdays(first: int, last: int) -> range:
    return range(first + (SATURDAY - first) % 7, last + 1, 7)


def quiet() -> None:
    rows = {}
    for rough in (False, True):
        ours, theirs = [], []
        for seed in range(QUIET_RUNS):
            run = Simulation(seed, rough)
            watch, cases = Watch(run.places, WARNING, seed), streams(run.records)
            days = saturdays(run.days[364], run.days[-1])
            ours += [towns_of(warn(watch, cases, run.days[0], day)) for day in days]
            if seed == 0:
                theirs += [plain(run.records, run.places, day) for day in days[:PLAIN_WEEKS]]
        kind = "rough" if rough else "steady"
        rows |= {(kind, "warning"): tally(ours), (kind, "plain"): tally(theirs)}
        show("No outbreak", pd.DataFrame(rows).T)


def outbreaks() -> None:
    """Outbreaks start on any day of two years, and are looked for in all SRAG alone."""
    rows = []
    for rough, seed in np.ndindex(2, OUTBREAK_RUNS):
        run = Simulation(1000 + seed, bool(rough))
        watch, start = Watch(run.places, WARNING, seed), run.random.choice(run.days[364:-50])
        for town, times in OUTBREAKS if not rough else [(CITY, 3)]:
            records = pd.concat([run.records, run.outbreak(town, start, times)])
            cases = {"srag": streams(records)["srag"]}
            finders = {"warning": lambda day: towns_of(warn(watch, cases, run.days[0], day))}  # noqa: B023
            if seed < PLAIN_RUNS and (town, times) == (CITY, 3) and not rough:
                finders["plain"] = lambda day: plain(records, run.places, day)  # noqa: B023
            for name, finder in finders.items():
                days = saturdays(start, start + 7 * WEEKS_FOLLOWED - 1)
                seen = (day for day in days if any(town in c for c in finder(day)))
                rows.append(
                    {
                        "outbreak": f"{run.places['population'][town]:,} x{times}"
                        + " rough" * rough,
                        "scan": name,
                        "days": next(seen, np.inf) - start + 1,
                        "on day 14": any(town in c for c in finder(start + 13)),
                        "listed before": any(town in c for c in finder(start - 1)),
                    }
                )
    found = pd.DataFrame(rows)
    found = found.assign(**{f"within {n}": found["days"] <= n for n in (14, 21, 28, 42)})
    groups = found.groupby(["outbreak", "scan"])
    show("Planted outbreaks", groups.mean().assign(days=groups["days"].median(), n=groups.size()))


def real() -> None:
    records, places = real_records()
    watch, cases, since = Watch(places, NATIONAL), streams(records), records["day"].min()
    first, december, last = (
        int(np.datetime64(day).astype(int)) for day in ("2020-07-04", "2020-12-10", "2021-08-22")
    )
    days = saturdays(first, last)
    ours = [warn(watch, cases, since, day) for day in days]
    theirs = [plain(records, places, day) for day in days[::6]]
    figures = {"warning": tally([towns_of(week) for week in ours]), "plain": tally(theirs)}
    figures["warning, last day"] = tally([towns_of(warn(watch, cases, since, last))])
    undated = {name: own._replace(entered=own.day, dated=False) for name, own in cases.items()}
    figures["the same, no days of entry"] = tally([towns_of(warn(watch, undated, since, last))])
    figures["plain, last day"] = tally([plain(records, places, last)])
    show(
        "Brazil, July 2020 to August 2021. Plain scans are six weeks apart",
        pd.DataFrame(figures).T,
    )
    for name, own in (
        ("as entered", cases),
        ("with no delay", {"srag": cases["srag"]._replace(entered=cases["srag"].day)}),
    ):
        for day in range(december, december + 62):
            if hits := [f for f in warn(watch, own, since, day) if MANAUS in towns_of([f])[0]]:
                row = hits[0].row
                print(
                    f"Manaus, {name}: {np.datetime64(day, 'D')}, {row['observed']} cases against "
                    f"{row['expected']:.0f} from {row['start_date']:%Y-%m-%d}",
                    flush=True,
                )
                break


if __name__ == "__main__":
    for part in sys.argv[1:] or ["quiet", "outbreaks", "real"]:
        {"quiet": quiet, "outbreaks": outbreaks, "real": real}[part]()
