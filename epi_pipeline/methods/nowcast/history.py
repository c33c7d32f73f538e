"""Every week of some series, with the last ones corrected: where levels and forecasts start."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class History:
    """Frames of weeks by series, to the last week that has ended. NaN where `why` is not `ok`.

    `missing` and `log_sd` are the nowcast's, and zero in the weeks before it.
    """

    reported: pd.DataFrame
    estimate: pd.DataFrame
    missing: pd.DataFrame
    log_sd: pd.DataFrame
    why: pd.DataFrame

    @classmethod
    def of(cls, counts: pd.DataFrame, why: pd.DataFrame, nowcast: pd.DataFrame) -> Self:
        """From the reported counts with their statuses, and the same places' rows of a nowcast."""
        week = counts.index.get_indexer(pd.Index(nowcast["week_start"]))
        place = counts.columns.get_indexer(pd.Index(nowcast["place"]))
        inside = (week >= 0) & (place >= 0)
        at, nowcast = (week[inside], place[inside]), nowcast[inside]
        reasons = why.to_numpy(object, copy=True)
        reasons[at] = nowcast["status"].replace("partial_week", "no_data").to_numpy(object)
        frames, known = [], reasons == "ok"
        for column, before in zip(
            ("reported", "estimate", "missing", "missing_log_sd"), (1, 1, 0, 0), strict=True
        ):
            values = before * counts.to_numpy(float)
            values[at] = nowcast[column].to_numpy(float)
            frames.append(
                pd.DataFrame(np.where(known, values, np.nan), counts.index, counts.columns)
            )
        reported, estimate, missing, log_sd = frames
        why = pd.DataFrame(reasons, counts.index, counts.columns, dtype=object)
        return cls(reported, estimate, missing, log_sd, why)

    @classmethod
    def final(cls, counts: pd.DataFrame) -> Self:
        """Counts that will not change."""
        counts = counts.astype(float)
        why = pd.DataFrame(
            np.where(counts.isna(), "no_data", "ok"), counts.index, counts.columns, dtype=object
        )
        return cls(counts, counts, counts * 0, counts * 0, why)

    @classmethod
    def beside(cls, parts: dict[str, "History"]) -> Self:
        """Several histories of the same weeks, under columns of series and place."""
        names = ("reported", "estimate", "missing", "log_sd", "why")
        return cls(
            *(
                pd.concat(
                    {k: getattr(p, n) for k, p in parts.items()}, axis=1, names=["series", "place"]
                )
                for n in names
            )
        )

    def of_columns(self, chosen: np.ndarray) -> Self:
        return type(self)(*(frame.loc[:, chosen] for frame in vars(self).values()))

    @property
    def weeks(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.reported.index)

    @property
    def expected(self) -> pd.DataFrame:
        return self.reported + self.missing
