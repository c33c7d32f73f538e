"""The modified SIR model, for Brazil and the states, and the classic one for each wave."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from epi_pipeline.assets.partitionings import BY_WAVE
from epi_pipeline.counting.covid import Covid
from epi_pipeline.counting.waves import places_with_waves, waves_of_cases
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.serial_interval import by_day
from epi_pipeline.methods.waves import Wave
from epi_pipeline.settings.sir import OTHER_VACCINE
from epi_pipeline.sources.scenarios import scenario_files, with_scenario_files
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import MOBILITY, REPORTED, VACCINATIONS
from epi_pipeline.tables.sir import (
    SIR_DOSES,
    SIR_FIT,
    SIR_MOBILITY,
    SIR_SCENARIO_SUMMARY,
    SIR_SCENARIOS,
    SIR_WAVES,
)
from epi_pipeline.tables.waves import WAVES

if TYPE_CHECKING:
    from epi_pipeline.methods.sir import Epidemic

NEEDS = (*INCIDENCE, DATA_COMPLETENESS, REPORTED, VACCINATIONS)


def _epidemics(build: Build) -> Iterator[tuple["Epidemic", str]]:
    """Each place's inputs, with the source of its deaths."""
    from epi_pipeline.methods.sir import Epidemic

    options, data = build.settings.sir, Covid(build.connection, build.settings)
    people = build.incidence.population([BRAZIL, *data.states], year=options.end.year)
    doses = data.vaccinations()
    last_dose = doses[BRAZIL]["date"].max().date() if doses else date.min
    for place, source, deaths in data.deaths(pd.Timestamp(options.end)):
        known = set(data.states if place == BRAZIL else [place]) <= set(doses)
        epidemic = Epidemic(
            deaths,
            options.population.get(place, people[place]),
            doses.get(place),
            place=place,
            doses_known_until=last_dose if known else date.min,
            share_of_area=people[place] / people[BRAZIL],
        )
        yield epidemic, source


def _stacked(table: Table, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The frames as one, with nulls in the columns that a place without a result lacks."""
    return pd.concat(list(frames) or [pd.DataFrame()]).reindex(columns=table.names)


@check(SIR_FIT, blocking=True)
def stocks_sum_to_one(build: Build) -> str | None:
    """The seven stocks are never negative, and sum to the whole population."""
    stocks = "s, i, recovered, immune_first_dose, immune_second_dose, immune_booster, dead"
    return offenders(
        build,
        f"SELECT place, date, list_sum([{stocks}]) AS total FROM sir_fit "
        f"WHERE abs(total - 1) > 1e-9 OR least({stocks}) < 0",
    )


@check(SIR_FIT)
def susceptibles_last_to_the_end(build: Build) -> str | None:
    """No place has more deaths than its fatality rate allows. Raise the rate of one that has."""
    return offenders(
        build,
        "SELECT place, min(date) AS exhausted_on FROM sir_fit "
        "WHERE status = 'susceptibles_exhausted' GROUP BY ALL",
    )


@table_asset(
    SIR_FIT,
    SIR_DOSES,
    SIR_MOBILITY,
    needs=(*NEEDS, MOBILITY),
    settings=["sir", "area", "as_of"],
    checks=[stocks_sum_to_one, susceptibles_last_to_the_end],
)
def sir_fit(build: Build) -> Tables:
    """Stocks, flows, b and Rt worked back from deaths, and how Rt follows time at home."""
    from epi_pipeline.methods.sir import fit_sir
    from epi_pipeline.methods.sir.epidemic import effectiveness_of
    from epi_pipeline.methods.sir.mobility import lagged_correlation
    from epi_pipeline.methods.sir.vaccines import count_doses

    options = build.settings.sir
    stay_home = Covid(build.connection, build.settings).stay_home()
    rows: dict[Table, list[pd.DataFrame]] = {SIR_FIT: [], SIR_DOSES: [], SIR_MOBILITY: []}
    for epidemic, source in _epidemics(build):
        place = epidemic.place
        fit = fit_sir(epidemic, options).reindex(columns=SIR_FIT.names)
        rt = fit.set_index("date")["rt_mean_28"]
        lags = lagged_correlation(rt, stay_home[place], options.max_mobility_lag_days)
        rows[SIR_FIT].append(fit.assign(place=place, source=source, population=epidemic.population))
        rows[SIR_MOBILITY].append(lags.assign(place=place))
        if len(epidemic.doses):
            doses = count_doses(epidemic.doses, effectiveness_of(options))
            rows[SIR_DOSES].append(doses.assign(place=place))
    return {table: _stacked(table, frames) for table, frames in rows.items()}


@check(SIR_SCENARIOS, blocking=True)
def fitted_b_returns_the_observed_deaths(build: Build) -> str | None:
    """With nothing changed, the model run forward gives each day's real deaths."""
    return offenders(
        build,
        "SELECT place, date, deaths, observed_deaths FROM sir_scenarios "
        "WHERE scenario = 'observed' AND abs(deaths - observed_deaths) > 0.01",
    )


@check(SIR_SCENARIO_SUMMARY)
def scenarios_name_known_places_and_vaccines(build: Build) -> str | None:
    """A scenario's place is in the study area, and the vaccines that it changes are in use."""
    from epi_pipeline.methods.sir.vaccines import vaccine_named

    options = with_scenario_files(build.settings.sir, build.home.root)
    ran = set(build.frame(SIR_SCENARIO_SUMMARY)["scenario"])
    given = build.query("SELECT DISTINCT manufacturer FROM vaccinations")["manufacturer"].dropna()
    faults = []
    for name, scenario in options.scenarios.items():
        if name not in ran:
            faults.append(f"{name} is for {scenario.place}, which is outside the study area")
        names = (*options.effectiveness, *scenario.effectiveness)
        labels = [*given, *(campaign.manufacturer for campaign in scenario.doses)]
        used = {vaccine_named(label, names) for label in labels} | {OTHER_VACCINE}
        faults += [f"{name} has no doses of {v}" for v in scenario.effectiveness if v not in used]
    return "; ".join(faults) or None


@table_asset(
    SIR_SCENARIOS,
    SIR_SCENARIO_SUMMARY,
    needs=(SIR_FIT, *NEEDS),
    settings=["sir", "area", "as_of"],
    reads=lambda home: scenario_files(home.root),
    checks=[fitted_b_returns_the_observed_deaths, scenarios_name_known_places_and_vaccines],
)
def sir_scenarios(build: Build) -> Tables:
    """Deaths had behaviour, the virus or vaccination been otherwise, and after the data ends."""
    from epi_pipeline.methods.sir import run_scenarios

    options = with_scenario_files(build.settings.sir, build.home.root)
    daily, summary = [], []
    for epidemic, source in _epidemics(build):
        result = run_scenarios(epidemic, options)
        daily.append(result.daily.assign(place=epidemic.place))
        summary.append(result.summary.assign(place=epidemic.place, source=source))
    return {
        SIR_SCENARIOS: _stacked(SIR_SCENARIOS, daily),
        SIR_SCENARIO_SUMMARY: _stacked(SIR_SCENARIO_SUMMARY, summary),
    }


def _waves(build: Build) -> list[tuple[Wave, float]]:
    """Each wave that has a known day, with the mean serial interval of its first."""
    places, waves = places_with_waves(build.incidence), []
    for series, wave in waves_of_cases(build.connection, build.partition, build.member, places):
        if wave.counts.notna().any():
            first_day = pd.DatetimeIndex(wave.counts.index[:1])
            [(interval, _)] = by_day(build.settings.rt, series, first_day)
            waves.append((wave, interval.mean_si))
    return waves


@check(SIR_WAVES)
def waves_peak_within_their_days(build: Build) -> str | None:
    """Every peak lies within the days fitted, and every estimate within its interval."""
    return offenders(
        build,
        "SELECT place, series, wave FROM sir_waves "
        "WHERE peak_date NOT BETWEEN start_date AND end_date "
        "OR r_initial NOT BETWEEN r_initial_lower AND r_initial_upper "
        "OR final_size NOT BETWEEN final_size_lower AND final_size_upper",
    )


@table_asset(
    SIR_WAVES,
    needs=(*INCIDENCE, DATA_COMPLETENESS, WAVES),
    settings=["rt"],
    partitions=BY_WAVE,
    watch=_waves,
    checks=[waves_peak_within_their_days],
)
def sir_waves(build: Build) -> pd.DataFrame:
    """The classic SIR model of each wave: its reproduction number, its peak and its final size."""
    from epi_pipeline.methods.sir.classic import fit_classic_sir

    rows = [
        {"place": wave.key[0], "series": wave.key[1], "wave": wave.name}
        | fit_classic_sir(wave, generation_days)
        for wave, generation_days in _waves(build)
    ]
    return pd.DataFrame(rows, columns=SIR_WAVES.names)
