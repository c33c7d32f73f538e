"""The gamma diffusion of Rt."""

from typing import Annotated

from pydantic import AfterValidator, Field

from epi_pipeline.settings.base import Options

Lag = Annotated[int, Field(ge=1, le=90)]
Epsilon = Annotated[float, Field(gt=0, le=4)]
Window = Annotated[int, Field(ge=30, le=3660)]
_DISTINCT = AfterValidator(lambda values: tuple(sorted(set(values))))


class GammaOptions(Options):
    """The gamma diffusion of Rt."""

    lags: Annotated[tuple[Lag, ...], _DISTINCT] = Field(
        (1, 7, 15), min_length=1, description="Days between the two Rt of a pair, and days ahead."
    )
    epsilons: Annotated[tuple[Epsilon, ...], _DISTINCT] = Field(
        (1.0,),
        min_length=1,
        description="Exponents of the lag. The paper also tries 0.5 and 2; they only rescale xi "
        "and lam.",
    )
    min_pairs: int = Field(20, ge=3, le=1000, description="Fewest pairs of Rt that give a fit.")
    windows: Annotated[tuple[Window, ...], _DISTINCT] = Field(
        (60, 90, 180, 365, 3660),
        min_length=1,
        description="Training windows, in days, among which each forecast takes the one with the "
        "best past score.",
    )
    scoring_days: int = Field(
        180,
        ge=14,
        le=3660,
        description="Days of past forecasts that choose the window, and days of past errors "
        "behind the baseline's interval.",
    )
    test_days: Annotated[tuple[Annotated[int, Field(ge=7, le=730)], ...], _DISTINCT] = Field(
        (30, 60, 90), description="Lengths of the held-out ends in the paper's predictive test."
    )
