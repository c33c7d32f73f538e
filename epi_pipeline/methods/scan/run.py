"""A whole scan: counts and places in, clusters and their members out."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.errors import InputError
from epi_pipeline.methods.scan.abreast import MOST_CASES, maxima_abreast
from epi_pipeline.methods.scan.circles import Circles, Sites, grow_circles, merge_places
from epi_pipeline.methods.scan.cylinders import lay_out, population_cap
from epi_pipeline.methods.scan.grid import best_in_grid, lay_out_grid
from epi_pipeline.methods.scan.inputs import checked, checked_strata
from epi_pipeline.methods.scan.observed import Candidate, best_of_each_centre, without_overlaps
from epi_pipeline.methods.scan.permutation import permutation
from epi_pipeline.methods.scan.replicates import replicate_maxima
from epi_pipeline.methods.scan.rows import (
    CLUSTER_FIELDS,
    MEMBER_FIELDS,
    describe,
    member_rows,
    members_of,
)
from epi_pipeline.methods.scan.sampling import null_model
from epi_pipeline.methods.scan.significance import p_value, power_status, take_until_settled
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.scan import SearchOptions

# Up to this many cylinders, it is quicker to try each for many replicates than to screen them.
FEW_CYLINDERS = 2e7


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
    counts: pd.DataFrame | Sequence[pd.DataFrame],
    places: pd.DataFrame,
    options: SearchOptions | None = None,
    *,
    prospective: bool = False,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> ScanResult:
    """Find the circles and days that have more cases than the model explains.

    `counts` has a row for every day of the period and a column per place. `places` is indexed by
    the same codes, and has `latitude`, `longitude` and `population`. If it has `at_risk`, such as
    a population standardised for age, expected counts and the cap follow that column instead.
    The permutation model needs neither, and takes a list of such counts to shuffle each apart,
    such as one for each age group. A prospective scan tries only the windows that end on the
    last day.
    """
    options = options or SearchOptions()
    if options.model == "permutation":
        strata, places = checked_strata(counts, places)
        counts = sum(strata[1:], strata[0])
    elif isinstance(counts, pd.DataFrame):
        counts, places = checked(counts, places)
        strata = [counts]
    else:
        raise InputError("The Poisson model takes one table of counts. Give strata as `at_risk`.")
    if places["at_risk"].sum() == 0:
        return ScanResult("no_population" if options.model == "poisson" else "too_few_cases")
    sites = merge_places(
        *(places[name].to_numpy() for name in ("latitude", "longitude", "at_risk"))
    )
    cap = population_cap(sites.population, options)
    above_cap = tuple(places.index[sites.population[sites.of_place] > cap])
    total = int(counts.to_numpy().sum())
    for status, applies in (
        ("period_too_short", len(counts) < options.min_days),
        ("too_few_cases", total < options.min_cases),
        ("all_above_cap", sites.population[sites.population > 0].min() > cap),
    ):
        if applies:
            return ScanResult(status, above_cap=above_cap)

    scanned = counts.iloc[-options.max_days :] if prospective else counts
    at_risk, circles = places["at_risk"].to_numpy(), grow_circles(sites, cap, workers)
    job = _Job(at_risk, sites, circles, options, prospective, len(scanned), seed)
    search = _permutation if options.model == "permutation" else _poisson
    candidates, expected, stream = search(job, [stratum.to_numpy() for stratum in strata], workers)
    found = without_overlaps(candidates, len(sites.population))
    with closing(stream):
        maxima = take_until_settled(stream if found else (), found[0].llr if found else 0, options)

    clusters, members = [], []
    for number, candidate in enumerate(found, 1):
        p, method = p_value(candidate.llr, maxima, options)
        if p >= options.alpha and (options.alpha < 1 or number > 1):
            break
        inside = members_of(candidate, sites, places, scanned.to_numpy(), expected)
        row = describe(candidate, inside, total, scanned.index)
        row |= {"cluster": number, "p_value": p, "p_method": method}
        clusters.append(row | {"recurrence_days": 1 / p if prospective else np.nan})
        members.append(inside)
    return ScanResult(
        power_status(options),
        pd.DataFrame(clusters, columns=CLUSTER_FIELDS),
        member_rows(members),
        maxima,
        above_cap,
    )


@dataclass(frozen=True)
class _Job:
    """`days` counts the last days of the period that a window can reach."""

    at_risk: NDArray[np.float64]
    sites: Sites
    circles: Circles
    options: SearchOptions
    prospective: bool
    days: int
    seed: int


# Each centre's best cylinder, the expected counts by day and place, and the replicates' maxima.
_Search = tuple[list[Candidate], NDArray[np.float64], Generator[float, None, None]]


def _poisson(job: _Job, strata: list[NDArray[np.int64]], workers: Workers) -> _Search:
    (counts,), sites, options = strata, job.sites, job.options
    day_totals = counts.sum(axis=1)
    cylinders = lay_out(job.circles, sites.population, day_totals, options, job.prospective)
    rates = np.diff(cylinders.exposure) * cylinders.rate
    expected = np.outer(rates, sites.population)
    grid = lay_out_grid(job.circles, expected, cylinders.total, options, job.prospective)
    null = null_model(sites.population, day_totals, job.days, options.adjust_time, job.seed)
    return (
        best_of_each_centre(cylinders, sites.summed(counts[-job.days :]), workers),
        np.outer(rates, job.at_risk),
        maxima_abreast(grid, null, options.replicates, workers)
        if grid.total <= MOST_CASES and (job.prospective or grid.cylinders <= FEW_CYLINDERS)
        else replicate_maxima(cylinders, null, options.replicates, workers),
    )


def _permutation(job: _Job, strata: list[NDArray[np.int64]], workers: Workers) -> _Search:
    sites, options = job.sites, job.options
    by_place = permutation(strata, options.adjust_weekday, job.days, job.seed)
    null = by_place.merged(sites)
    total = null.site_totals.sum()
    grid = lay_out_grid(job.circles, null.expected, total, options, job.prospective)
    counts = sum(sites.summed(stratum[-job.days :]) for stratum in strata)
    return (
        best_in_grid(grid, np.asarray(counts), workers),
        by_place.expected,
        maxima_abreast(grid, null, options.replicates, workers),
    )
