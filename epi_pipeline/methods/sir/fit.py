"""The ex post model: every stock and flow, b and Rt, from a place's deaths."""

import numpy as np
import pandas as pd

from epi_pipeline.methods.daily import first_that_holds
from epi_pipeline.methods.sir.dynamics import Course, delayed, ex_post, padded
from epi_pipeline.methods.sir.epidemic import Epidemic, effectiveness_of
from epi_pipeline.methods.sir.vaccines import Floats, doses_by_day
from epi_pipeline.methods.statuses import all_that_hold
from epi_pipeline.settings.sir import SirOptions

DEFAULTS = SirOptions()
MEAN_DAYS = (7, 28)
_DOSES = ("first_dose", "second_dose", "booster")


def fit_sir(epidemic: Epidemic, options: SirOptions = DEFAULTS) -> pd.DataFrame:
    """A row per day, with the columns of `sir_fit`. If there is no fit, one row with a status."""
    if obstacle := epidemic.obstacle(options):
        return pd.DataFrame({"date": [pd.NaT], "status": obstacle, "flags": obstacle})
    deaths = epidemic.calendar(options) / epidemic.population
    dates, fatality = pd.DatetimeIndex(deaths.index), epidemic.fatality_rate(options)
    effectiveness = effectiveness_of(options)
    doses = doses_by_day(epidemic.doses, dates[0], len(dates))
    protection = effectiveness.protection(doses, len(dates)) / epidemic.population
    course = ex_post(deaths.to_numpy(), protection.sum(axis=0), fatality, options)

    columns = _stocks_and_flows(course, protection, fatality, options)
    rows = pd.DataFrame({name: padded(values, len(dates)) for name, values in columns.items()})
    deaths_behind = delayed(rows["i"].to_numpy(), 1) * fatality * epidemic.population
    sparse = deaths_behind < options.min_deaths - 1e-6
    for name in ("b", "rt"):
        for days in MEAN_DAYS:
            rows[f"{name}_mean_{days}"] = rows[name].mask(sparse).rolling(days).mean()
    rows["herd_threshold"] = (1 - 1 / (options.infectious_days * rows["b_mean_28"])).clip(lower=0)
    full_course = effectiveness.of_full_course(doses, len(dates))
    rows["herd_coverage"] = rows["herd_threshold"] / np.where(full_course > 0, full_course, np.nan)

    day, estimable = np.arange(len(dates)), len(dates) - options.days_to_death
    statuses = {
        "susceptibles_exhausted": (day >= len(course)) & (len(course) < estimable),
        "awaiting_deaths": day >= len(course),
        "no_infected": rows["b"].isna().to_numpy(),
        "few_deaths": sparse,
        "partial_period": np.full(len(dates), epidemic.starts_late(options)),
        "no_vaccination_data": epidemic.doses_unknown(dates.shift(-options.days_to_immunity)),
    }
    rows.insert(0, "date", dates)
    rows["status"] = first_that_holds(statuses)
    rows["flags"] = all_that_hold(statuses)
    return rows[dates <= pd.Timestamp(options.end)]


def _stocks_and_flows(
    course: Course, protection: Floats, fatality: float, options: SirOptions
) -> dict[str, Floats]:
    flows = {
        "recovered": (1 - fatality) * delayed(course.new, options.infectious_days),
        **{
            f"immune_{dose}": delayed(course.s * row[: len(course)], options.days_to_immunity)
            for dose, row in zip(_DOSES, protection, strict=True)
        },
        "dead": fatality * delayed(course.new, options.days_to_death),
    }
    stocks = {name: flow.cumsum() for name, flow in flows.items()}
    return {
        "s": course.s,
        "i": course.i,
        "r": np.sum(list(stocks.values()), axis=0),
        **stocks,
        "new_infected": course.new,
        **{f"new_{name}": flow for name, flow in flows.items()},
        "b": course.b,
        "rt": course.b * course.s * options.infectious_days,
    }
