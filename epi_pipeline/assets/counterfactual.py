"""Counterfactual burden, a study at a time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epi_pipeline.counting.complete import Complete
from epi_pipeline.counting.periods import with_data
from epi_pipeline.counting.studies import Stratum, weekly_counts
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Partitioning, Tables, check, table_asset
from epi_pipeline.geography.places import LEVELS
from epi_pipeline.methods.counterfactual.checkpoint import networks_installed
from epi_pipeline.methods.counterfactual.exposure import Exposure, expose, expose_weeks
from epi_pipeline.methods.counterfactual.study import analyse
from epi_pipeline.methods.coverage import Detail
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Outcome, Period
from epi_pipeline.settings.counterfactual import Study
from epi_pipeline.store.checkpoints import CheckpointStore, library_caches_in
from epi_pipeline.store.home import Home
from epi_pipeline.tables.counterfactual import (
    COUNTERFACTUAL_BURDEN,
    COUNTERFACTUAL_FIT,
    COUNTERFACTUAL_TABLES,
    COUNTERFACTUAL_TOTALS,
)
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.strata import WEEKLY_BY_AGE_BAND, WEEKLY_VIRUSES


@dataclass(frozen=True)
class _Run:
    """A study is run again once the networks' libraries are installed."""

    study: Study
    networks: bool


def _studies_with_data(home: Home, settings: Settings) -> dict[str, _Run]:
    days = {name: study.interventions for name, study in settings.studies.items()}
    networks = networks_installed()
    return {name: _Run(settings.studies[name], networks) for name in with_data(home.store, days)}


STUDIES = Partitioning("studies", _studies_with_data, period=lambda run: run.study.period)


def _exposures(build: Build) -> dict[tuple[str, Outcome], Exposure]:
    """Each of the study's series, cut to the days that it uses."""
    study: Study = build.member.study
    area = set(build.incidence.places(*LEVELS))
    return {
        (place, outcome): (_weekly_exposure if study.weekly else _exposure)(
            build, study, place, outcome
        )
        if place in area
        else Exposure(
            study.intervention_in(place), status="outside_area", step=7 if study.weekly else 1
        )
        for place in study.places
        for outcome in study.outcomes
    }


def _exposure(build: Build, study: Study, place: str, outcome: Outcome) -> Exposure:
    """The series over the unbroken, complete stretch of data that holds the intervention."""
    day = study.intervention_in(place)
    needs: Detail | None = "ages" if study.age_groups else None
    coverage = build.incidence.coverage.at(place)
    covered = coverage.of(Period.of(day, day), outcome, needs)
    if covered.period is None:
        return Exposure(day, status=covered.status)
    stretch = next(s for s in coverage.stretches(outcome, needs) if s.start <= day <= s.end)
    period = stretch.overlap(study.period)
    counts = build.incidence.counts([place], study.series, outcome, period, study.age_groups)[place]
    dates = pd.DatetimeIndex(counts.index)
    counts = counts[Complete(build.connection).known([place], study.series, outcome, dates)[:, 0]]
    if pd.Timestamp(day) not in counts.index:
        return Exposure(day, status="incomplete")
    options = build.settings.counterfactual
    exposure = expose(counts, day, options, history_start=study.history_start, end=study.end)
    return replace(exposure, population=_population(build, study, place))


def _weekly_exposure(build: Build, study: Study, place: str, outcome: Outcome) -> Exposure:
    day = study.intervention_in(place)
    own = Stratum(place, study.series, study.age_groups, study.age_bands, study.viruses)
    (counts, status), *controls = (
        weekly_counts(build.connection, stratum, outcome, day)
        for stratum in (own, *map(own.changed, study.controls))
    )
    if status == "ok" and len(counts) < 2:
        status = "short_history"
    if status == "ok" and any(len(control) < 2 for control, _ in controls):
        status = "no_control_data"
    if status != "ok":
        return Exposure(day, status=status, step=7)
    return expose_weeks(
        counts,
        [control for control, _ in controls],
        day,
        history_start=study.history_start,
        end=study.end,
        population=_population(build, study, place),
    )


def _population(build: Build, study: Study, place: str) -> float | None:
    """Residents of the study's ages in the intervention's year, where the tables can tell."""
    year = study.intervention_in(place).year
    if study.age_bands:
        bands = build.query(
            "SELECT max(population) AS people FROM weekly_by_age_band "
            "WHERE place = ? AND epi_year = ? AND age_band IN ?::TEXT[] GROUP BY age_band",
            [place, year, list(study.age_bands)],
        )["people"].dropna()
        return float(bands.sum()) if len(bands) == len(study.age_bands) else None
    everyone, older = (
        build.incidence.population([place], column, year).iloc[0]
        for column in ("population", "population_60_plus")
    )
    known = {
        (): everyone,
        ("0-4", "20-59", "5-19", "60+"): everyone,
        ("0-4", "20-59", "5-19"): everyone - older,
        ("60+",): older,
    }
    ages = tuple(sorted(set(study.age_groups) - {"unknown"})) or study.age_groups
    residents = known.get(ages, np.nan)
    return float(residents) if residents > 0 else None


@check(COUNTERFACTUAL_FIT)
def fitted_and_observed_are_cointegrated(build: Build) -> str | None:
    """Before the intervention, the Engle-Granger test finds fitted and observed in step, at 5%."""
    return offenders(
        build,
        "SELECT place, outcome, round(cointegration_p, 3) AS p FROM counterfactual_fit "
        "WHERE validation_mse IS NOT NULL AND coalesce(cointegration_p, 1) >= 0.05",
    )


@check(COUNTERFACTUAL_BURDEN)
def months_add_up_to_the_total(build: Build) -> str | None:
    """The attributable counts of a series' months add up to its total."""
    return offenders(
        build,
        "SELECT place, outcome, mode FROM counterfactual_burden b "
        "JOIN counterfactual_totals t USING (study, place, outcome, mode) "
        "GROUP BY place, outcome, mode "
        "HAVING abs(sum(b.attributable) - any_value(t.attributable)) > 0.01",
    )


@check(COUNTERFACTUAL_TOTALS)
def free_running_and_baseline_overlap(build: Build) -> str | None:
    """The free-running total and the plain baseline's have intervals that overlap."""
    return offenders(
        build,
        "SELECT place, outcome FROM counterfactual_totals WHERE mode = 'free_running' "
        "AND (lower > baseline_upper OR upper < baseline_lower)",
    )


@table_asset(
    *COUNTERFACTUAL_TABLES,
    needs=(*INCIDENCE, DATA_COMPLETENESS, WEEKLY_BY_AGE_BAND, WEEKLY_VIRUSES),
    settings=["counterfactual", "seed"],
    partitions=STUDIES,
    watch=_exposures,
    revision=2,
    checks=[
        fitted_and_observed_are_cointegrated,
        months_add_up_to_the_total,
        free_running_and_baseline_overlap,
    ],
)
def counterfactual(build: Build) -> Tables:
    """What one study's counts would have been without its intervention, by an LSTM ensemble."""
    exposures, settings, cache = _exposures(build), build.settings, build.home.cache
    for (place, outcome), exposure in exposures.items():
        if exposure.note or exposure.status != "ok":
            reason = exposure.note or f"{COUNTERFACTUAL_BURDEN.statuses[exposure.status]}."
            build.say(f"{build.partition}, {outcome} in {place}: {reason}")
    if not build.member.networks:
        build.say(f"{build.partition}: {COUNTERFACTUAL_BURDEN.statuses['no_torch']}.")
    with library_caches_in(cache):
        results = analyse(
            list(exposures.values()),
            settings.counterfactual,
            settings.seed,
            CheckpointStore(cache),
            build.workers,
        )
    return {
        table: pd.concat(
            result.frames()[table.name.removeprefix("counterfactual_")]
            .assign(study=build.partition, place=place, outcome=outcome)
            .reindex(columns=table.names)
            for (place, outcome), result in zip(exposures, results, strict=True)
        )
        for table in COUNTERFACTUAL_TABLES
    }
