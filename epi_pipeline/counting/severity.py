"""The rows of `severity`, from the counted cases."""

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.counting.cases import cases_sql
from epi_pipeline.counting.incidence import PLACE_OF_ROW, Incidence
from epi_pipeline.methods.severity import SETTLED_WEEKS, share_with_interval, weight_of_closed
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import AGENTS

FEWEST_CLOSED = 10


def severity_rows(
    connection: duckdb.DuckDBPyConnection, incidence: Incidence, settings: Settings
) -> pd.DataFrame:
    connection.execute(
        f"""
        CREATE TEMP TABLE outcomes AS
        SELECT uf, macro_region, health_region, municipality, agent, age_band, onset_date, icu,
            onset_date - dayofweek(onset_date)::INTEGER AS week_start, is_dead, closed,
            outcome_date - onset_date AS days
        FROM ({cases_sql(settings.cases, settings.as_of)})
        """
    )
    weeks = connection.execute(
        "SELECT uf, week_start, count(*) AS cases, count(*) FILTER (closed) AS closed "
        "FROM outcomes GROUP BY ALL ORDER BY ALL"
    ).df()
    if weeks.empty:
        return pd.DataFrame()
    stays = connection.execute(
        f"""
        SELECT days, count(*) FILTER (is_dead) AS deaths, count(*) FILTER (NOT is_dead) AS others
        FROM outcomes WHERE closed AND days IS NOT NULL
            AND ((SELECT max(week_start) FROM outcomes) - week_start) // 7
                BETWEEN {SETTLED_WEEKS} AND {SETTLED_WEEKS + 52}
        GROUP BY ALL
        """
    ).df()
    # In thousandths, so that the sums are the same in whatever order they are added.
    thousandths = np.rint(1000 * weight_of_closed(weeks, stays)).astype(int)
    connection.register("weights", weeks[["uf", "week_start"]].assign(weight=thousandths))
    places = [*incidence.main_places(), *incidence.places("macro_region", "health_region")]
    rows = connection.execute(
        f"""
        WITH summed AS (
            SELECT o.uf, macro_region, health_region,
                if(municipality IN (SELECT unnest($places::TEXT[])), municipality, NULL)
                    AS municipality,
                agent, date_trunc('month', onset_date)::DATE AS month, age_band, count(*) AS cases,
                count(icu) AS icu_known, count(*) FILTER (icu) AS icu,
                count(*) FILTER (is_dead) AS deaths, count(*) FILTER (closed) AS closed,
                sum(if(closed, weight, 0)) AS followed
            FROM outcomes o JOIN weights w
                ON w.uf::TEXT IS NOT DISTINCT FROM o.uf AND w.week_start::DATE = o.week_start
            GROUP BY ALL
        )
        SELECT place, series, month, age_band,
            sum(COLUMNS('^(cases|icu_known|icu|deaths|closed|followed)$'))::BIGINT
        FROM (SELECT *, unnest([{", ".join(PLACE_OF_ROW.values())}]) AS place FROM summed),
            unnest({["srag", *AGENTS]}) AS named(series)
        WHERE place IN (SELECT unnest($places::TEXT[])) AND series IN ('srag', agent)
        GROUP BY ALL ORDER BY ALL
        """,
        {"places": places},
    ).df()
    rows.columns = [*rows.columns[:4], "cases", "icu_known", "icu", "deaths", "closed", "followed"]
    rows["followed"] = rows["followed"] / 1000
    icu, closed = rows.pop("icu").to_numpy(float), rows.pop("closed")
    for name, (some, of) in {
        "icu": (icu, rows["icu_known"]),
        "fatality": (rows["deaths"].to_numpy(float), rows["followed"]),
    }.items():
        share, lower, upper = share_with_interval(some, of.to_numpy(float))
        rows[name], rows[f"{name}_lower"], rows[f"{name}_upper"] = share, lower, upper
    known, partly = _covered(incidence, rows)
    status = np.select(
        [partly, ~known, closed == 0, 2 * closed < rows["cases"], closed < FEWEST_CLOSED],
        ["partial_coverage", "no_data", "no_death_data", "mostly_open", "too_few_cases"],
        "ok",
    )
    return rows.rename(columns={"icu": "icu_share"}).assign(status=status)


def _covered(incidence: Incidence, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row's place is covered, or only in part, on some day of its month."""
    month, months = pd.factorize(rows["month"], sort=True)
    place, places = pd.factorize(rows["place"])
    days = pd.date_range(months[0], months[-1] + pd.offsets.MonthEnd())
    starts = days.get_indexer(pd.DatetimeIndex(months))
    coverage = incidence.coverage
    known, partly = (
        np.logical_or.reduceat(ask(days, list(places)), starts)[month, place]
        for ask in (coverage.known, coverage.partly_known)
    )
    return known, partly & ~known
