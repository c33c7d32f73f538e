"""How SRAG files are read, and which records count as cases."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from epi_pipeline.settings.base import Options


class IngestOptions(Options):
    """How SRAG files are read."""

    date_order: Literal["auto", "day_first", "month_first"] = Field(
        "auto",
        description="How to read a date such as 03/04/2021. `auto` takes the order that the file "
        "proves; where it proves none, the day comes first and the report says so.",
    )
    max_rejected_share: float = Field(
        0.05,
        ge=0,
        le=1,
        description="A file with a larger share of rejected rows is stopped. Repeats of an "
        "NU_NOTIFIC do not count towards it.",
    )
    max_lost_share: float = Field(
        0.1,
        ge=0,
        le=1,
        description="A release that has lost more than this share of the rows of the one in use "
        "is held back until it is accepted.",
    )


class CaseOptions(Options):
    """Which records count as cases, and where."""

    definition: Literal["all", "hospitalised", "infogripe"] = Field(
        "all",
        description="`all` counts every record. `hospitalised` asks for HOSPITAL 1. `infogripe` "
        "asks for InfoGripe's symptoms, in a patient who was hospitalised or died. The keys below "
        "narrow it further.",
    )
    place: Literal["residence", "notification"] = Field(
        "residence",
        description="Counts a case where the patient lives, or where the case was notified.",
    )
    hospitalised_only: bool = Field(False, description="Counts only records with HOSPITAL 1.")
    lab_confirmed_only: bool = Field(
        False, description="Counts only records closed by the laboratory criterion, CRITERIO 1."
    )
    symptoms: Literal["any", "infogripe", "infogripe_strict"] = Field(
        "any",
        description="`infogripe` asks for cough or sore throat, with dyspnoea, saturation under "
        "95% or respiratory distress. `infogripe_strict` asks for fever as well.",
    )
    other_deaths: bool = Field(
        False,
        description="Also counts deaths from another cause (EVOLUCAO 3) and, on the form of 2009 "
        "to 2011, deaths under investigation (4). On that form EVOLUCAO 2 is influenza alone.",
    )
    deaths_by: Literal["death", "onset"] = Field(
        "death",
        description="Counts a death on the day of `death`, or on the day of `onset` as InfoGripe "
        "does.",
    )


class StatedCoverage(Options):
    """What one source speaks for. Whatever is left out is inferred from its records."""

    places: tuple[str, ...] = Field(
        (), description="States, regions or municipalities, written as in `area`, or `BR` for all."
    )
    start: date | None = Field(None, description="First day of onset.")
    end: date | None = Field(
        None, description="Last day of onset. With `start`, no day between them is a gap."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        return self
