"""The modified SIR model and its scenarios."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator, model_validator

from epi_pipeline.geography.places import level_of
from epi_pipeline.settings.base import Name, Options, Period, Place

OTHER_VACCINE = "other"

Day = Annotated[date, Field(ge=date(2019, 1, 1), le=date(2050, 12, 31))]
Factor = Annotated[float, Field(ge=0, le=100)]
FatalityRate = Annotated[float, Field(ge=0.0001, le=0.5)]
Dose = Literal["1", "2", "single", "booster"]

# A constant, or values on some days.
Index = Annotated[
    Annotated[Factor, Tag("value")] | Annotated[dict[Day, Factor], Tag("on")],
    Discriminator(lambda given: "on" if isinstance(given, dict) else "value"),
]


def _course(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 2) or values[-1] < values[0]:
        raise ValueError(
            "give the effectiveness after the first dose and after the second, such as "
            "[0.7, 0.9], or one number in brackets for a single-dose vaccine"
        )
    return values


Course = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], AfterValidator(_course)]

# Assumptions: the paper prints none but the booster's. `other` takes the lowest of them.
DEFAULT_EFFECTIVENESS: dict[str, tuple[float, ...]] = {
    "AstraZeneca": (0.70, 0.90),
    "CoronaVac": (0.46, 0.86),
    "Pfizer": (0.80, 0.95),
    "Janssen": (0.85,),
    OTHER_VACCINE: (0.46, 0.86),
}


class Campaign(Period):
    """Doses given at a steady pace."""

    start: Day = Field(description="First day.")
    end: Day = Field(description="Last day.")
    manufacturer: str = Field(min_length=1, description="The vaccine.")
    dose: Dose = Field(description="`1`, `2`, `single` or `booster`.")
    per_day: float = Field(ge=0, le=1e9, description="Doses a day.")

    @field_validator("dose", mode="before")
    @classmethod
    def _as_text(cls, dose: Any) -> str:
        return str(dose).lower()


class Scenario(Options):
    """What might have been, or might be. An empty one is what happened."""

    place: Place | None = Field(
        None, description="Runs it for `BR` or one state only. Otherwise it runs for them all."
    )
    until: Day | None = Field(
        None,
        description="Its last day, which may lie past the data. Otherwise it ends with the fit, or "
        "on the last date that it names if that is later.",
    )
    b: Annotated[
        Annotated[Literal["fitted", "start"], Tag("name")]
        | Annotated[float, Field(gt=0, le=100), Tag("value")],
        Discriminator(lambda given: "name" if isinstance(given, str) else "value"),
    ] = Field(
        "fitted",
        description="The transmission rate from `scenario_start` on, before the indices: the "
        "`fitted` path, its value at the `start` held, or a number.",
    )
    behaviour: Index = Field(
        1.0,
        description="Multiplies `b`: a number, from `scenario_start` on, or values by date. It is "
        "1 before the first date, runs straight between dates, and keeps its last value.",
    )
    infectivity: Index = Field(1.0, description="Multiplies `b` too, in the same way.")
    dose_scale: Index = Field(
        1.0, description="Multiplies the real doses: a number, or values by date."
    )
    dose_shift_days: int = Field(
        0, ge=-730, le=730, description="Gives the real doses this much later; negative is earlier."
    )
    doses: tuple[Campaign, ...] = Field(
        (),
        description="Replace the real doses on the days that they cover. They are for `place`, or "
        "else for `BR`, and each state then gets its share by population.",
    )
    effectiveness: dict[str, Course] = Field(
        {}, description="Effectiveness of some vaccines in the scenario. The fit keeps its own."
    )
    booster_effectiveness: float | None = Field(
        None, ge=0, le=1, description="Effectiveness after a booster in the scenario."
    )

    @field_validator("place")
    @classmethod
    def _modelled(cls, place: str | None) -> str | None:
        if place is not None and level_of(place) not in ("country", "state"):
            raise ValueError("the SIR model is fitted to BR and the states only")
        return place

    @property
    def last_named_day(self) -> date:
        indices = (self.behaviour, self.infectivity, self.dose_scale)
        days = [day for index in indices if isinstance(index, dict) for day in index]
        return max([date.min, *days, *(campaign.end for campaign in self.doses)])


BUILT_IN_SCENARIOS = {
    "observed": Scenario(),
    "no_vaccines": Scenario(dose_scale=0.0),
    "vaccines_plus_10": Scenario(dose_scale=1.1),
    "vaccines_minus_30": Scenario(dose_scale=0.7),
    "less_distancing": Scenario(
        behaviour={date(2021, 2, 22): 1.0, date(2021, 4, 30): 1.25, date(2021, 5, 1): 1.0}
    ),
}


class SirOptions(Options):
    """The modified SIR model and its scenarios."""

    end: Day = Field(
        date(2021, 12, 31),
        description="Last day fitted. The model has no reinfection, so it stops before Omicron.",
    )
    fatality_rate: FatalityRate = Field(0.005, description="Share of infections that end in death.")
    fatality_rate_by_place: dict[Place, FatalityRate] = Field(
        {}, description="Fatality rates of the places that differ."
    )
    population: dict[Place, Annotated[int, Field(gt=0)]] = Field(
        {}, description="Populations to use in place of the municipalities' sum."
    )
    days_to_death: int = Field(21, ge=1, le=60, description="Days from infection to death.")
    infectious_days: int = Field(12, ge=1, le=60, description="Days that an infection lasts: 1/k.")
    days_to_immunity: int = Field(14, ge=1, le=60, description="Days from a dose to its effect.")
    effectiveness: dict[str, Course] = Field(
        DEFAULT_EFFECTIVENESS,
        description="Assumed effectiveness after each dose, by manufacturer. Yours are added to "
        "the built-in ones, and `other` serves for any that is not named.",
    )
    booster_effectiveness: float = Field(
        0.98, ge=0, le=1, description="Effectiveness after a booster."
    )
    booster_interval_days: int = Field(
        151, ge=1, le=730, description="Days from a second or single dose to the booster."
    )
    min_deaths: int = Field(
        10, ge=1, description="Fewest deaths behind the infected stock for a usable `b`."
    )
    scenario_start: Day = Field(
        date(2020, 12, 31), description="First day of a scenario's constant indices and own `b`."
    )
    scenarios: dict[Name, Scenario] = Field(
        {}, description="Your scenarios, which run beside the built-in ones."
    )
    fatality_factors: tuple[Annotated[float, Field(ge=0.1, le=10)], ...] = Field(
        (0.8, 1.5),
        max_length=6,
        description="Other plausible fatality rates, as multiples, for the scenarios' ranges.",
    )
    effectiveness_factors: tuple[Annotated[float, Field(ge=0, le=2)], ...] = Field(
        (0.8, 1.1),
        max_length=6,
        description="Other plausible effectiveness, as multiples. It never passes 1.",
    )
    max_mobility_lag_days: int = Field(
        42, ge=0, le=180, description="Longest lag of the correlation with time at home."
    )

    @field_validator("effectiveness")
    @classmethod
    def _with_built_in(cls, given: dict[str, Course]) -> dict[str, Course]:
        return DEFAULT_EFFECTIVENESS | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.infectious_days > self.days_to_death:
            raise ValueError("infectious_days cannot be more than days_to_death")
        if "observed" in self.scenarios:
            raise ValueError("the scenario `observed` is what happened; give yours another name")
        return self
