"""The part of a series that `--from` and `--to` ask for."""

from datetime import date
from pathlib import Path

import pandas as pd

from epi_pipeline.errors import InputError


def wanted_days(file: Path, counts: pd.Series, start: date | None, end: date | None) -> pd.Series:
    """The counts of that period. One NaN stands for any days beyond an end of the file."""
    if start and end and end < start:
        raise InputError(f"--to {end} is before --from {start}. Swap them.")
    first, last = counts.index[0].date(), counts.index[-1].date()
    if (start and start > last) or (end and end < first):
        raise InputError(
            f"{file} runs from {first} to {last}, and has no day in the period asked for. "
            "Change --from or --to."
        )
    padded = pd.date_range(first, last, name="date")
    padded = padded.union(padded.shift(-1)).union(padded.shift(1))
    inside = (padded.date >= (start or first)) & (padded.date <= (end or last))
    return counts.astype(float).reindex(padded[inside])
