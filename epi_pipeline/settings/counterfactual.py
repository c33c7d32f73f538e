"""Counterfactual studies, and the network that they train."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from epi_pipeline.geography.places import BRAZIL, state_of
from epi_pipeline.settings.base import (
    AgeBand,
    AgeGroup,
    Options,
    Outcome,
    Period,
    Place,
    Series,
    Virus,
)

Scaling = Literal["min_max", "z_score", "median", "sigmoid", "tanh"]
Activation = Literal["sigmoid", "tanh", "relu", "linear"]

# The output activations whose range holds a scaling's values. The first is its default.
SUITABLE_ACTIVATIONS: dict[Scaling, tuple[Activation, ...]] = {
    "min_max": ("sigmoid", "tanh", "relu", "linear"),
    "z_score": ("linear",),
    "median": ("relu", "linear"),
    "sigmoid": ("sigmoid",),
    "tanh": ("sigmoid",),
}

PRESETS: dict[str, dict[str, int]] = {
    "article_2": {"units": 512, "layers": 2},
    "article_3": {"units": 512, "layers": 3},
}


class CounterfactualOptions(Options):
    """The LSTM ensemble behind every counterfactual study, and how its answer is judged."""

    preset: Literal["default", "article_2", "article_3"] = Field(
        "default",
        description="`article_2` and `article_3` are Bianchi's sizes, two and three layers of 512 "
        "units, which take far longer. `units` and `layers` override a preset.",
    )
    units: int = Field(64, ge=1, le=2048, description="Units in each LSTM layer.")
    layers: int = Field(2, ge=1, le=4, description="LSTM layers.")
    window_days: int = Field(7, ge=1, le=56, description="Days from which the next is predicted.")
    scaling: Scaling = Field("min_max", description="How counts are scaled for the network.")
    activation: Activation | None = Field(
        None, description="The output's activation. By default, the one that suits the scaling."
    )
    dropout: float = Field(0.25, ge=0, lt=1, description="Share of each layer's inputs dropped.")
    recurrent_dropout: float = Field(
        0.10, ge=0, lt=1, description="Share of the state dropped between one day and the next."
    )
    learning_rate: float = Field(0.01, gt=0, le=1, description="Adam's learning rate.")
    epochs: int = Field(50, ge=1, le=10_000, description="Passes over the training windows.")
    averaged_share: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The weights are averaged over this last share of the training steps. "
        "0 keeps the last step's, as Bianchi does.",
    )
    batch_size: int = Field(50, ge=1, description="Windows in a batch.")
    validation_share: float = Field(
        0.2, ge=0.05, le=0.5, description="Share of the windows held out of training."
    )
    members: int = Field(
        8, ge=1, le=100, description="Networks in the ensemble, each with its own seed and split."
    )
    simulations: int = Field(
        400, ge=40, le=100_000, description="Simulated paths behind each interval."
    )
    placebos: int = Field(
        3,
        ge=0,
        le=20,
        description="Placebo interventions on earlier dates, for each series. A weekly study "
        "has about twelve, unless this is 0.",
    )
    placebo_members: int = Field(3, ge=1, le=100, description="Networks in a placebo's ensemble.")
    placebo_spacing_days: int = Field(
        60, ge=14, description="Days between placebo dates. A short history brings them closer."
    )
    min_history_days: int = Field(
        60, ge=30, description="Fewest days from the first count to an intervention, placebos too."
    )
    max_fit_error: float = Field(
        0.25,
        gt=0,
        description="A fit is poor when its RMSE on held-out days, less the Poisson noise of "
        "counting, is above this share of the mean count.",
    )
    device: Literal["auto", "cpu"] = Field(
        "auto", description="`auto` trains on a GPU when there is one."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            return {**PRESETS.get(str(values.get("preset")), {}), **values}
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        suitable = SUITABLE_ACTIVATIONS[self.scaling]
        if self.output_activation not in suitable:
            raise ValueError(
                f"a {self.activation} output does not suit the {self.scaling} scaling; "
                f"use {' or '.join(suitable)}, or leave activation out"
            )
        if self.min_history_days < self.window_days + 20:
            raise ValueError(
                f"a window of {self.window_days} days leaves too little to train on; "
                f"raise min_history_days to {self.window_days + 20} or more"
            )
        return self

    @property
    def output_activation(self) -> Activation:
        return self.activation or SUITABLE_ACTIVATIONS[self.scaling][0]


VIRUSES_OF: dict[Series, tuple[Virus, ...]] = {
    "srag": (),
    "covid": ("sars_cov_2",),
    "influenza": ("influenza_a", "influenza_b", "influenza_untyped"),
    "rsv": ("rsv",),
}


_ONLY_BY_WEEK = ("age_bands", "viruses", "controls")
_LISTS = ("places", "outcomes", "age_groups", "age_bands", "viruses")


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _share_people(one: str, other: str) -> bool:
    return one == other or any(a in (BRAZIL, state_of(b)) for a, b in ((one, other), (other, one)))


class Control(Options):
    """Counts that the intervention did not touch. What is left out is as in the study."""

    place: Place | None = Field(None, description="Another place.")
    age_bands: tuple[AgeBand, ...] | None = Field(
        None, description="Other ages, added together. `[]` means all."
    )
    viruses: tuple[Virus, ...] | None = Field(
        None, description="Other viruses, added together. `[]` means all SRAG."
    )

    _one_or_many = field_validator("age_bands", "viruses", mode="before")(_as_list)


class Study(Options):
    """A question of the form: what would these counts have been without that intervention?"""

    intervention: date = Field(description="First exposed day.")
    end: date | None = Field(
        None, description="Last exposed day. By default, the last day whose counts are complete."
    )
    history_start: date | None = Field(
        None,
        description="First day to learn from. By default, the day of the first count. A weekly "
        "study goes back four years at most, and not before 2022-03-13 if 78 weeks remain.",
    )
    places: tuple[Place, ...] = Field(
        ("BR",), min_length=1, description="Places, each of which is estimated on its own."
    )
    series: Series = Field(
        "covid", description="What is counted. In a weekly study, `srag` unless given."
    )
    outcomes: tuple[Outcome, ...] = Field(
        ("cases",), min_length=1, description="`cases`, `deaths` or both."
    )
    age_groups: tuple[AgeGroup, ...] = Field(
        (), description="Age groups, which are added together. Empty means all ages."
    )
    intervention_by_place: dict[Place, date] = Field(
        {}, description="The first exposed day of places where it is not `intervention`."
    )

    age_bands: tuple[AgeBand, ...] = Field(
        (), description="Age bands, added together, in place of `age_groups`."
    )
    viruses: tuple[Virus, ...] = Field(
        (), description="Viruses that the laboratory found, added together, in place of `series`."
    )
    controls: tuple[Control, ...] = Field(
        (), description="Other ages, places or viruses, which the intervention did not touch."
    )
    weekly: bool = Field(
        False,
        description="Tells weekly counts from the season and the controls. Giving `age_bands`, "
        "`viruses` or `controls` turns it on.",
    )

    @model_validator(mode="before")
    @classmethod
    def _weekly_by_need(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and any(map(values.get, ("weekly", *_ONLY_BY_WEEK))):
            return {"series": "srag", "weekly": True, **values}
        return values

    _one_or_many = field_validator(*_LISTS, mode="before")(_as_list)

    @field_validator(*_LISTS)
    @classmethod
    def _each_once(cls, values: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(values))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if strays := sorted(set(self.intervention_by_place) - set(self.places)):
            raise ValueError(f"intervention_by_place names {strays[0]}, which is not in places")
        for day in map(self.intervention_in, self.places):
            if self.end and self.end < day:
                raise ValueError(f"it ends on {self.end}, before the intervention on {day}")
            if self.history_start and self.history_start >= day:
                raise ValueError(
                    f"its history starts on {self.history_start}, "
                    f"which is not before the intervention on {day}"
                )
        return self

    @model_validator(mode="after")
    def _counts_are_apart(self) -> Self:
        if not self.weekly and any(getattr(self, name) for name in _ONLY_BY_WEEK):
            raise ValueError("age_bands, viruses and controls need weekly counts; leave weekly out")
        banded = any((c.age_bands, c.viruses) != (None, None) for c in self.controls)
        if self.age_groups and (self.age_bands or self.viruses or banded):
            raise ValueError("age_groups do not go with age bands or viruses; give age_bands")
        if self.viruses and self.series != "srag":
            raise ValueError("it names both a series and viruses; leave series out")
        for number, control in enumerate(self.controls, 1):
            strata = (
                (control.age_bands, self.age_bands),
                (control.viruses, self.viruses or VIRUSES_OF[self.series]),
            )
            alike = all(not a or not b or set(a) & set(b) for a, b in strata)
            if alike and any(_share_people(control.place or p, p) for p in self.places):
                raise ValueError(
                    f"control {number} counts some of the study's own cases; "
                    "give it other age_bands, other viruses or another place"
                )
        return self

    def intervention_in(self, place: str) -> date:
        return self.intervention_by_place.get(place, self.intervention)

    @property
    def interventions(self) -> Period:
        """From the first place's intervention to the last's."""
        days = [self.intervention_in(place) for place in self.places]
        return Period(start=min(days), end=max(days))

    @property
    def period(self) -> Period:
        """The days that the study may depend on: its history and its exposed days."""
        return Period(start=self.history_start or date.min, end=self.end or date.max)


DEFAULT_STUDIES: dict[str, Study] = {
    "gamma_all_ages": Study(
        history_start=date(2020, 2, 26), intervention=date(2021, 2, 1), end=date(2021, 7, 31)
    ),
    "gamma_60_plus": Study(
        history_start=date(2020, 2, 26),
        intervention=date(2021, 2, 1),
        end=date(2021, 6, 30),
        places=("BR", "SP", "RJ", "AM"),
        outcomes=("cases", "deaths"),
        age_groups=("60+",),
        intervention_by_place={"AM": date(2020, 12, 1)},
    ),
}
