"""A whole scan: counts and places in, clusters and their members out."""

from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.scan.circles import Sites, grow_circles, merge_places
from epi_pipeline.methods.scan.cylinders import Cylinders, lay_out, population_cap
from epi_pipeline.methods.scan.inputs import checked
from epi_pipeline.methods.scan.observed import Candidate, find_clusters
from epi_pipeline.methods.scan.replicates import replicate_maxima
from epi_pipeline.methods.scan.sampling import null_model
from epi_pipeline.methods.scan.significance import p_value, power_status, take_until_settled
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.scan import SearchOptions

CLUSTER_FIELDS = (
    "cluster", "centre", "start_date", "end_date", "days", "locations", "population", "radius_km",
    "observed", "expected", "observed_over_expected", "relative_risk", "llr", "p_value", "p_method",
    "recurrence_days",
)  # fmt: skip
MEMBER_FIELDS = ("cluster", "municipality", "distance_km", "observed", "expected")


@dataclass(frozen=True)
class ScanResult:
    """What a scan found.

    `status` is `ok`, or says why nothing was scanned or tested. `maxima` has the greatest ratio
    of each replicate done. `above_cap` lists the places that are too large to be in any cluster.
    """

    status: str
    clusters: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=CLUSTER_FIELDS))
    members: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=MEMBER_FIELDS))
    maxima: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    above_cap: tuple[str, ...] = ()


def scan_clusters(
    counts: pd.DataFrame,
    places: pd.DataFrame,
    options: SearchOptions | None = None,
    *,
    prospective: bool = False,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> ScanResult:
    """Find the circles and days that have more cases than their population explains.

    `counts` has a row for every day of the period and a column per place. `places` is indexed by
    the same codes, and has `latitude`, `longitude` and `population`. If it has `at_risk`, such as
    a population standardised for age, expected counts and the cap follow that column instead.
    A prospective scan tries only the windows that end on the last day.
    """
    options = options or SearchOptions()
    counts, places = checked(counts, places)
    if places["at_risk"].sum() == 0:
        return ScanResult("no_population")
    sites = merge_places(
        *(places[name].to_numpy() for name in ("latitude", "longitude", "at_risk"))
    )
    cap = population_cap(sites.population, options)
    above_cap = tuple(places.index[sites.population[sites.of_place] > cap])
    day_totals = counts.to_numpy().sum(axis=1)
    for status, applies in (
        ("period_too_short", len(counts) < options.min_days),
        ("too_few_cases", day_totals.sum() < options.min_cases),
        ("all_above_cap", sites.population[sites.population > 0].min() > cap),
    ):
        if applies:
            return ScanResult(status, above_cap=above_cap)

    circles = grow_circles(sites, cap, workers)
    cylinders = lay_out(circles, sites.population, day_totals, options, prospective)
    scanned = counts.iloc[-cylinders.days :]
    found = find_clusters(cylinders, _by_site(scanned, sites), workers)
    null = null_model(sites.population, day_totals, cylinders.days, options.adjust_time, seed)
    replicates = options.replicates if found else 0
    with closing(replicate_maxima(cylinders, null, replicates, workers)) as stream:
        maxima = take_until_settled(stream, found[0].llr if found else 0, options)

    clusters, members = [], []
    for number, candidate in enumerate(found, 1):
        p, method = p_value(candidate.llr, maxima, options)
        if p >= options.alpha and (options.alpha < 1 or number > 1):
            break
        inside = _members(candidate, cylinders, sites, scanned, places).assign(cluster=number)
        row = _describe(candidate, inside, cylinders.total, scanned.index)
        row |= {"cluster": number, "p_value": p, "p_method": method}
        clusters.append(row | {"recurrence_days": 1 / p if prospective else np.nan})
        members.append(inside)
    return ScanResult(
        power_status(options),
        pd.DataFrame(clusters, columns=CLUSTER_FIELDS),
        pd.DataFrame(
            pd.concat(members, ignore_index=True) if members else [], columns=MEMBER_FIELDS
        ),
        maxima,
        above_cap,
    )


def _by_site(counts: pd.DataFrame, sites: Sites) -> NDArray[np.int64]:
    return np.array([np.bincount(sites.of_place, day) for day in counts.to_numpy()], np.int64)


def _members(
    cluster: Candidate,
    cylinders: Cylinders,
    sites: Sites,
    counts: pd.DataFrame,
    places: pd.DataFrame,
) -> pd.DataFrame:
    """A cluster's places, from the centre outwards."""
    rank = pd.Index(cluster.sites).get_indexer(pd.Index(sites.of_place))
    inside = np.flatnonzero(rank >= 0)
    inside = inside[np.argsort(rank[inside], kind="stable")]
    exposure = cylinders.exposure[cluster.end] - cylinders.exposure[cluster.start]
    return pd.DataFrame(
        {
            "municipality": places.index[inside],
            "distance_km": sites.distances_km(cluster.sites[0], sites.of_place[inside]),
            "observed": counts.to_numpy()[cluster.start : cluster.end, inside].sum(axis=0),
            "expected": places["at_risk"].to_numpy()[inside] * exposure * cylinders.rate,
            "population": places["population"].to_numpy()[inside],
        }
    )


def _describe(
    cluster: Candidate, members: pd.DataFrame, total: float, dates: pd.Index
) -> dict[str, Any]:
    observed, expected = int(members["observed"].sum()), members["expected"].sum()
    outside = (total - observed) / (total - expected)
    return {
        "centre": members["municipality"].iloc[0],
        "start_date": dates[cluster.start],
        "end_date": dates[cluster.end - 1],
        "days": cluster.end - cluster.start,
        "locations": len(members),
        "population": members["population"].sum(),
        "radius_km": members["distance_km"].max(),
        "observed": observed,
        "expected": expected,
        "observed_over_expected": observed / expected,
        "relative_risk": observed / expected / outside if outside else np.nan,
        "llr": cluster.llr,
    }
