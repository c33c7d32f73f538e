"""Growth curves."""

from pydantic import Field

from epi_pipeline.settings.base import Options


class GrowthOptions(Options):
    """Growth curves."""

    min_count: int = Field(30, ge=10, description="Fewest cases or deaths in a wave for a fit.")
    min_municipal_count: int = Field(
        200, ge=10, description="Fewest in a wave for a municipality to be fitted."
    )
    replicates: int = Field(
        200, ge=40, le=10_000, description="Bootstrap replicates behind each interval."
    )
    max_misfit: float = Field(
        0.25,
        gt=0,
        le=2,
        description="A fit is poor when its weekly errors, beyond chance, pass this share of the "
        "count.",
    )
