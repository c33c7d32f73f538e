"""What every section of the settings is made of."""

from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from epi_pipeline.geography.places import STATES, level_of

Series = Literal["srag", "covid", "influenza", "rsv"]
SERIES: tuple[Series, ...] = get_args(Series)
# The agents that have a series of their own.
AGENTS = SERIES[1:]
Outcome = Literal["cases", "deaths"]
AgeGroup = Literal["0-4", "5-19", "20-59", "60+", "unknown"]


def _state(value: str) -> str:
    if value.upper() not in STATES:
        raise ValueError(f"{value!r} is not a state; use its two letters, such as PE")
    return value.upper()


def _place(value: str) -> str:
    if level_of(value.upper()) is None:
        raise ValueError(
            f"{value!r} is not a place; use BR, a state's two letters, a health region's "
            "5-digit code or a municipality's 7-digit code"
        )
    return value.upper()


State = Annotated[str, AfterValidator(_state)]
Place = Annotated[str, StringConstraints(strip_whitespace=True), AfterValidator(_place)]

# Names become partition keys and file names.
Name = Annotated[str, StringConstraints(pattern=r"^\w[\w-]{0,63}$")]


class Options(BaseModel):
    """One concern's settings. Every field has a default and a description, for the manual."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Period(Options):
    """A stretch of days, with both ends included."""

    start: date = Field(description="First day.")
    end: date = Field(description="Last day.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        return self

    @classmethod
    def of(cls, start: date | str, end: date | str) -> "Period":
        return cls.model_validate({"start": start, "end": end})

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def overlap(self, other: "Period") -> "Period | None":
        """The days that are in both periods, if any."""
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start=start, end=end) if start <= end else None

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"
