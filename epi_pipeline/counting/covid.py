"""COVID-19 counts, doses and time at home, by place, with `BR` as the study area's total."""

from collections.abc import Iterator, Sequence
from datetime import date

import duckdb
import pandas as pd

from epi_pipeline.counting.complete import Complete
from epi_pipeline.geography.places import BRAZIL, STATES, WIDE_PLACES
from epi_pipeline.methods.corrections import spread_corrections
from epi_pipeline.methods.daily import longest_known
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Outcome

# SRAG counts are read for this many places at a time, which bounds the memory.
PLACES_AT_ONCE = 2000


class Covid:
    """Reads what `Complete` does, and the views `reported`, `vaccinations` and `mobility`.

    Reference tables are not limited to the study area. So their own `BR` rows serve only when the
    area is all of Brazil, and otherwise `BR` is made from the area's states. Their rows after
    the setting `as_of` were not yet known, and are left out.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, settings: Settings) -> None:
        self._connection = connection
        self._as_of = settings.as_of or date.max
        self.complete = Complete(connection)
        self.states = self.complete.incidence.places("state")
        self._national = not settings.area or set(self.states) == set(STATES)
        # Where the area cuts a state, the states' figures do not add up to its own.
        members = self.complete.incidence.coverage.members
        self._of_states = sum(len(members[uf]) for uf in self.states) == len(members[BRAZIL]) > 0

    def counts(
        self, places: Sequence[str], outcomes: Sequence[Outcome]
    ) -> Iterator[tuple[str, str, dict[Outcome, pd.Series]]]:
        """Each place, its source, and its daily counts, which are NaN where they are unknown.

        The source is `reported` where that has the first outcome, corrections and all.
        """
        for first in range(0, len(places), PLACES_AT_ONCE):
            batch = places[first : first + PLACES_AT_ONCE]
            published = self._reported(batch).items()
            reported = {place: rows for place, rows in published if rows[outcomes[0]].notna().any()}
            others = [place for place in batch if place not in reported]
            srag = {o: self.complete.counts(others, "covid", o) for o in outcomes}
            for place in batch:
                if place in reported:
                    yield place, "reported", {o: reported[place][o] for o in outcomes}
                else:
                    yield place, "srag", {o: srag[o][place] for o in outcomes}

    def deaths(self, end: pd.Timestamp) -> Iterator[tuple[str, str, pd.Series]]:
        """Brazil's and each state's source and unbroken run of deaths, with none negative.

        A correction published after `end` leaves the total up to that day as it was published.
        """
        for place, source, counts in self.counts([BRAZIL, *self.states], ["deaths"]):
            deaths = counts["deaths"]
            run = longest_known(deaths[deaths.index <= end])
            later = deaths[deaths.index > end]
            if run.empty:
                yield place, source, longest_known(later).clip(lower=0)
                continue
            later = later[later.notna().cummin()] if run.index[-1] == end else later.iloc[:0]
            yield place, source, pd.concat([spread_corrections(run), spread_corrections(later)])

    def vaccinations(self) -> dict[str, pd.DataFrame]:
        """The doses of each state that has any, and of `BR` if one has."""
        rows = self._connection.execute(
            f"""
            SELECT coalesce(uf, '{BRAZIL}') AS place, date, manufacturer, dose,
                sum(doses)::BIGINT AS doses
            FROM vaccinations WHERE list_contains(?::TEXT[], uf) AND date <= ?
            GROUP BY date, manufacturer, dose, ROLLUP (uf) ORDER BY ALL
            """,
            [self.states, self._as_of],
        ).df()
        return {str(place): part.drop(columns="place") for place, part in rows.groupby("place")}

    def stay_home(self) -> pd.DataFrame:
        """A column per place. Without rows of its own, `BR` is the states' mean by population."""
        rows = self._connection.execute(
            f"FROM mobility WHERE place IN {WIDE_PLACES} AND date <= ?", [self._as_of]
        ).df()
        by_place = rows.pivot(index="date", columns="place", values="stay_home")
        by_place = by_place.reindex(columns=[BRAZIL, *self.states]).astype(float)
        if not self._of_states:
            by_place[BRAZIL] = float("nan")
        elif not self._national or by_place[BRAZIL].isna().all():
            weights = self.complete.incidence.population(self.states)
            by_place[BRAZIL] = by_place[self.states] @ (weights / weights.sum())
        return by_place

    def _reported(self, places: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The published cases and deaths of those places, and of the area's states."""
        rows = self._connection.execute(
            "FROM reported WHERE place IN (SELECT unnest(?::TEXT[])) AND date <= ? "
            "ORDER BY place, date",
            [[*places, *self.states], self._as_of],
        ).df()
        published = {
            str(place): part.set_index("date")[["cases", "deaths"]].astype(float).pipe(_every_day)
            for place, part in rows.groupby("place")
        }
        if not self._national:
            published.pop(BRAZIL, None)
        if BRAZIL not in published and self._of_states and set(self.states) <= set(published):
            published[BRAZIL] = _total([published[state] for state in self.states])
        return published


def _total(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """From the first report of any state to the last day that all have reported."""
    first, last = min(p.index[0] for p in parts), min(p.index[-1] for p in parts)
    days = pd.date_range(first, last, name="date")
    total = sum(part.reindex(days, fill_value=0).to_numpy() for part in parts)
    return pd.DataFrame(total, index=days, columns=parts[0].columns)


def _every_day(rows: pd.DataFrame) -> pd.DataFrame:
    """A day without a report, between two with one, has no new counts: the next report has them."""
    rows = rows.asfreq("D")
    return rows.mask(rows.isna() & rows.ffill().notna() & rows.bfill().notna(), 0)
