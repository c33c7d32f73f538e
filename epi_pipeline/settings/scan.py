"""The space-time scan."""

from typing import Literal, Self

from pydantic import Field, model_validator

from epi_pipeline.settings.base import AgeGroup, Options, Outcome, Series


class SearchOptions(Options):
    """Which cylinders a scan tries, and how it tests them. The defaults are Bianchi's (2023)."""

    max_population: float = Field(
        10, gt=0, le=50, description="Largest cluster, in percent of the population."
    )
    min_days: int = Field(7, ge=1, description="Shortest cluster, in days.")
    max_days: int = Field(21, ge=1, description="Longest cluster, in days.")
    min_cases: int = Field(100, ge=1, description="Fewest cases, or deaths, in a cluster.")
    adjust_time: bool = Field(
        False,
        description="Takes each day's total as given, so that a wave which is everywhere at once "
        "makes no cluster.",
    )
    replicates: int = Field(
        999, ge=0, le=999_999, description="Monte Carlo replicates. With 0 there are no p-values."
    )
    p_values: Literal["combined", "standard", "sequential", "gumbel"] = Field(
        "combined",
        description="`standard` ranks a cluster among all the replicates; `sequential` stops "
        "early when nothing can be significant; `gumbel` fits a curve to the replicates; "
        "`combined` is sequential, with the curve for clusters that rank under 10.",
    )
    alpha: float = Field(
        0.01,
        gt=0,
        le=1,
        description="Lists clusters with a p-value under this. 1 lists the most likely cluster "
        "and every other that beats at least one replicate, as SaTScan does.",
    )

    @model_validator(mode="after")
    def _durations_in_order(self) -> Self:
        if self.max_days < self.min_days:
            raise ValueError(
                f"the longest cluster ({self.max_days} days) is under the shortest "
                f"({self.min_days} days); raise max_days or lower min_days"
            )
        return self


class ProspectiveOptions(SearchOptions):
    """The scan for clusters that are alive on the last day."""

    min_days: int = Field(3, ge=1, description="Shortest cluster, in days.")
    min_cases: int = Field(5, ge=1, description="Fewest cases, or deaths, in a cluster.")
    adjust_time: bool = Field(
        True,
        description="Takes each day's total as given, which removes the season and whatever "
        "reporting delay all places share.",
    )
    series: tuple[Series, ...] = Field(("srag",), description="The series to scan.")
    outcomes: tuple[Outcome, ...] = Field(("cases",), description="The outcomes to scan.")
    age_groups: tuple[AgeGroup, ...] = Field((), description="Ages to count. Empty means all.")
    study_days: int = Field(
        182, ge=2, le=3660, description="Days of data that the scan uses, up to its last day."
    )
    baseline: Literal["population", "own_cases"] = Field(
        "population",
        description="What a place's expected cases follow. `own_cases` is its share of the cases "
        "in the `study_days`, so that a place which is always high makes no cluster.",
    )
    ends: Literal["last_complete_day", "last_day"] = Field(
        "last_complete_day",
        description="Where the scan ends. `last_day` is more timely and needs `adjust_time`; it "
        "can take a place that reports sooner than the others for a cluster.",
    )

    @model_validator(mode="after")
    def _delay_is_corrected(self) -> Self:
        if self.ends == "last_day" and not self.adjust_time:
            raise ValueError(
                "the last days are incomplete, so a scan that ends on the last day needs "
                "adjust_time = true"
            )
        return self


class ScanOptions(SearchOptions):
    """The space-time scan."""

    series: Series = Field("covid", description="The series to scan in each phase.")
    outcomes: tuple[Outcome, ...] = Field(("cases", "deaths"), description="The outcomes to scan.")
    age_groups: tuple[AgeGroup, ...] = Field((), description="Ages to count. Empty means all.")
    phases_from_variants: bool = Field(
        False,
        description="Scans a phase for each variant that led in some month, spanning the months "
        "in which it held `phase_share`, in place of the top-level `phases`.",
    )
    phase_share: float = Field(
        5,
        gt=0,
        le=50,
        description="Percent of a month's genomes that keeps a variant's phase open.",
    )
    prospective: ProspectiveOptions = ProspectiveOptions()
