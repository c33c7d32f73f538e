"""The space-time scan."""

from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from epi_pipeline.settings.base import AgeGroup, Options, Outcome, Series


class SearchOptions(Options):
    """Which cylinders a scan tries, and how it tests them. The defaults are Bianchi's (2023)."""

    model: Literal["poisson", "permutation"] = Field(
        "poisson",
        description="`poisson` expects cases to follow the population. `permutation` needs none: "
        "it expects a place's share of the cases to be the same on every day.",
    )
    max_population: float = Field(
        10,
        gt=0,
        le=50,
        description="Largest cluster, in percent of the population. In the permutation model, in "
        "percent of the cases.",
    )
    min_days: int = Field(7, ge=1, description="Shortest cluster, in days.")
    max_days: int = Field(21, ge=1, description="Longest cluster, in days.")
    min_cases: int = Field(100, ge=1, description="Fewest cases, or deaths, in a cluster.")
    adjust_time: bool = Field(
        False,
        description="Takes each day's total as given, so that a wave which is everywhere at once "
        "makes no cluster.",
    )
    adjust_weekday: bool = Field(
        False,
        description="Lets each place have its own weekly rhythm. For the permutation model only.",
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
    def _consistent(self) -> Self:
        if self.max_days < self.min_days:
            raise ValueError(
                f"the longest cluster ({self.max_days} days) is under the shortest "
                f"({self.min_days} days); raise max_days or lower min_days"
            )
        if self.adjust_weekday and self.model != "permutation":
            raise ValueError(
                "only the permutation model adjusts for weekdays; choose that model, or use "
                "adjust_time, which takes out the weekly rhythm that all places share"
            )
        return self


Watched = Literal["srag", "under_5", "covid", "influenza", "rsv"]

# The defaults that go with the baselines `population` and `own_cases`.
_PLAIN_SCAN = {
    "model": "poisson",
    "series": ("srag",),
    "study_days": 182,
    "ends": "last_complete_day",
}


class ProspectiveOptions(SearchOptions):
    """The scan for clusters that are alive on the last day: by default, an early warning."""

    baseline: Literal["own_history", "population", "own_cases"] = Field(
        "own_history",
        description="What a place's expected cases follow. `own_history` is the early warning: "
        "its share of the cases as they stood at the same point of each earlier week. The others "
        "are one plain scan, against its `population` or its share of all the cases "
        "(`own_cases`). They default to the Poisson model, all SRAG and 182 days up to the last "
        "complete day, and setting `model`, `ends` or `adjust_time` away from the early warning's "
        "chooses `population`.",
    )
    model: Literal["poisson", "permutation"] = Field(
        "permutation", description="As in `[scan]`. The early warning is a permutation scan."
    )
    max_population: float = Field(
        10,
        gt=0,
        le=50,
        description="Largest cluster, in percent of the population. In the early warning, a "
        "larger municipality can still signal alone.",
    )
    adjust_weekday: bool = Field(
        False, description="For a plain permutation scan. The early warning always does."
    )
    max_radius_km: float = Field(100, gt=0, description="Widest circle of the early warning.")
    min_days: int = Field(3, ge=1, description="Shortest cluster, in days.")
    min_cases: int = Field(5, ge=1, description="Fewest cases, or deaths, in a cluster.")
    adjust_time: bool = Field(
        True,
        description="Takes each day's total as given, which removes the season and whatever "
        "reporting delay all places share.",
    )
    alpha: float = Field(
        0.01,
        gt=0,
        le=1,
        description="Lists clusters with a p-value under this. In the early warning it is the "
        "chance of a false signal in one week's scans, of all the series and outcomes together.",
    )
    series: tuple[Watched, ...] = Field(
        get_args(Watched), description="The series to scan. `under_5` is all SRAG under five."
    )
    outcomes: tuple[Outcome, ...] = Field(("cases",), description="The outcomes to scan.")
    age_groups: tuple[AgeGroup, ...] = Field((), description="Ages to count. Empty means all.")
    adjust_age: bool = Field(True, description="As in `[scan]`, for the `population` baseline.")
    study_days: int = Field(
        365, ge=2, le=3660, description="Days of data that the scan uses, up to its last day."
    )
    ends: Literal["last_complete_day", "last_day"] = Field(
        "last_day",
        description="Where the scan ends. In a plain scan, `last_day` needs `adjust_time`, and "
        "can take a place that reports sooner than the others for a cluster.",
    )
    history_weeks: int = Field(
        12, ge=1, le=520, description="Earlier weeks that the early warning replays."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_baseline(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        plain = any(
            given.get(name, warning) != warning
            for name, warning in (("model", "permutation"), ("ends", "last_day"))
        ) or not given.get("adjust_time", True)
        given = {"baseline": "population" if plain else "own_history"} | given
        return given if given["baseline"] == "own_history" else _PLAIN_SCAN | given

    @model_validator(mode="after")
    def _delay_is_corrected(self) -> Self:
        if self.ends == "last_day" and not self.adjust_time:
            raise ValueError(
                "the last days are incomplete, so a scan that ends on the last day needs "
                "adjust_time = true"
            )
        if self.is_warning and (self.model, self.ends) != ("permutation", "last_day"):
            raise ValueError(
                'baseline = "own_history" is a permutation scan up to the last day; leave out '
                'model and ends, or choose baseline = "population"'
            )
        return self

    def share_of(self, series: Watched) -> float:
        """One scan's share of the false signals (Bonferroni). All SRAG has as much as the rest."""
        others = len(set(self.series) - {"srag"})
        half = 0.5 if others and "srag" in self.series else 1.0
        return half / (1 if series == "srag" else others) / len(set(self.outcomes))

    @property
    def is_warning(self) -> bool:
        return self.baseline == "own_history"


class ScanOptions(SearchOptions):
    """The space-time scan."""

    series: Series = Field("covid", description="The series to scan in each phase.")
    outcomes: tuple[Outcome, ...] = Field(("cases", "deaths"), description="The outcomes to scan.")
    age_groups: tuple[AgeGroup, ...] = Field((), description="Ages to count. Empty means all.")
    adjust_age: bool = Field(
        True,
        description="Standardises the Poisson model's expected counts for age, if the home has "
        "`population_by_age`.",
    )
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
