"""The ex ante model: deaths under other behaviour, infectivity, doses or effectiveness."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epi_pipeline.methods.daily import first_that_holds
from epi_pipeline.methods.sir.dynamics import Course, delayed, ex_ante, ex_post, padded
from epi_pipeline.methods.sir.epidemic import Epidemic, effectiveness_of
from epi_pipeline.methods.sir.levers import Levers, only_changes_real_doses
from epi_pipeline.methods.sir.vaccines import Floats, doses_by_day
from epi_pipeline.methods.statuses import all_that_hold
from epi_pipeline.settings.sir import BUILT_IN_SCENARIOS, Scenario, SirOptions

DEFAULTS = SirOptions()


class Projections(NamedTuple):
    """The rows of `sir_scenarios` and of `sir_scenario_summary`, for one place."""

    daily: pd.DataFrame
    summary: pd.DataFrame


def run_scenarios(epidemic: Epidemic, options: SirOptions = DEFAULTS) -> Projections:
    """The built-in scenarios and those in `options`, each with a range over the assumptions."""
    model = _Model(epidemic, options)
    daily, summary = [], []
    for name, scenario in (BUILT_IN_SCENARIOS | options.scenarios).items():
        if scenario.place in (None, epidemic.place):
            rows, totals = model.project(scenario, own=name in options.scenarios)
            daily.append(rows.assign(scenario=name))
            summary.append({"scenario": name} | totals)
    return Projections(pd.concat(daily, ignore_index=True), pd.DataFrame(summary))


@dataclass(frozen=True)
class _Fit:
    """The ex post course under one set of assumptions."""

    fatality: float
    effectiveness_factor: float
    protection: Floats
    course: Course


@dataclass(frozen=True)
class _Model:
    """One place's fits, which all of its scenarios start from."""

    epidemic: Epidemic
    options: SirOptions

    @cached_property
    def deaths(self) -> pd.Series:
        return self.epidemic.calendar(self.options)

    @cached_property
    def fits(self) -> list[_Fit]:
        """The stated assumptions first, then the others that the deaths allow for as long."""
        options, days, population = self.options, len(self.deaths), self.epidemic.population
        doses = doses_by_day(self.epidemic.doses, self.deaths.index[0], days)
        fits = []
        for of_vaccines, of_fatality in product(
            dict.fromkeys([1, *options.effectiveness_factors]),
            dict.fromkeys([1, *options.fatality_factors]),
        ):
            effectiveness = effectiveness_of(options).changed({}, None, of_vaccines)
            protection = effectiveness.protection(doses, days).sum(axis=0) / population
            fatality = min(self.epidemic.fatality_rate(options) * of_fatality, 1)
            course = ex_post(self.deaths.to_numpy() / population, protection, fatality, options)
            fits.append(_Fit(fatality, of_vaccines, protection, course))
        return [fit for fit in fits if len(fit.course) >= len(fits[0].course)]

    def project(self, scenario: Scenario, *, own: bool) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The daily rows and the totals. Only the user's `own` scenarios run past the data."""
        epidemic, options = self.epidemic, self.options
        if obstacle := epidemic.obstacle(options):
            return _not_run(obstacle)
        last = min(options.end, self.deaths.index[-1].date())
        if own:
            last = scenario.until or max(last, scenario.last_named_day)
        dates = pd.date_range(self.deaths.index[0], last, name="date")
        if dates.empty:
            return _not_run("outside_data")
        statuses = self._statuses(scenario, dates)
        lacks_doses = epidemic.doses.empty and (statuses["status"] == "no_vaccination_data").any()
        if lacks_doses and only_changes_real_doses(scenario):
            return _not_run("no_vaccination_data")

        courses, deaths = self._run(scenario, len(dates))
        days = int(np.isfinite(deaths[0]).sum())
        if days < len(dates) and not self._exhausted:
            later = [f"no_base_rate {others or ''}".strip() for others in statuses["flags"][days:]]
            statuses["status"][days:], statuses["flags"][days:] = "no_base_rate", later
        allowed = np.isfinite(deaths[:, :days].sum(axis=1))
        deaths[:, days:] = np.nan
        observed = epidemic.daily_deaths.reindex(dates).mask(
            dates < epidemic.daily_deaths.index[0], 0
        )
        weekly = pd.Series(deaths[0]).rolling(7, min_periods=1).mean().where(np.isfinite(deaths[0]))
        rows = pd.DataFrame(
            {
                "date": dates,
                **_with_range("deaths", "deaths", deaths[allowed]),
                "observed_deaths": observed.to_numpy(),
                "deaths_per_million": weekly * 1e6 / epidemic.population,
                "s": padded(courses[0].s, len(dates)),
                "i": padded(courses[0].i, len(dates)),
                "rt": padded(courses[0].b * courses[0].s * options.infectious_days, len(dates)),
                **statuses,
            }
        )
        verdict = {name: values[-1] for name, values in statuses.items()}
        return rows, self._totals(rows[:days], deaths[:, :days], allowed) | verdict

    @property
    def _exhausted(self) -> bool:
        return len(self.fits[0].course) < len(self.deaths) - self.options.days_to_death

    def _statuses(self, scenario: Scenario, dates: pd.DatetimeIndex) -> dict[str, np.ndarray]:
        options, everywhere = self.options, np.ones(len(dates), dtype=bool)
        fitted = len(self.fits[0].course) + options.days_to_death
        dose_days = dates.shift(-options.days_to_death - options.days_to_immunity)
        statuses = {
            "susceptibles_exhausted": everywhere & (self._exhausted and len(dates) > fitted),
            "partial_period": everywhere & self.epidemic.starts_late(options),
            "no_vaccination_data": self.epidemic.doses_unknown(dose_days)
            & (scenario != Scenario())
            & ((np.arange(len(dates)) < fitted) | self.epidemic.doses.empty),
            "projected": np.arange(len(dates)) >= fitted,
        }
        return {"status": first_that_holds(statuses), "flags": all_that_hold(statuses)}

    def _run(self, scenario: Scenario, days: int) -> tuple[list[Course], Floats]:
        """Under each fit, the course and the daily deaths. Deaths are NaN where b runs out."""
        epidemic, options = self.epidemic, self.options
        levers = Levers.of(scenario, epidemic, self.deaths.index[0], days, options)
        protection = {
            factor: effectiveness_of(options)
            .changed(scenario.effectiveness, scenario.booster_effectiveness, factor)
            .protection(levers.doses, days)
            .sum(axis=0)
            / epidemic.population
            for factor in {fit.effectiveness_factor for fit in self.fits}
        }
        courses, deaths = [], []
        for fit in self.fits:
            b, imported = self._rates(fit, scenario, levers.start, days)
            protected = protection[fit.effectiveness_factor]
            changed = (levers.index != 1) | (protected != padded(fit.protection, days, 0))
            start = min(levers.start, len(fit.course), *np.flatnonzero(changed)[:1])
            drivers = b * levers.index, imported * levers.index, protected
            course = ex_ante(fit.course, start, *drivers, fit.fatality, options)
            courses.append(course)
            infected = delayed(padded(course.new, days), options.days_to_death)
            deaths.append(infected * fit.fatality * epidemic.population)
        return courses, np.array(deaths)

    def _rates(self, fit: _Fit, scenario: Scenario, start: int, days: int) -> tuple[Floats, Floats]:
        """b before the indices, NaN where it is unknown, and the infections from outside."""
        course, options = fit.course, self.options
        fewest = (options.min_deaths - 1e-6) / fit.fatality / self.epidemic.population
        projecting = days > len(self.deaths) and len(course) + options.days_to_death == len(
            self.deaths
        )
        held = course.base_rate(len(course), fewest) if projecting else np.nan
        b, imported = padded(np.nan_to_num(course.b), days, held), padded(course.imported, days, 0)
        if scenario.b != "fitted":
            at_start = course.base_rate(min(start, len(course)), fewest)
            b[start:], imported[start:] = at_start if scenario.b == "start" else scenario.b, 0
        return b, imported

    def _totals(self, rows: pd.DataFrame, deaths: Floats, allowed: np.ndarray) -> dict[str, Any]:
        baseline = self._baseline(len(rows))
        totals, peak = deaths.sum(axis=1), int(rows["deaths_per_million"].round(9).argmax())
        return {
            "end_date": rows["date"].iloc[-1],
            **_with_range("deaths", "deaths", totals[allowed]),
            "observed_deaths": rows["observed_deaths"].sum(skipna=False),
            "baseline_deaths": baseline[0],
            **_with_range("deaths_averted", "averted", (baseline - totals)[allowed].round(6) + 0),
            "peak_per_million": rows["deaths_per_million"].iloc[peak],
            "peak_date": rows["date"].iloc[peak],
            "assumptions": int(allowed.sum()),
        }

    def _baseline(self, days: int) -> Floats:
        """Under each fit, the total deaths with nothing changed."""
        if days <= len(self.deaths):
            return np.full(len(self.fits), self.deaths.iloc[:days].sum())
        return self._run(Scenario(), days)[1].sum(axis=1)


def _with_range(name: str, prefix: str, values: Floats) -> dict[str, Any]:
    lower, upper = np.fmin.reduce(values), np.fmax.reduce(values)
    return {name: values[0], f"{prefix}_lower": lower, f"{prefix}_upper": upper}


def _not_run(status: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    verdict = {"status": status, "flags": status}
    return pd.DataFrame({"date": [pd.NaT], **verdict}), verdict
