"""The counts of each wave, as the models of waves take them."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import duckdb

from epi_pipeline.counting.complete import Complete
from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.counting.periods import FoundWaves
from epi_pipeline.methods.waves import DEATH_LAG_DAYS, LEAD_DAYS, Wave, found_wave
from epi_pipeline.settings.base import SERIES, Outcome, Period, Series

LARGE_TOWN = 100_000


def places_with_waves(incidence: Incidence) -> list[str]:
    people = incidence.population(incidence.places("municipality"))
    return [*incidence.places("country", "state"), *people.index[people >= LARGE_TOWN]]


def found_waves(
    connection: duckdb.DuckDBPyConnection,
    group: FoundWaves,
    outcomes: Sequence[Outcome] = ("cases",),
    places: Sequence[str] | None = None,
) -> Iterator[tuple[Series, Wave]]:
    """The group's waves, in those places or in all. Reads what `Complete` does, and `waves`."""
    data = Complete(connection)
    rows = connection.execute(
        "FROM waves WHERE origin = 'found' AND year(closed_on) IS NOT DISTINCT FROM ? "
        "ORDER BY series, place, wave",
        [group.closed_in],
    ).df()
    if places is not None:
        rows = rows[rows["place"].isin(places)]
    start, end = group.period.start, group.period.end
    period = Period.of(start - timedelta(LEAD_DAYS), end + timedelta(DEATH_LAG_DAYS))
    for series in SERIES:
        own = rows[rows["series"] == series]
        for outcome in outcomes if len(own) else ():
            counts = dict(data.counts(own["place"].unique().tolist(), series, outcome, period))
            for row in own.itertuples():
                place = str(row.place)
                yield series, found_wave((place, series, outcome), counts[place], row)


def waves_of_cases(
    connection: duckdb.DuckDBPyConnection,
    name: str,
    group: Period | FoundWaves,
    places: Sequence[str],
) -> list[tuple[Series, Wave]]:
    """Those places' cases in a group of found waves, or in the period of that name."""
    if isinstance(group, FoundWaves):
        return list(found_waves(connection, group, places=places))
    data = Complete(connection)
    return [
        (series, Wave((str(place), series, "cases"), counts, name))
        for series in data.incidence.series_present()
        for place, counts in data.counts(places, series, period=group).items()
    ]
