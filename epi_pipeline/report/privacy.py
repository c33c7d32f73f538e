"""Keeping small counts out of the bulletin. They are removed here, so the file never holds them.

Weekly counts are the only exact counts of a place below the states. Every other figure of such a
place is a model's estimate, is made from the weeks that are shown, or is rounded.
"""

import duckdb
import numpy as np
import pandas as pd

from epi_pipeline.methods.suppression import complements
from epi_pipeline.report.territory import Territory
from epi_pipeline.settings.base import SERIES

# These stand for a count under `min_count`, zero included, and for one that would give it away.
WITHHELD, HIDDEN = -1, -2


def protect(connection: duckdb.DuckDBPyConnection, territory: Territory, min_count: int) -> None:
    """Make the tables and macros through which the bulletin reads its counts.

    `weeks` has the weekly counts as they may be shown. Below the states, a week that it lacks is
    withheld. `small_weeks` has the withheld counts themselves, for `total` alone.
    `about` rounds a count. `total` rounds down one that spans weeks, given the cases in its small
    weeks. Those stay out of it unless they are of three weeks or more, since even a rounded total
    can give one or two weeks away.
    """
    least = min_count if min_count > 1 else 0
    for macro in (
        f"few(n) AS n < {least:d}",
        f"is_wide(place) AS list_contains({territory.wide}::TEXT[], place)",
        "is_small(n, place) AS NOT is_wide(place) AND few(n)",
        f"about(n) AS if(few(n), {WITHHELD}, {min_count:d} * round(n / {min_count:d}))",
        f"coarse(n) AS n - n % {min_count:d}",
        f"withhold(n) AS if(few(n), {WITHHELD}, n)",
        f"total(n, small) AS withhold(coarse(round(n) - if(small < {2 * least:d}, small, 0)))",
        f"has_open_totals() AS {territory.has_open_totals or not least}",
    ):
        connection.execute(f"CREATE OR REPLACE TEMP MACRO {macro}")
    connection.register("counted", pd.DataFrame({"place": territory.counted}, dtype="str"))
    connection.execute(
        """
        CREATE OR REPLACE TEMP TABLE exact_weeks AS
        SELECT place, series, week_start, cases, deaths
        FROM weekly_incidence SEMI JOIN counted USING (place)
        """
    )
    connection.register("complements", _complements(connection, territory, least))

    def shown(count: str) -> str:
        return f"""CASE WHEN hidden_{count} THEN {HIDDEN} WHEN is_small({count}, place)
            THEN {WITHHELD} ELSE {count} END AS {count}"""

    connection.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE weeks AS FROM (
            SELECT place, series, week_start, {shown("cases")}, {shown("deaths")}
            FROM exact_weeks LEFT JOIN (
                SELECT * REPLACE (week_start::DATE AS week_start) FROM complements
            ) USING (place, series, week_start)
        ) WHERE cases <> {WITHHELD} OR deaths <> {WITHHELD};
        CREATE OR REPLACE TEMP TABLE small_weeks AS
        FROM (UNPIVOT exact_weeks ON cases, deaths INTO NAME outcome VALUE n)
        WHERE n > 0 AND is_small(n, place);
        DROP TABLE exact_weeks
        """
    )


def _complements(
    connection: duckdb.DuckDBPyConnection, territory: Territory, least: int
) -> pd.DataFrame:
    places, wide = pd.Index(territory.counted, dtype="str"), set(territory.wide)
    connection.register("numbered", pd.DataFrame({"place": places, "i": range(len(places))}))
    found = connection.execute(
        f"""
        SELECT list_position({list(SERIES)}, series) - 1 AS series, i, week_start,
            coalesce(cases, 0) AS cases, coalesce(deaths, 0) AS deaths
        FROM exact_weeks JOIN numbered USING (place)
        """
    ).fetchnumpy()
    weeks, week = np.unique(found["week_start"], return_inverse=True)
    holders = [None if p in wide else next(iter(territory.above[p]), None) for p in places]
    hidden = {}
    for outcome in ("cases", "deaths"):
        counts = np.zeros((len(SERIES), len(places), len(weeks)), dtype=np.int32)
        counts[found["series"], found["i"], week] = found[outcome]
        hidden[f"hidden_{outcome}"] = complements(
            counts, places.get_indexer(pd.Index(holders)), places.isin(wide), least
        )
    at = np.nonzero(np.logical_or(*hidden.values()))
    return pd.DataFrame(
        {
            "series": pd.Index(SERIES, dtype="str")[at[0]],
            "place": places[at[1]],
            "week_start": weeks[at[2]],
            **{name: cells[at] for name, cells in hidden.items()},
        }
    )
