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

AgeBand = Literal["0-1", "2-4", "5-14", "15-49", "50-64", "65+", "unknown"]
AGE_BANDS: tuple[AgeBand, ...] = get_args(AgeBand)
# The youngest age in each band but `unknown`.
FIRST_AGES = {band: int(band.rstrip("+").split("-")[0]) for band in AGE_BANDS[:-1]}

Virus = Literal[
    "sars_cov_2", "influenza_a", "influenza_b", "influenza_untyped", "rsv", "rhinovirus",
    "adenovirus", "metapneumovirus", "parainfluenza", "bocavirus", "other",
]  # fmt: skip
VIRUSES: tuple[Virus, ...] = get_args(Virus)

# What is known of a record's tests. It has the first of these that fits.
LAB_RESULTS = ("positive", "negative", "awaiting", "inconclusive", "not_tested", "unknown")


def _state(value: str) -> str:
    if value.upper() not in STATES:
        raise ValueError(f"{value!r} is not a state; use its two letters, such as PE")
    return value.upper()


def _place(value: str) -> str:
    if level_of(value.upper()) is None:
        raise ValueError(
            f"{value!r} is not a place; use BR, a state's two letters, or the code of a "
            "macro-region (4 digits), a health region (5) or a municipality (7)"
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
