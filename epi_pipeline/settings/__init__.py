"""Typed settings: one options object per concern, gathered in `Settings`.

These classes touch no file, so that the methods can use them. `settings.file` reads epi.toml.
"""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from epi_pipeline.geography.places import BRAZIL, STATES
from epi_pipeline.settings.activity import Thresholds
from epi_pipeline.settings.base import Name, Options, Period
from epi_pipeline.settings.counterfactual import DEFAULT_STUDIES, CounterfactualOptions, Study
from epi_pipeline.settings.fetch import FetchOptions
from epi_pipeline.settings.gamma import GammaOptions
from epi_pipeline.settings.growth import GrowthOptions
from epi_pipeline.settings.ingest import CaseOptions, IngestOptions, StatedCoverage
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.settings.operation import ComputeOptions, RefreshOptions
from epi_pipeline.settings.report import Language, ReportOptions
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.settings.scan import ScanOptions
from epi_pipeline.settings.sir import SirOptions
from epi_pipeline.settings.sird import SirdOptions

DEFAULT_WAVES = {
    "wave_1": Period.of("2020-02-23", "2020-11-07"),
    "wave_2": Period.of("2020-11-08", "2021-12-25"),
    "wave_3": Period.of("2021-12-26", "2022-05-21"),
    "all": Period.of("2020-02-23", "2022-12-25"),
}

# Phases overlap on purpose: each spans the months in which its variants held at least 5%.
DEFAULT_PHASES = {
    "phase_1": Period.of("2020-02-26", "2020-12-31"),
    "phase_2": Period.of("2020-10-01", "2021-02-28"),
    "phase_3": Period.of("2021-01-01", "2021-08-31"),
    "phase_4": Period.of("2021-07-01", "2021-12-31"),
    "phase_5": Period.of("2021-12-01", "2022-12-31"),
}


def _area_entry(value: str) -> str:
    """A state's letters in upper case. Names and codes are looked up in the reference tables."""
    entry = value.strip()
    if entry.upper() in STATES:
        return entry.upper()
    if entry.upper() in (BRAZIL, "BRASIL", "BRAZIL"):
        raise ValueError("to study all of Brazil, leave `area` out")
    if len(entry) <= 2 and not entry.isdecimal():
        raise ValueError(f"{value!r} is not a state; use its two letters, such as PE")
    return entry


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


AreaEntry = Annotated[str, AfterValidator(_area_entry)]


class Settings(Options):
    """Everything that epi.toml can say."""

    area: Annotated[tuple[AreaEntry, ...], BeforeValidator(_as_list)] = Field(
        (),
        description="Limits the study, and its populations, to these states, municipalities, "
        'health regions or macro-regions, by code or name: `["PE"]`, `["Recife - PE"]`, `[26010]`. '
        "`BR` then stands for their total. Empty means all of Brazil.",
    )
    as_of: date | None = Field(
        None, description="Rebuilds what was known on this day, from the day of entry (DT_DIGITA)."
    )
    language: Language | None = Field(
        None,
        description="The language of the commands' messages, `pt` or `en`. By default, "
        "`report.language` if this file sets it, else the system's. Stored tables stay in English.",
    )
    seed: int = Field(0, ge=0, description="Seed of everything random.")
    simulated: bool = Field(
        False, description="Marks the data as simulated, in the bulletin and in the provenance."
    )
    waves: dict[Name, Period] = Field(
        DEFAULT_WAVES,
        description="Periods of the gamma and growth fits. Giving any replaces the built-in ones.",
    )
    phases: dict[Name, Period] = Field(
        DEFAULT_PHASES,
        description="Periods of the cluster scans. Giving any replaces the built-in ones.",
    )
    studies: dict[Name, Study] = Field(
        DEFAULT_STUDIES,
        description="Counterfactual studies. Giving any replaces the built-in ones.",
    )
    coverage: dict[str, StatedCoverage] = Field(
        {},
        description="The places and days of a source, under the name that `status` gives it, "
        "where what was inferred is wrong.",
    )
    thresholds: tuple[Thresholds, ...] = Field(
        (),
        description="A team's own activity thresholds, in weekly cases per 100,000. They replace "
        "those of that place and series.",
    )
    ingest: IngestOptions = IngestOptions()
    cases: CaseOptions = CaseOptions()
    fetch: FetchOptions = FetchOptions()
    nowcast: NowcastOptions = NowcastOptions()
    rt: RtOptions = RtOptions()
    gamma: GammaOptions = GammaOptions()
    scan: ScanOptions = ScanOptions()
    sir: SirOptions = SirOptions()
    sird: SirdOptions = SirdOptions()
    growth: GrowthOptions = GrowthOptions()
    counterfactual: CounterfactualOptions = CounterfactualOptions()
    report: ReportOptions = ReportOptions()
    refresh: RefreshOptions = RefreshOptions()
    compute: ComputeOptions = ComputeOptions()
