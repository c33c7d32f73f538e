"""The reproduction number."""

from datetime import date
from itertools import combinations
from typing import Any, Self

from pydantic import Field, model_validator

from epi_pipeline.settings.base import Options, Series


class SerialInterval(Options):
    """The days from one case's first symptoms to those of a case that it infects."""

    mean_si: float = Field(4.8, gt=1, le=60, description="Mean of the serial interval, in days.")
    sd_si: float = Field(2.3, ge=0.01, le=60, description="Its standard deviation, in days.")
    mean_si_error: float = Field(
        0, ge=0, le=10, description="Standard error of `mean_si`. It widens the interval of Rt."
    )
    sd_si_error: float = Field(0, ge=0, le=10, description="Standard error of `sd_si`.")


class SerialIntervalRule(SerialInterval):
    """A serial interval for one series, one period, or both."""

    series: Series | None = Field(None, description="The series. Left out, all of them.")
    start: date | None = Field(None, description="First day of onset. Left out, the data's first.")
    end: date | None = Field(None, description="Last day of onset. Left out, the data's last.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        if not {"mean_si", "sd_si"} <= self.model_fields_set:
            raise ValueError("it needs both mean_si and sd_si")
        return self

    @property
    def days(self) -> tuple[date, date]:
        return self.start or date.min, self.end or date.max

    @property
    def precedence(self) -> tuple[bool, bool]:
        """Naming a series counts for more than naming a period."""
        return self.series is not None, self.days != (date.min, date.max)


class RtOptions(SerialInterval):
    """The reproduction number."""

    window: int = Field(7, ge=1, le=90, description="Days over which Rt is taken as constant.")
    prior_mean: float = Field(5, gt=0, le=100, description="Mean of the gamma prior of Rt.")
    prior_sd: float = Field(5, gt=0, le=100, description="Its standard deviation.")
    min_cases: int = Field(11, ge=1, description="A window with fewer cases is masked.")
    min_infectiousness: float = Field(
        3,
        ge=0,
        description="A window is masked when earlier cases would cause fewer than this many in "
        "it at an Rt of 1.",
    )
    by_virus: bool = Field(
        True,
        description="Influenza, RSV and COVID-19 since Omicron take their own published serial "
        "intervals. Giving `mean_si` or `sd_si` turns this off, unless it is given too.",
    )
    serial_intervals: tuple[SerialIntervalRule, ...] = Field(
        (),
        description="Serial intervals for particular series or periods. One that names a series "
        "wins over one that does not; after that, one that names a period wins.",
    )

    @model_validator(mode="before")
    @classmethod
    def _own_interval_wins(cls, given: Any) -> Any:
        own = isinstance(given, dict) and given.keys() & {"mean_si", "sd_si"}
        return {"by_virus": False, **given} if own else given

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        for (i, a), (j, b) in combinations(enumerate(self.serial_intervals, 1), 2):
            alike = (a.series, a.precedence) == (b.series, b.precedence)
            if alike and max(a.days[0], b.days[0]) <= min(a.days[1], b.days[1]):
                raise ValueError(
                    f"serial intervals {i} and {j} apply to the same series on the same days; "
                    "end one before the other starts"
                )
        return self
