"""The gamma diffusion of Rt, for Brazil and the states."""

from collections.abc import Iterator

import pandas as pd

from epi_pipeline.assets.partitionings import BY_WAVE
from epi_pipeline.counting.complete import Complete
from epi_pipeline.counting.periods import FoundWaves
from epi_pipeline.counting.waves import waves_of_cases
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.methods.waves import Wave
from epi_pipeline.settings.base import Series
from epi_pipeline.tables.gamma import (
    GAMMA_ENVELOPES,
    GAMMA_FORECASTS,
    GAMMA_PARAMETERS,
    GAMMA_PREDICTIVE_TEST,
    GAMMA_SCORES,
)
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.rt import RT
from epi_pipeline.tables.waves import WAVES

NEEDS = (RT, DATA_COMPLETENESS, *INCIDENCE)


def _wave_inputs(build: Build) -> list[tuple[Series, Wave, pd.Series]]:
    """Each place and series' wave, with its counts and its Rt."""
    data, group = Complete(build.connection), build.member
    places, present = data.incidence.places("country", "state"), data.incidence.series_present()
    waves = waves_of_cases(build.connection, build.partition, group, places)
    period = group.period if isinstance(group, FoundWaves) else group
    rt = {series: data.rt(places, series, period) for series in present}
    return [
        (series, wave, rt[series][wave.key[0]].loc[wave.counts.index[0] : wave.counts.index[-1]])
        for series, wave in waves
    ]


@check(GAMMA_PARAMETERS)
def two_sd_envelopes_hold_most_pairs(build: Build) -> str | None:
    """Every fit has at least three quarters of its pairs within 2 sd of the mean."""
    return offenders(
        build,
        "SELECT DISTINCT place, series, lag_days, round(coverage, 2) AS coverage "
        "FROM gamma_parameters WHERE status <> 'few_cases' AND coverage < 0.75",
    )


@table_asset(
    GAMMA_PARAMETERS,
    GAMMA_ENVELOPES,
    needs=(*NEEDS, WAVES),
    settings=["gamma", "rt"],
    partitions=BY_WAVE,
    watch=_wave_inputs,
    checks=[two_sd_envelopes_hold_most_pairs],
)
def gamma_parameters(build: Build) -> Tables:
    """The gamma model of Rt in each wave, with Rt restarted as in the paper and without."""
    from epi_pipeline.methods.gamma.waves import envelope_rows, parameter_rows, restarted_rt

    options = build.settings.gamma
    parameters, envelopes = [], []
    for series, wave, continuous in _wave_inputs(build):
        restarted = restarted_rt(wave.counts, build.settings.rt, series)
        for restart, (rt, sparse) in {True: restarted, False: (continuous, 0)}.items():
            key = {"place": wave.key[0], "series": series, "wave": wave.name, "restart": restart}
            for fit in parameter_rows(rt, wave.counts, options, sparse, cut=wave.cut):
                parameters.append(key | fit)
                if fit["epsilon"] == options.epsilons[0]:
                    envelopes += [key | row for row in envelope_rows(fit, rt)]
    return {GAMMA_PARAMETERS: pd.DataFrame(parameters), GAMMA_ENVELOPES: pd.DataFrame(envelopes)}


@check(GAMMA_FORECASTS)
def forecasts_start_from_complete_days(build: Build) -> str | None:
    """No forecast starts from a day whose reports are still arriving."""
    return offenders(
        build,
        "SELECT DISTINCT place, series, origin_date FROM gamma_forecasts "
        "JOIN data_completeness USING (place, series) WHERE origin_date > last_complete_date",
    )


@check(GAMMA_SCORES)
def past_intervals_held_most_outcomes(build: Build) -> str | None:
    """At each lag with 1,000 past forecasts, the 95% intervals held at least 85% of outcomes."""
    return offenders(
        build,
        "SELECT lag_days, round(weighted_avg(coverage, forecasts), 3) AS held FROM gamma_scores "
        "WHERE method = 'gamma' AND status = 'ok' GROUP BY ALL "
        "HAVING sum(forecasts) >= 1000 AND held < 0.85",
    )


@table_asset(
    GAMMA_FORECASTS,
    GAMMA_SCORES,
    GAMMA_PREDICTIVE_TEST,
    needs=NEEDS,
    settings=["gamma"],
    checks=[forecasts_start_from_complete_days, past_intervals_held_most_outcomes],
)
def gamma_forecasts(build: Build) -> Tables:
    """Rt in the days after the last complete one, and how such forecasts have done before."""
    from epi_pipeline.methods.gamma import forecast_rt, predictive_test, score_forecasts

    methods = {
        GAMMA_FORECASTS: forecast_rt,
        GAMMA_SCORES: score_forecasts,
        GAMMA_PREDICTIVE_TEST: predictive_test,
    }
    histories = list(_histories(build))
    return {
        table: pd.DataFrame(
            key | row
            for key, rt in histories
            for row in method(rt, build.settings.gamma).to_dict("records")
        )
        for table, method in methods.items()
    }


def _histories(build: Build) -> Iterator[tuple[dict[str, str], pd.Series]]:
    data = Complete(build.connection)
    places = data.incidence.places("country", "state")
    for series in data.incidence.series_present():
        for place, rt in data.rt(places, series).items():
            yield {"place": place, "series": series}, rt
