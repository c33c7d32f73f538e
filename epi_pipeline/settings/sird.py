"""The SIRD model with time-varying rates."""

from pydantic import Field

from epi_pipeline.settings.base import Options


class SirdOptions(Options):
    """The SIRD model with time-varying rates."""

    recovery_days: int = Field(14, ge=2, le=60, description="Days for which a case is active.")
    shrinkage: float = Field(
        0.7,
        ge=0,
        le=1,
        description="Weight of the clinical values in nu and mu, which sum to 1 / "
        "`recovery_days`. The default has the least worst-case error on simulated epidemics.",
    )
    bandwidth_days: float | None = Field(
        None,
        ge=1,
        le=120,
        description="Bandwidth of the Gaussian kernel. Otherwise n^0.4, for a series of n days.",
    )
    first_case: int = Field(50, ge=1, description="The series starts on the day of this case.")
    min_cases: int = Field(200, ge=1, description="Fewest cases in all for a place to be fitted.")
    min_active: float = Field(
        10, gt=0, description="Fewest active cases, smoothed, for a day to have an estimate."
    )
    report_delay_days: int = Field(
        14,
        ge=0,
        le=60,
        description="Assumed days from onset to a case's report. It only aligns `rt_comparison`.",
    )
