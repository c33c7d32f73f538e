"""Growth curves, by wave."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from epi_pipeline.assets.partitionings import BY_WAVE
from epi_pipeline.counting.complete import Complete
from epi_pipeline.counting.periods import FoundWaves
from epi_pipeline.counting.waves import found_waves
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import level_of
from epi_pipeline.methods.waves import Wave
from epi_pipeline.settings import DEFAULT_WAVES
from epi_pipeline.settings.base import Outcome, Period, Series
from epi_pipeline.tables.growth import GROWTH_CURVES, GROWTH_FITS
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.waves import WAVES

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


def _inputs(build: Build) -> tuple[list[Wave], pd.DataFrame]:
    """The waves to fit, and a row for each that has too little."""
    if isinstance(build.member, FoundWaves):
        return _found_inputs(build)
    name, waves, skipped = build.partition, [], []
    built_in = DEFAULT_WAVES.get(name) == build.member
    for group in _groups(build):
        waves += [
            Wave((str(place), group.series, group.outcome), counts, name, built_in=built_in)
            for place, counts in group.counts.items()
        ]
        skipped.append(group.skipped.assign(series=group.series, outcome=group.outcome, wave=name))
    return waves, pd.concat(skipped)


def _found_inputs(build: Build) -> tuple[list[Wave], pd.DataFrame]:
    options, waves, skipped = build.settings.growth, [], []
    for _, wave in found_waves(build.connection, build.member, OUTCOMES):
        counts, municipal = wave.counts.to_numpy(), level_of(wave.key[0]) == "municipality"
        if np.nansum(counts) >= (options.min_municipal_count if municipal else options.min_count):
            waves.append(wave)
        elif np.isnan(counts).all():
            days = Period.of(wave.counts.index[0].date(), wave.counts.index[-1].date())
            covered = build.incidence.coverage.at(wave.key[0]).of(days, "deaths")
            status = "incomplete_data" if covered.period else covered.status
            skipped.append((*wave.key, wave.name, np.nan, status))
        else:
            skipped.append((*wave.key, wave.name, np.nansum(counts), "too_few_counts"))
    columns = ["place", "series", "outcome", "wave", "observed", "status"]
    return waves, pd.DataFrame(skipped, columns=columns)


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
    needs=(*INCIDENCE, DATA_COMPLETENESS, WAVES),
    settings=["growth", "seed"],
    partitions=BY_WAVE,
    watch=_inputs,
    revision=2,
    checks=[peaks_lie_within_complete_data, nearly_every_fit_converges],
)
def growth_fits(build: Build) -> Tables:
    """Each wave's growth curves of cases and of deaths, wherever there are enough."""
    from epi_pipeline.methods.growth.waves import fit_waves

    waves, skipped = _inputs(build)
    fits, curves = fit_waves(waves, build.settings.growth, build.settings.seed, build.workers)
    return {
        GROWTH_FITS: pd.concat([fits, skipped.assign(flags=skipped["status"])]),
        GROWTH_CURVES: curves,
    }
