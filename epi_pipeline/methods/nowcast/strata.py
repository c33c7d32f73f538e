"""The subsets of the cases that are corrected, each with the delays of all its place's cases."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from epi_pipeline.settings.base import AgeBand, Series, Virus


@dataclass(frozen=True)
class Stratum:
    """The cases whose columns have the values in `where`. Its rows get the columns in `labels`.

    `settled` names a column that is false while a case may yet turn out to belong, and null for
    one that never will.
    """

    labels: Mapping[str, str]
    where: Mapping[str, object] = field(default_factory=dict)
    settled: str | None = None

    @classmethod
    def of_series(cls, series: Series, age_band: AgeBand | None = None) -> "Stratum":
        ages = {"age_band": age_band} if age_band else {}
        if series == "srag":
            return cls({"series": series, **ages}, ages)
        # A test makes a case RSV. The others wait for CLASSI_FIN, which comes weeks later.
        settled = "has_result" if series == "rsv" else "classified"
        return cls({"series": series, **ages}, {"agent": series, **ages}, settled)

    @classmethod
    def of_virus(cls, virus: Virus) -> "Stratum":
        return cls({"virus": virus}, {f"has_{virus}": True}, "has_result")

    def select(self, cases: pd.DataFrame) -> pd.DataFrame:
        for column, value in self.where.items():
            cases = cases[cases[column] == value]
        return cases
