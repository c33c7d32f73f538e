"""Growth curves, by wave."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from epi_pipeline.assets.partitionings import WAVES
from epi_pipeline.counting.complete import Complete
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import level_of
from epi_pipeline.settings.base import Outcome, Series
from epi_pipeline.tables.growth import GROWTH_CURVES, GROWTH_FITS
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS

OUTCOMES: tuple[Outcome, ...] = ("cases", "deaths")


@dataclass(frozen=True)
class _Group:
    """One series and outcome in the wave: the counts to fit, and a row for each other place."""

    series: Series
    outcome: Outcome
    counts: pd.DataFrame
    skipped: pd.DataFrame


def _groups(build: Build) -> Iterator[_Group]:
    data, options = Complete(build.connection), build.settings.growth
    places = data.incidence.places("country", "state", "municipality")
    municipal = np.array([level_of(place) == "municipality" for place in places], dtype=bool)
    fewest = np.where(municipal, options.min_municipal_count, options.min_count)
    for series, outcome in product(data.incidence.series_present(), OUTCOMES):
        counts = data.counts(places, series, outcome, build.member)
        timelines = [data.incidence.coverage.at(place) for place in places]
        covered = {own: own.of(build.member, outcome) for own in set(timelines)}
        totals = counts.sum(min_count=1)
        unknown = [
            "incomplete_data" if covered[own].period else covered[own].status for own in timelines
        ]
        status = np.where(totals.isna(), unknown, "too_few_counts")
        rows = pd.DataFrame({"place": places, "observed": totals.to_numpy(), "status": status})
        enough = totals.to_numpy() >= fewest
        yield _Group(series, outcome, counts.loc[:, enough].copy(), rows[~enough])


@check(GROWTH_FITS)
def peaks_lie_within_complete_data(build: Build) -> str | None:
    """Every peak falls within the days fitted, and no fit uses a day that is still incomplete."""
    return offenders(
        build,
        "SELECT place, series, outcome, peak_date, end_date FROM growth_fits "
        "LEFT JOIN data_completeness USING (place, series) "
        "WHERE peak_date NOT BETWEEN start_date AND end_date "
        "OR end_date > if(outcome = 'cases', last_complete_date, last_complete_death_date)",
    )


@check(GROWTH_FITS)
def nearly_every_fit_converges(build: Build) -> str | None:
    """Least squares fails in at most one fit in twenty."""
    return offenders(
        build,
        "SELECT count(*) AS fits, count_if(status = 'not_converged') AS failed FROM growth_fits "
        "WHERE start_date IS NOT NULL HAVING failed > 1 + fits / 20",
    )


@table_asset(
    GROWTH_FITS,
    GROWTH_CURVES,
    needs=(*INCIDENCE, DATA_COMPLETENESS),
    settings=["growth", "seed"],
    partitions=WAVES,
    watch=lambda build: list(_groups(build)),
    checks=[peaks_lie_within_complete_data, nearly_every_fit_converges],
)
def growth_fits(build: Build) -> Tables:
    """One wave's growth curves of cases and of deaths, wherever there are enough."""
    from epi_pipeline.methods.growth.waves import Wave, fit_waves

    waves, skipped = [], []
    for group in _groups(build):
        series, outcome = group.series, group.outcome
        waves += [Wave((str(p), series, outcome), counts) for p, counts in group.counts.items()]
        skipped.append(group.skipped.assign(series=series, outcome=outcome))
    fits, curves = fit_waves(waves, build.settings.growth, build.settings.seed, build.workers)
    return {
        GROWTH_FITS: pd.concat([fits, *skipped]).assign(wave=build.partition),
        GROWTH_CURVES: curves.assign(wave=build.partition),
    }
