"""Activity levels and the endemic channel, for every place and series."""

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import LEVELS, level_of
from epi_pipeline.store.schema import Table
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import NOWCAST
from epi_pipeline.tables.outlook import ACTIVITY_LEVELS, ACTIVITY_THRESHOLDS, ENDEMIC_CHANNEL
from epi_pipeline.tables.weekly import WEEKLY_INCIDENCE


@check(ACTIVITY_THRESHOLDS)
def given_thresholds_are_for_the_study(build: Build) -> str | None:
    """Each of the team's own thresholds is for a place of the study area."""
    places = set(build.incidence.places(*LEVELS))
    outside = sorted({own.place for own in build.settings.thresholds} - places)
    return (
        f"epi.toml has thresholds for {', '.join(outside)}, outside the area." if outside else None
    )


@table_asset(
    ACTIVITY_THRESHOLDS,
    ACTIVITY_LEVELS,
    ENDEMIC_CHANNEL,
    needs=(*INCIDENCE, WEEKLY_INCIDENCE, NOWCAST),
    settings=["thresholds"],
    checks=[given_thresholds_are_for_the_study],
)
def activity_levels(build: Build) -> Tables:
    """InfoGripe's five levels from the nowcast, and each week's quartiles in earlier years."""
    from epi_pipeline.counting.histories import ended_weeks, read_history
    from epi_pipeline.methods.activity.channel import endemic_channel
    from epi_pipeline.methods.activity.levels import activity_of
    from epi_pipeline.methods.weeks import numbered

    incidence, places = build.incidence, build.incidence.places(*LEVELS)
    years = numbered(ended_weeks(build.connection, incidence))["epi_year"]
    tables = (ACTIVITY_THRESHOLDS, ACTIVITY_LEVELS, ENDEMIC_CHANNEL)
    rows: dict[Table, list[pd.DataFrame]] = {table: [] for table in tables}
    if years.empty:
        return rows
    by_year = pd.DataFrame({year: incidence.population(places, year=year) for year in set(years)})
    people = by_year.T.loc[years].set_axis(years.index)
    is_town = (people.columns.map(level_of) == "municipality").astype(bool)
    for series in incidence.series_present():
        history = read_history(build.connection, incidence, places, series)
        given = {own.place: dict(own) for own in build.settings.thresholds if own.series == series}
        own = pd.DataFrame.from_dict(given, orient="index").reindex(
            columns=ACTIVITY_THRESHOLDS.names
        )
        found = *activity_of(history, people, is_town, own), endemic_channel(history.expected)
        for table, frame in zip(tables, found, strict=True):
            rows[table].append(frame.assign(series=series))
    return rows
