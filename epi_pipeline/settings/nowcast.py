"""The correction for late reports, and trends."""

from typing import Annotated

from pydantic import Field

from epi_pipeline.settings.base import Options


class NowcastOptions(Options):
    """The correction for late reports, and trends."""

    max_delay_weeks: int = Field(
        26, ge=4, le=52, description="The longest delay from onset to entry that is corrected for."
    )
    half_life_weeks: float = Field(
        1,
        ge=0.25,
        le=52,
        description="How fast earlier weeks lose weight in the estimate of today's delays.",
    )
    complete_share: float = Field(
        0.9, ge=0.5, lt=1, description="A day is complete once this share of its cases is in."
    )
    min_share_reported: float = Field(
        0.05,
        ge=0,
        le=1,
        description="Rt is not given for a window with less than this share of its cases in.",
    )
    assumed_incomplete_days: int = Field(
        35,
        ge=0,
        le=365,
        description="The last days that are taken as incomplete when the delays are unknown, as "
        "without DT_DIGITA. 0 says that the data is final, with its classifications and deaths.",
    )
    classification_lag_days: int = Field(
        14,
        ge=0,
        le=365,
        description="How much longer the series of an agent stays incomplete than `srag`.",
    )
    death_lag_days: int = Field(
        21, ge=0, le=365, description="How much longer deaths stay incomplete than `srag` cases."
    )
    trend_weeks: tuple[Annotated[int, Field(ge=2, le=26)], ...] = Field(
        (3, 6), min_length=1, description="The spans of the trends, in weeks."
    )
    trend_min_weekly_cases: float = Field(
        3, ge=1, description="A trend needs this many reported cases a week, on average."
    )
