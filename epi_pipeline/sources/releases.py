"""Choosing which release of a source to use, and when to hold one back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePosixPath

from epi_pipeline.errors import InputError
from epi_pipeline.sources.inbox import DATA_SUFFIXES
from epi_pipeline.sources.srag import SragFile


@dataclass(frozen=True)
class Release:
    """A file in the inbox."""

    file: str
    release_date: date | None
    size: int
    sha256: str
    accepted: bool
    last_day: date | None = None

    @property
    def day(self) -> date:
        """The day in its name, else its records' last. With neither it is tried first, aloud."""
        return self.release_date or self.last_day or date.max

    @property
    def rank(self) -> tuple[date, int, int, str]:
        """Higher is newer. Within a day Parquet is preferred, and then the larger file."""
        suffix = PurePosixPath(self.file).suffix.lower()
        order = DATA_SUFFIXES.index(suffix) if suffix in DATA_SUFFIXES else len(DATA_SUFFIXES)
        return self.day, -order, self.size, self.file


@dataclass(frozen=True)
class Baseline:
    """The release that a newer one is measured against."""

    file: str
    day: date
    sha256: str
    cases: Path


@dataclass(frozen=True)
class Verdict:
    """What became of a release that was read. `status` is `ok`, `refused` or `held_back`."""

    release: Release
    read: SragFile | None
    status: str
    fault: str = ""


@dataclass(frozen=True)
class Referee:
    """`lost_share(old, new)` is the share of one file of cases that another no longer has."""

    read: Callable[[Release], SragFile]
    lost_share: Callable[[Path, Path], float]
    max_rejected_share: float
    max_lost_share: float

    def choose(self, releases: Sequence[Release], in_use: Baseline | None) -> list[Verdict]:
        """Try the releases from the newest down, until one is fit for use."""
        ordered = sorted(releases, key=lambda release: release.rank, reverse=True)
        verdicts = []
        for index, release in enumerate(ordered):
            # A bad release must not send the source back past the one in use.
            if _is_not_older(ordered[0], in_use) and not _is_not_older(release, in_use):
                break
            verdicts.append(self._judge(release, in_use, ordered[index + 1 :]))
            if verdicts[-1].status == "ok":
                break
        return verdicts

    def _judge(
        self, release: Release, in_use: Baseline | None, older: Sequence[Release]
    ) -> Verdict:
        try:
            read = self.read(release)
        except InputError as error:
            return Verdict(release, None, "refused", str(error))
        fault = None if release.accepted else self._flaw(read)
        if not fault and not release.accepted:
            baseline = in_use if _is_not_older(release, in_use) else None
            if in_use is None:
                baseline = self._fuller_predecessor(older)
            fault = self._loss(release, read, baseline)
        if not fault:
            return Verdict(release, read, "ok")
        remedy = f'Replace or remove it, or use it as it is: epi-pipeline accept "{release.file}"'
        return Verdict(
            release, read, "held_back", f"inbox/{release.file} is held back: {fault}. {remedy}"
        )

    def _flaw(self, read: SragFile) -> str | None:
        if read.cut_off:
            return "it ends in the middle of a record, as an interrupted download does"
        if read.rejected_share > self.max_rejected_share:
            return (
                f"{read.rejected_share:.1%} of its rows were rejected (see rejected_rows), and "
                f"ingest.max_rejected_share is {self.max_rejected_share}"
            )
        return None

    def _loss(self, release: Release, read: SragFile, baseline: Baseline | None) -> str | None:
        if baseline is None or baseline.sha256 == release.sha256:
            return None
        lost = self.lost_share(baseline.cases, read.cases)
        if lost <= self.max_lost_share:
            return None
        return (
            f"it lacks {lost:.0%} of the records of the earlier release, {baseline.file}. If the "
            "two are separate extracts, give them names that differ by more than a date"
        )

    def _fuller_predecessor(self, older: Sequence[Release]) -> Baseline | None:
        """With nothing stored, the largest earlier release stands in."""
        for rival in sorted(older, key=lambda r: r.size, reverse=True):
            try:
                read = self.read(rival)
            except InputError:
                continue
            if rival.accepted or not self._flaw(read):
                return Baseline(rival.file, rival.day, rival.sha256, read.cases)
        return None


def _is_not_older(release: Release, in_use: Baseline | None) -> bool:
    if in_use is None:
        return False
    return release.day >= in_use.day or release.file == in_use.file
