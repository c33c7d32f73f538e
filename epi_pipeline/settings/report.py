"""The bulletin."""

from typing import Literal

from pydantic import Field

from epi_pipeline.settings.base import Options, Place, Series

Language = Literal["pt", "en"]


class ReportOptions(Options):
    """The bulletin."""

    language: Language = Field(
        "pt", description="The short version's language. The page opens in it, and holds both."
    )
    place: Place | None = Field(
        None, description="The place that it opens on. By default, the whole study area."
    )
    series: Series = Field("srag", description="The series that it opens on.")
    publisher: str = Field(
        "", max_length=200, description="Who issues it, such as a health department's name."
    )
    min_count: int = Field(
        5,
        ge=1,
        le=100,
        description="Counts below this are left out of the bulletin, for municipalities, health "
        "regions and tables by age or virus. 1 shows every count.",
    )
    max_megabytes: float = Field(
        15,
        ge=3,
        le=200,
        description="To stay under this size, the history of municipalities and health regions "
        "is shortened, and the page says so.",
    )
