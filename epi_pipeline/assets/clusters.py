"""Space-time clusters by phase, the clusters that are alive now, and the variants behind them."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import product
from typing import Any

import pandas as pd

from epi_pipeline.counting.phases import viruses_found
from epi_pipeline.counting.scan_input import ScanInput, phase_input, phase_scans, recent_input
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import Partitioning, Tables, check, table_asset
from epi_pipeline.methods import cluster_labels, phases, variants
from epi_pipeline.settings.base import Outcome
from epi_pipeline.settings.scan import ProspectiveOptions, SearchOptions, Watched
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.clusters import (
    ACTIVE_CLUSTER_MEMBERS,
    ACTIVE_CLUSTERS,
    ACTIVE_SCANS,
    CLUSTER_HISTORY,
    CLUSTER_MEMBERS,
    CLUSTER_SUMMARY,
    CLUSTERS,
    PREDOMINANT_VARIANTS,
    SCANS,
    VARIANT_REACH,
)
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION_BY_AGE, VARIANTS
from epi_pipeline.tables.strata import WEEKLY_VIRUSES
from epi_pipeline.tables.waves import WAVES

# A scan's options are part of its member, so that those of the prospective scan do not stale it.
PHASE_SCANS = Partitioning(
    "phase_scans",
    lambda home, settings: phase_scans(home.store, home.scratch, settings),
    period=lambda scan: scan.period,
)

MOST_LEFT_OUT = 0.05
_COUNTS = tuple(dict.fromkeys([*INCIDENCE, POPULATION_BY_AGE]))


@table_asset(PREDOMINANT_VARIANTS, VARIANT_REACH, needs=(VARIANTS, MUNICIPALITIES))
def predominant_variants(build: Build) -> Tables:
    """The leading variant of each state and month, and the share of municipalities under each."""
    sizes = build.frame(MUNICIPALITIES).groupby("uf").size()
    predominant = variants.predominant_variants(build.frame(VARIANTS), list(sizes.index))
    return {
        PREDOMINANT_VARIANTS: predominant,
        VARIANT_REACH: variants.variant_reach(predominant, sizes),
    }


@check(CLUSTER_MEMBERS)
def no_municipality_is_in_two_clusters(build: Build) -> str | None:
    """The clusters of one scan do not overlap."""
    rows = build.query("SELECT municipality FROM cluster_members GROUP BY ALL HAVING count(*) > 1")
    return ", ".join(sorted(rows["municipality"])) or None


@check(CLUSTERS)
def clusters_are_the_sum_of_their_members(build: Build) -> str | None:
    """Each cluster's cases, expectation and size are those of its rows in `cluster_members`."""
    rows = build.query(
        """
        SELECT cluster::TEXT AS cluster FROM clusters LEFT JOIN (
            SELECT cluster, count(*) AS n, sum(observed) AS cases, sum(expected) AS mean
            FROM cluster_members GROUP BY ALL
        ) USING (cluster)
        WHERE (n = locations AND cases = observed AND abs(mean / expected - 1) < 1e-9) IS NOT TRUE
        """
    )
    return "Clusters " + ", ".join(rows["cluster"]) if len(rows) else None


@check(SCANS)
def nearly_every_case_is_scanned(build: Build) -> str | None:
    """Under 5% of the cases are left out for want of a municipality, coordinates or population."""
    rows = build.query(
        "SELECT left_out, observed + left_out AS total FROM scans WHERE left_out > ? * total",
        [MOST_LEFT_OUT],
    )
    return "{:,} of {:,} are left out".format(*rows.iloc[0]) if len(rows) else None


def _phase_values(build: Build) -> tuple[ScanInput, pd.DataFrame, pd.DataFrame]:
    """The scan's input, the predominant variants of its months, and for all SRAG its viruses."""
    scan = build.member
    predominant = build.query(
        "SELECT month, uf, variant FROM predominant_variants WHERE $series = 'covid' "
        "AND month BETWEEN date_trunc('month', $start) AND $end ORDER BY ALL",
        {"series": scan.series, "start": scan.period.start, "end": scan.period.end},
    )
    viruses = viruses_found(build.connection, scan.period if scan.series == "srag" else None)
    return phase_input(build.connection, scan), predominant, viruses


@table_asset(
    CLUSTERS,
    CLUSTER_MEMBERS,
    SCANS,
    needs=(*_COUNTS, PREDOMINANT_VARIANTS, WAVES, WEEKLY_VIRUSES),
    settings=("seed",),
    partitions=PHASE_SCANS,
    watch=_phase_values,
    revision=2,
    checks=(
        no_municipality_is_in_two_clusters,
        clusters_are_the_sum_of_their_members,
        nearly_every_case_is_scanned,
    ),
)
def clusters(build: Build) -> Tables:
    """Kulldorff's space-time clusters of one phase and outcome, with Monte Carlo p-values."""
    scan, (data, predominant, viruses) = build.member, _phase_values(build)
    found, members, summary = _scan(build, data, scan.search, prospective=False)
    if len(found):
        found = cluster_labels.with_variants(
            found, members, data.counts, data.places["uf"], predominant
        ).drop(columns="recurrence_days")
        found = phases.with_viruses(found, members, viruses)
    summary |= phases.virus_of_phase(viruses)
    key = {"phase": scan.phase, "outcome": scan.outcome}
    return {
        CLUSTERS: found.assign(**key, series=scan.series),
        CLUSTER_MEMBERS: members.assign(**key),
        SCANS: pd.DataFrame([summary | key | {"series": scan.series}], columns=SCANS.names),
    }


@table_asset(CLUSTER_SUMMARY, needs=(CLUSTERS,))
def cluster_summary(build: Build) -> pd.DataFrame:
    """Duration, size and risk of the clusters of all phases."""
    return cluster_labels.summarise(build.frame(CLUSTERS))


@table_asset(
    ACTIVE_CLUSTERS,
    ACTIVE_CLUSTER_MEMBERS,
    ACTIVE_SCANS,
    CLUSTER_HISTORY,
    needs=(SRAG_CASES, *_COUNTS, DATA_COMPLETENESS),
    settings=("scan", "seed", "cases", "as_of"),
    revision=2,
)
def active_clusters(build: Build) -> Tables:
    """The early warning: where something new is starting, and what became of earlier signals."""
    options = build.settings.scan.prospective
    parts = _warnings(build) if options.is_warning else _plain_scans(build)
    tables: dict[Table, list[pd.DataFrame]] = {table: [] for table in _PROSPECTIVE}
    for (series, outcome), frames in parts:
        for table, rows in zip(_PROSPECTIVE, frames, strict=True):
            if len(rows):
                keyed = rows.assign(series=series, outcome=outcome)
                tables[table].append(keyed.reindex(columns=table.names))
    return dict(tables)


_PROSPECTIVE = (ACTIVE_CLUSTERS, ACTIVE_CLUSTER_MEMBERS, ACTIVE_SCANS, CLUSTER_HISTORY)
# A series and outcome, with its rows of each of those tables.
_Part = tuple[tuple[Watched, Outcome], tuple[pd.DataFrame, ...]]


def _streams(options: ProspectiveOptions) -> list[tuple[Watched, Outcome]]:
    return list(dict.fromkeys(product(options.series, options.outcomes)))


def _plain_scans(build: Build) -> Iterator[_Part]:
    options = build.settings.scan.prospective
    correction = "time_adjustment" if options.ends == "last_day" else "last_complete_day"
    for series, outcome in _streams(options):
        data = recent_input(build.connection, series, outcome, options)
        found, members, summary = _scan(build, data, options, prospective=True)
        scans = pd.DataFrame([summary | {"delay_correction": correction}])
        yield (series, outcome), (found, members, scans, pd.DataFrame())


def _warnings(build: Build) -> Iterator[_Part]:
    from epi_pipeline.counting.warning_input import WarningInputs, day_number
    from epi_pipeline.methods.scan.grid import variance_factor
    from epi_pipeline.methods.scan.history import days_needed
    from epi_pipeline.methods.scan.signals import find_signals
    from epi_pipeline.methods.scan.warning import Watch

    options, watch = build.settings.scan.prospective, None
    inputs = WarningInputs(build.connection, build.settings, days_needed(options))
    for series, outcome in _streams(options):
        data, none = inputs.of(series, outcome), pd.DataFrame()
        if data.period is None:
            yield (series, outcome), (none, none, pd.DataFrame([{"status": data.status}]), none)
            continue
        if watch is None or not watch.places.equals(data.places):
            watch = Watch(data.places, options, build.settings.seed, build.workers)
        days = day_number(data.period.start), day_number(data.period.end)
        signals = find_signals(
            watch,
            data.cases,
            days,
            options.share_of(series),
            dated=data.dated,
            days_on=data.days_on,
        )
        history, members = cluster_labels.ranked(signals.history, signals.members, data.places)
        active = history[
            (history["state"] != "ended") & (history["scan_date"] == pd.Timestamp(data.period.end))
        ]
        start = max(data.period.start, data.period.end - timedelta(options.study_days - 1))
        summary = {
            "delay_correction": "own_delays" if data.dated else "time_adjustment",
            "start_date": start,
            "end_date": data.period.end,
            "locations": len(data.places),
            "population": data.places["population"].sum(),
            "observed": signals.last.observed,
            "left_out": data.left_out["number"][data.left_out["day"] >= day_number(start)].sum(),
            "time_adjusted": True,
            "model": options.model,
            "replicates": signals.last.replicates,
            "clusters": len(active),
            "overdispersion": variance_factor(signals.last.overdispersion, 100.0),
            "status": data.status if signals.last.status == "ok" else signals.last.status,
        }
        members = members[members.index.isin(active.index)]
        yield (series, outcome), (active, members, pd.DataFrame([summary]), history)


def _scan(
    build: Build, data: ScanInput, options: SearchOptions, *, prospective: bool
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The clusters, their members, and the row that says what was scanned."""
    if data.period is None:
        return pd.DataFrame(), pd.DataFrame(), {"status": data.status}
    from epi_pipeline.methods.scan import scan_clusters

    result = scan_clusters(
        data.counts,
        data.places,
        options,
        prospective=prospective,
        seed=build.settings.seed,
        workers=build.workers,
    )
    if result.above_cap:
        names = data.places.loc[list(result.above_cap), "name"].fillna("")
        build.say(cluster_labels.above_cap_warning(list(names + " " + names.index), options))
    summary = {
        "start_date": data.period.start,
        "end_date": data.period.end,
        "locations": len(data.places),
        "population": data.places["population"].sum(),
        "observed": data.counts.to_numpy().sum(),
        "left_out": data.left_out,
        "above_cap": " ".join(result.above_cap) or None,
        "time_adjusted": options.adjust_time or options.model == "permutation",
        "model": options.model,
        "age_strata": " ".join(map(str, data.age_strata)) or None,
        "replicates": len(result.maxima),
        "clusters": len(result.clusters),
        "status": data.status if result.status == "ok" else result.status,
    }
    found = cluster_labels.with_places(result.clusters, result.members, data.places)
    return found, result.members, summary
