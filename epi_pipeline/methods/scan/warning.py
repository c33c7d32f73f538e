"""The early warning: one day's scan of one series, against each place's own past year.

It is the prospective permutation scan over `snapshots`, with each day of a snapshot as a stratum.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from epi_pipeline.methods.scan.abreast import maxima_abreast
from epi_pipeline.methods.scan.circles import grow_circles, merge_places
from epi_pipeline.methods.scan.corrections import Backlogs, StateWaves, overdispersion
from epi_pipeline.methods.scan.cylinders import population_cap
from epi_pipeline.methods.scan.grid import (
    Demands,
    best_in_grid,
    lay_out_grid,
    running,
    variance_factor,
)
from epi_pipeline.methods.scan.likelihood import ROUNDING, log_likelihood_ratio
from epi_pipeline.methods.scan.observed import Candidate, without_overlaps
from epi_pipeline.methods.scan.permutation import Permutation
from epi_pipeline.methods.scan.rows import Members, describe, members_of
from epi_pipeline.methods.scan.significance import p_value, power_status, take_until_settled
from epi_pipeline.methods.scan.snapshots import Cases, Snapshots, fewest_days, take_snapshots
from epi_pipeline.methods.workers import SERIAL, Workers
from epi_pipeline.settings.scan import ProspectiveOptions


@dataclass(frozen=True)
class Finding:
    """A cluster's row, its members, and whether it has more cases than a week before."""

    row: dict[str, Any]
    members: Members
    growing: bool


@dataclass(frozen=True)
class DayScan:
    """`observed` counts the cases known on the day, over the days that the scan used."""

    status: str
    findings: list[Finding] = field(default_factory=list)
    observed: int = 0
    replicates: int = 0
    overdispersion: tuple[float, float] = (math.nan, math.nan)


class Watch:
    """Scans one set of places, on any day and for any series.

    `places` has `latitude`, `longitude`, `population` and `uf`. Days are counted from 1970.
    """

    def __init__(
        self,
        places: pd.DataFrame,
        options: ProspectiveOptions,
        seed: int = 0,
        workers: Workers = SERIAL,
    ) -> None:
        self.places, self.options, self._seed, self._workers = places, options, seed, workers
        self._sites = merge_places(
            *(places[name].to_numpy(np.float64) for name in ("latitude", "longitude", "population"))
        )
        self._states = pd.factorize(places["uf"])[0]
        cap = population_cap(self._sites.population, options)
        self._circles = grow_circles(self._sites, cap, workers, options.max_radius_km, alone=True)

    def scan(self, cases: Cases, since: int, day: int, share: float = 1.0) -> DayScan:
        """What was known on `day`, from data that starts on `since`.

        The series may raise that `share` of the false alarms that `alpha` allows.
        """
        options, sites = self.options, self._sites
        first = max(since, day - options.study_days + 1)
        observed = int(cases.number[(cases.day >= first) & (cases.entered <= day)].sum())
        for status, applies in (
            ("single_place", len(sites.population) < 2),
            ("short_baseline", day - first + 1 < fewest_days(options.max_days)),
            ("too_few_cases", observed < options.min_cases),
        ):
            if applies:
                return DayScan(status, observed=observed)

        seen = take_snapshots(cases, len(self.places), first, day, options.max_days)
        by_place = Permutation(seen.usual, np.diag(seen.day_totals[0]), self._seed)
        null, spread = by_place.merged(sites), overdispersion(seen)
        grid = lay_out_grid(self._circles, null.expected, seen.usual.sum(), options, True)
        # A ratio under this is not significant even in a scan of one cylinder.
        level = options.alpha * share
        floor = max(float(ndtri(min(level, 0.5))) ** 2 / 2, ROUNDING)
        demands = Demands(floor, spread, running(sites.summed(seen.lately(cases.dated))))
        best = best_in_grid(grid, sites.summed(seen.now), self._workers, demands)
        expected = by_place.expected
        corrected = self._corrected(best, seen, expected, spread)
        found = without_overlaps((c for c in corrected if c.llr > floor), len(sites.population))

        with closing(maxima_abreast(grid, null, options.replicates, self._workers)) as stream:
            top = found[0].llr if found else 0
            maxima = take_until_settled(stream if found else (), top, options, level)
        dates = pd.to_datetime(np.arange(day - options.max_days, day) + 1, unit="D")
        findings: list[Finding] = []
        for candidate in found:
            adjusted = min(p_value(candidate.llr, maxima, options)[0] / share, 1.0)
            if adjusted >= options.alpha and (options.alpha < 1 or findings):
                break
            members = members_of(candidate, sites, self.places, seen.now, expected)
            row = describe(candidate, members, grid.total, dates)
            row["llr"] = log_likelihood_ratio(float(row["observed"]), row["expected"], grid.total)
            row["p_value"], row["p_method"] = p_value(row["llr"], maxima, options)
            adjusted = max(adjusted, row["p_value"])
            row |= {"p_adjusted": adjusted, "recurrence_days": 1 / adjusted}
            now, before = seen.by_week[:2, sites.places_in(candidate.sites)].sum(axis=1)
            findings.append(Finding(row, members, now - before > math.sqrt(now + before)))
        status = power_status(options.model_copy(update={"alpha": level}))
        return DayScan(status, findings, observed, len(maxima), spread)

    def _corrected(
        self,
        candidates: list[Candidate],
        seen: Snapshots,
        expected: NDArray[np.float64],
        spread: tuple[float, float],
    ) -> Iterator[Candidate]:
        """The candidates, with lower ratios where they have reason to expect more."""
        backlogs, total = Backlogs(seen), float(seen.usual.sum())
        waves = StateWaves(self._states, seen.now, expected)
        for candidate in candidates:
            places, start = self._sites.places_in(candidate.sites), candidate.start
            usual = expected[start:, places].sum()
            mean = max(usual, backlogs.caught_up(places, start)) * waves.lift(places, start)
            ratio = log_likelihood_ratio(float(seen.now[start:, places].sum()), mean, total)
            ratio /= variance_factor(spread, expected[:, places].sum() * mean / usual)
            yield candidate._replace(llr=ratio)
