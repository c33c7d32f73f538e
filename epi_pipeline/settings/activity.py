"""Activity levels."""

from typing import Self

from pydantic import Field, model_validator

from epi_pipeline.settings.base import Options, Place, Series


class Thresholds(Options):
    """A team's own thresholds for one place, in weekly cases per 100,000."""

    place: Place = Field(description="The place.")
    series: Series = Field("srag", description="The series.")
    low: float = Field(ge=0, description="Where Segurança starts.")
    moderate: float = Field(description="Where Alerta starts.")
    high: float = Field(description="Where Risco starts.")
    very_high: float = Field(description="Where Alto risco starts.")

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not self.low < self.moderate < self.high < self.very_high:
            raise ValueError("the four thresholds must rise from low to very_high")
        return self
