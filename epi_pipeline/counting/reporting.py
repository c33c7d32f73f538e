"""The rows of `reporting_quality`, from the counted cases."""

import duckdb
import pandas as pd
import pyarrow as pa

from epi_pipeline.counting.cases import cases_sql
from epi_pipeline.counting.incidence import PLACE_OF_ROW, Incidence
from epi_pipeline.geography.places import BRAZIL, LEVELS
from epi_pipeline.methods.silent_towns import silences
from epi_pipeline.settings import Settings


def reporting_rows(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, settings: Settings
) -> pa.Table:
    """Reads the view `data_completeness` too. Only places that the files cover have rows."""
    (notified,) = connection.execute(
        "SELECT 2 * count(notification_code) > count(*) FROM srag_cases"
    ).fetchall()[0]
    options = (
        settings.cases.model_copy(update={"place": "notification"}) if notified else settings.cases
    )
    coverage, whole = incidence.coverage, incidence.coverage.whole
    places = [place for place in incidence.places(*LEVELS) if coverage.at(place).whole]
    connection.execute(
        f"""
        CREATE TEMP TABLE notified AS
        SELECT uf, macro_region, health_region, municipality, onset_date, entry_date, closed,
            lab_result NOT IN ('not_tested', 'unknown') AS tested
        FROM ({cases_sql(options, settings.as_of)})
        """
    )
    entries = connection.execute(
        """
        SELECT uf, municipality, coalesce(entry_date, onset_date) AS day, count(*) AS cases
        FROM notified WHERE coalesce(entry_date, onset_date) <= $last GROUP BY ALL
        """,
        {"last": whole.end if whole else None},
    ).df()
    months = [
        (town, month)
        for town, first, last, ongoing in silences(entries).to_numpy()
        for month in _silent_months(first, last, ongoing)
        if coverage.at(town).known(pd.DatetimeIndex([max(first, month)])).all()
    ]
    silent = pd.DataFrame(sorted(set(months)), columns=["place", "month"])
    connection.register("silent", silent.astype({"place": "str", "month": "datetime64[s]"}))
    each_level = " UNION ALL ".join(
        f"""
        SELECT {place} AS place, date_trunc('month', onset_date)::DATE AS month, count(*) AS cases,
            median(entry_date - onset_date) AS median_entry_days,
            avg(closed::INTEGER) AS share_closed, avg(tested::INTEGER) AS share_tested
        FROM notified GROUP BY ALL
        """
        for place in PLACE_OF_ROW.values()
    )
    return connection.sql(
        f"""
        SELECT place, month, coalesce(cases, 0) AS cases, median_entry_days, share_closed,
            share_tested, is_silent IS NOT NULL AS silent,
            if(least(last_day(month), $last) > (
                SELECT min(last_complete_death_date) FROM data_completeness
                WHERE place IN ('{BRAZIL}', rows.place) AND series = 'srag'
            ), 'incomplete', 'ok') AS status
        FROM (
            FROM ({each_level}) FULL JOIN
                (SELECT place::TEXT AS place, month::DATE AS month, true AS is_silent FROM silent)
                USING (place, month)
        ) AS rows
        WHERE place IN (SELECT unnest($places::TEXT[])) ORDER BY place, month
        """,
        params={"places": places, "last": whole.end if whole else None},
    ).to_arrow_table()


def _silent_months(first: pd.Timestamp, last: pd.Timestamp, ongoing: bool) -> list[pd.Timestamp]:
    """The months that a silence fills most of, and the newest if it has not ended."""
    days = pd.date_range(first, last).to_period("M").to_timestamp().value_counts()
    return [*days.index[days > 15], *([days.index.max()] if ongoing else [])]
