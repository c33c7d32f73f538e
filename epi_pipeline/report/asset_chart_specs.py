"""What is drawn for each table in Dagster.

A query gives `x`, `y` and `label`, and for a band `low` and `high`. That of a map gives `x`, `y`
and `risk`. It may read the step's own tables and those that the step needs.
"""

from dataclasses import dataclass
from typing import Literal

from epi_pipeline.geography.places import WIDE_PLACES


@dataclass(frozen=True)
class Chart:
    title: str
    sql: str
    kind: Literal["lines", "bars", "map"] = "lines"
    around_one: bool = False


def _of_brazil(table: str, x: str, y: str, label: str, where: str = "true") -> str:
    return f"SELECT {x} AS x, {label} AS label, {y} FROM {table} WHERE place = 'BR' AND {where}"


def _side_by_side(rows: str, x: str, *columns: str) -> str:
    """A line for each of those columns."""
    return " UNION ALL BY NAME ".join(
        f"SELECT {x} AS x, '{column}' AS label, {column}::DOUBLE AS y FROM {rows}"
        for column in columns
    )


def _cluster_map(clusters: str, members: str, scan: str) -> str:
    return f"""
        SELECT longitude AS x, latitude AS y, max(relative_risk) AS risk
        FROM municipalities LEFT JOIN {members} USING (municipality)
            LEFT JOIN {clusters} USING ({scan}, outcome, cluster)
        WHERE EXISTS (FROM {clusters}) GROUP BY municipality, x, y ORDER BY municipality
    """


def _first_study(table: str) -> str:
    """One place and outcome: Brazil's cases where they are estimated."""
    return f"""(
        FROM {table} WHERE (place, outcome) = (
            SELECT (place, outcome) FROM {table} WHERE expected IS NOT NULL
            ORDER BY place <> 'BR', place, outcome LIMIT 1
        )
    )"""


_STUDY_LABEL = "place || ' ' || outcome || ', ' || "
_GROWTH = """(
    FROM growth_curves WHERE place = 'BR' AND outcome = 'cases'
    QUALIFY series = max(series) OVER ()
)"""

CHARTS = {
    "daily_incidence": Chart(
        "Cases by week of onset",
        "SELECT date - dayofweek(date)::INT AS x, agent AS label, sum(cases) AS y "
        "FROM daily_incidence WHERE cases > 0 GROUP BY ALL ORDER BY label",
    ),
    "weekly_incidence": Chart(
        "Cases by week of onset, BR",
        _of_brazil("weekly_incidence", "week_start", "cases AS y", "series"),
    ),
    "weekly_by_age": Chart(
        "Cases by week of onset and age, BR",
        _of_brazil("weekly_by_age", "week_start", "sum(cases) AS y", "age_group")
        + " GROUP BY ALL ORDER BY label",
    ),
    "nowcast": Chart(
        "SRAG cases by week, with a 90% interval, BR",
        _of_brazil("nowcast", "week_start", "reported AS y", "'reported'", "series = 'srag'")
        + " UNION ALL BY NAME "
        + _of_brazil(
            "nowcast",
            "week_start",
            "estimate AS y, q05 AS low, q95 AS high",
            "'estimate'",
            "series = 'srag'",
        ),
    ),
    "trends": Chart(
        "Chance that SRAG is growing",
        "SELECT place AS x, weeks || ' weeks' AS label, p_growth AS y FROM trends "
        f"WHERE place IN {WIDE_PLACES} AND series = 'srag' ORDER BY weeks DESC, y DESC",
        "bars",
    ),
    "rt": Chart(
        "Rt with its 95% interval, BR",
        _of_brazil(
            "rt",
            "date",
            "mean AS y, q025 AS low, q975 AS high",
            "series",
            "series IN ('srag', 'covid')",
        ),
        around_one=True,
    ),
    "rt_adjusted": Chart(
        "Adjusted Rt with its 95% interval, BR",
        _of_brazil(
            "rt_adjusted",
            "date",
            "mean AS y, q025 AS low, q975 AS high",
            "series",
            "series IN ('srag', 'covid')",
        ),
        around_one=True,
    ),
    "gamma_parameters": Chart(
        "Standard deviation of the later Rt by lag in days, BR",
        _of_brazil(
            "gamma_parameters", "lag_days", "avg(sd) AS y", "series", "NOT restart GROUP BY ALL"
        )
        + " ORDER BY x, label",
        "bars",
    ),
    "gamma_forecasts": Chart(
        "Forecast of Rt with its 95% interval, BR",
        _of_brazil("gamma_forecasts", "date", "mean AS y, q025 AS low, q975 AS high", "series"),
        around_one=True,
    ),
    "clusters": Chart("Clusters", _cluster_map("clusters", "cluster_members", "phase"), "map"),
    "active_clusters": Chart(
        "Active clusters",
        _cluster_map("active_clusters", "active_cluster_members", "series"),
        "map",
    ),
    "variant_reach": Chart(
        "Share of municipalities under each variant",
        "SELECT month AS x, variant AS label, coalesce(share, 0) AS y "
        "FROM (SELECT DISTINCT month FROM variant_reach) "
        "CROSS JOIN (SELECT DISTINCT variant FROM variant_reach WHERE variant IS NOT NULL) "
        "LEFT JOIN variant_reach USING (month, variant) ORDER BY label",
    ),
    "sir_fit": Chart(
        "Shares of the population, BR",
        _side_by_side("sir_fit WHERE place = 'BR'", "date", "s", "i", "r"),
    ),
    "sir_scenarios": Chart(
        "Deaths a day per million, BR",
        _of_brazil("sir_scenarios", "date", "deaths_per_million AS y", "scenario"),
    ),
    "sird_rt": Chart("Rt, BR", _of_brazil("sird_rt", "date", "rt AS y", "'SIRD'"), around_one=True),
    "rt_comparison": Chart(
        "Rt by three methods, BR",
        _side_by_side("rt_comparison WHERE place = 'BR'", "date", "cori", "sir", "sird"),
        around_one=True,
    ),
    "growth_fits": Chart("Cases a day, BR", _side_by_side(_GROWTH, "date", "observed", "fitted")),
    "counterfactual_daily": Chart(
        "Observed and expected counts a day",
        f"""
        SELECT date AS x, {_STUDY_LABEL} mode AS label, expected AS y, expected_lower AS low,
            expected_upper AS high FROM {_first_study("counterfactual_daily")}
        UNION ALL BY NAME SELECT DISTINCT date AS x, {_STUDY_LABEL} 'observed' AS label,
            observed AS y FROM {_first_study("counterfactual_daily")}
        """,
    ),
    "counterfactual_burden": Chart(
        "Observed less expected, by month",
        f"SELECT strftime(month, '%Y-%m') AS x, {_STUDY_LABEL} mode AS label, attributable AS y "
        f"FROM {_first_study('counterfactual_burden')} ORDER BY x, label",
        "bars",
    ),
}
