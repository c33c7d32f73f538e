"""The bulletins of each release, kept in a folder named by its day."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from epi_pipeline.counting.statement import Statement
from epi_pipeline.engine.digest import digest
from epi_pipeline.report.territory import Territory
from epi_pipeline.store.atomic import replacing
from epi_pipeline.store.home import Home

# The columns of figures.parquet: what a bulletin said of each place, small counts withheld.
FIGURES = dict.fromkeys(["place", "series", "level", "trend"], "str") | {
    "week_start": "datetime64[s]",
    "estimate": "float64",
    "cases_in_all": "float64",
}
_FOLDER = re.compile(r"(\d{4}-\d\d-\d\d)(-as-of)?")


@dataclass(frozen=True)
class Release:
    """`basis` stands for what was counted. Figures on another basis cannot be compared."""

    folder: Path
    day: date
    basis: str

    @classmethod
    def of(cls, home: Home, statement: Statement | None, territory: Territory) -> "Release | None":
        """Its day is the latest of those in the files' names and the last day of the data.

        A past day that is rebuilt has a folder of its own, beside what was sent on that day.
        """
        whole = territory.coverage.whole
        if statement is None or whole is None:
            return None
        day = max(filter(None, [statement.released, statement.entered, whole.end]))
        day = statement.as_of or day
        options = statement.options
        basis = digest([statement.filters, options.place, sorted(territory.coverage.parts)])
        name = f"{day}{'-as-of' * bool(statement.as_of)}"
        return cls(home.bulletin.parent / name, day, basis)

    def keep(self, figures: pd.DataFrame, page: str | None = None) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with replacing(self.folder / "figures.parquet") as staged:
            figures.assign(basis=self.basis).to_parquet(staged, index=False)
        if page:
            with replacing(self.folder / "index.html") as staged:
                staged.write_text(page, encoding="utf-8", newline="\n")

    def previous(self) -> tuple[date | None, pd.DataFrame | None]:
        """The day of the last earlier release that was kept, and its figures if they compare."""
        kept = [
            (named[1], not named[2], path)
            for path in self.folder.parent.glob("*/figures.parquet")
            if (named := _FOLDER.fullmatch(path.parent.name)) and named[1] < str(self.day)
        ]
        for day, _, path in sorted(kept, reverse=True):
            with suppress(OSError, ValueError, KeyError):  # A damaged one is passed over.
                rows = pd.read_parquet(path)
                figures = rows[list(FIGURES)].astype(FIGURES)
                compares = all(rows["basis"] == self.basis)
                return date.fromisoformat(day), figures if compares else None
        return None, None
