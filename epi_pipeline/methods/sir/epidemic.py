"""What the SIR model needs to know about one place."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.errors import InputError
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.daily import EPIDEMIC_UNDER_WAY, daily
from epi_pipeline.methods.sir.vaccines import Effectiveness
from epi_pipeline.settings.sir import SirOptions

DOSE_COLUMNS = ["date", "manufacturer", "dose", "doses"]
FIRST_DOSE_IN_BRAZIL = pd.Timestamp("2021-01-17")


@dataclass(frozen=True, eq=False)
class Epidemic:
    """A place's daily deaths, its population, and its doses.

    `vaccinations` has the columns date, manufacturer, dose and doses. They are taken as complete
    up to `doses_known_until`, or else up to their last date. `share_of_area` is the part of a
    scenario's own doses that the place gets, unless the scenario names it.
    """

    deaths: pd.Series
    population: float
    vaccinations: pd.DataFrame | None = None
    place: str = BRAZIL
    doses_known_until: date | None = None
    share_of_area: float = 1.0

    @cached_property
    def daily_deaths(self) -> pd.Series:
        return daily(self.deaths, "deaths")

    @cached_property
    def doses(self) -> pd.DataFrame:
        given = (
            pd.DataFrame(columns=DOSE_COLUMNS) if self.vaccinations is None else self.vaccinations
        )
        if missing := [name for name in DOSE_COLUMNS if name not in given]:
            raise InputError(f"The vaccinations have no column {missing[0]}. Add it.")
        doses = given[DOSE_COLUMNS].assign(
            date=pd.to_datetime(given["date"]),
            manufacturer=given["manufacturer"].astype("str").fillna("unknown"),
            dose=given["dose"].astype("str").fillna("unknown"),
            doses=pd.to_numeric(given["doses"]),
        )
        if doses["date"].isna().any() or not (doses["doses"] >= 0).all():
            raise InputError("The vaccinations have a blank date, or blank or negative doses.")
        return doses

    def obstacle(self, options: SirOptions) -> str | None:
        """The reason that the model cannot be fitted, if there is one."""
        if self.daily_deaths.empty:
            return "no_death_data"
        if self.daily_deaths.index[0].date() > options.end:
            return "outside_data"
        if not self.population > 0:
            return "no_population"
        return None if self.daily_deaths[: pd.Timestamp(options.end)].any() else "no_deaths"

    def starts_late(self, options: SirOptions) -> bool:
        opening = self.daily_deaths.iloc[: options.days_to_death]
        return bool(opening.index[0] >= EPIDEMIC_UNDER_WAY and opening.any())

    def doses_unknown(self, dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
        """Whether doses may have been given by each day that the model does not know of."""
        last = (
            self.doses["date"].max() if self.doses_known_until is None else self.doses_known_until
        )
        known = (
            np.zeros(len(dates), bool) if pd.isna(last) else dates.date <= pd.Timestamp(last).date()
        )
        return (dates >= FIRST_DOSE_IN_BRAZIL) & ~known

    def calendar(self, options: SirOptions) -> pd.Series:
        """The deaths that the fit uses, from a day on which everybody is still susceptible."""
        lag = pd.Timedelta(days=options.days_to_death)
        deaths = self.daily_deaths[: pd.Timestamp(options.end) + lag]
        first = deaths.index[deaths > 0][0] - lag - pd.Timedelta(days=1)
        first = min([first, *self.doses["date"].nsmallest(1)])
        return deaths.reindex(pd.date_range(first, deaths.index[-1], name="date"), fill_value=0.0)

    def fatality_rate(self, options: SirOptions) -> float:
        return options.fatality_rate_by_place.get(self.place, options.fatality_rate)


def effectiveness_of(options: SirOptions) -> Effectiveness:
    return Effectiveness(
        options.effectiveness, options.booster_effectiveness, options.booster_interval_days
    )
