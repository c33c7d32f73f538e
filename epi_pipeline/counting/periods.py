"""Which periods the stored data has something to say about. Read without a connection, quickly."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow.parquet as pq

from epi_pipeline.settings import DEFAULT_WAVES, Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.parquet import Store, content_of
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.incidence import DATA_COVERAGE
from epi_pipeline.tables.waves import WAVES


@dataclass(frozen=True)
class FoundWaves:
    """The found waves that closed in one year, or with no year those that are open."""

    closed_in: int | None
    period: Period


def finds_waves(settings: Settings) -> bool:
    """The user's own periods replace the found ones, as they do the built-in ones."""
    return settings.waves == DEFAULT_WAVES


def with_data(store: Store, periods: dict[str, Period]) -> dict[str, Period]:
    """The periods that share a day with some source. Until that is known, all of them."""
    sources = stored_rows(store, DATA_COVERAGE, "first_onset", "last_onset")
    if sources is None:
        return periods
    spans = [Period.of(*source) for source in sources if None not in source]
    return {name: p for name, p in periods.items() if any(map(p.overlap, spans))}


def wave_groups(store: Store, settings: Settings) -> dict[str, Period | FoundWaves]:
    """Each given period, then `closed_2024` and the like, then `open`.

    A wave joins the year in which it was seen to be over, so new weeks leave past years alone.
    """
    spans: dict[int | None, tuple[date, date]] = {}
    rows = stored_rows(store, WAVES, "origin", "closed_on", "start_date", "end_date")
    for origin, closed_on, start, end in rows if rows and finds_waves(settings) else ():
        if origin == "found":
            first, last = spans.get(closed_on and closed_on.year, (start, end))
            spans[closed_on and closed_on.year] = min(first, start), max(last, end)
    return with_data(store, settings.waves) | {
        f"closed_{year}" if year else "open": FoundWaves(year, Period.of(*spans[year]))
        for year in sorted(spans, key=lambda year: year or date.max.year)
    }


def stored_rows(store: Store, table: Table, *columns: str) -> list[tuple[Any, ...]] | None:
    """Those columns of a table that is stored whole, or None if it is missing or damaged."""
    path = store.path(table, "")
    with store.lock():
        if content_of(path) is None:
            return None
        with pq.ParquetFile(path) as file:
            values = file.read(list(columns)).to_pydict()
    return list(zip(*(values[name] for name in columns), strict=True))
