"""Nowcasts by virus and age, and fatality, against what a later release of the same files holds.

    python benchmarks/validation/strata.py LATER_HOME EARLIER_HOME...

Each home needs `weekly_viruses`, `weekly_by_age_band` and `severity`.
A week of age 0 is the last that ended.
"""

import sys

import pandas as pd

from epi_pipeline.api import query
from epi_pipeline.geography.places import WIDE_PLACES

FEWEST_CASES = 20
PANELS = {
    "virus": ("nowcast_by_virus WHERE true", "weekly_viruses"),
    "age_band": ("nowcast_by_age_band WHERE series = 'srag'", "weekly_by_age_band"),
}


def scores(stratum: str, later: str, earlier: list[str]) -> pd.DataFrame:
    estimated, counted = PANELS[stratum]
    truth = query(
        f"SELECT place, {stratum}, week_start, sum(cases) AS truth FROM {counted} "
        f"WHERE place IN {WIDE_PLACES} GROUP BY ALL HAVING truth >= {FEWEST_CASES}",
        home=later,
    )
    newest = f"""
        SELECT *, (max(week_start) OVER () - week_start) // 7 AS age
        FROM {estimated} AND status = 'ok' QUALIFY age < 4
    """
    rows = pd.concat(query(newest, home=home) for home in earlier).merge(truth)
    by_age = rows.assign(
        error=(rows["estimate"] - rows["truth"]).abs() / rows["truth"],
        held=rows["truth"].between(rows["q05"], rows["q95"]),
    ).groupby("age")
    sums = by_age[["reported", "estimate", "truth"]].sum()
    return pd.DataFrame(
        {
            "weeks": by_age.size(),
            "reported": sums["reported"] / sums["truth"],
            "estimated": sums["estimate"] / sums["truth"],
            "error": by_age["error"].mean(),
            "held": by_age["held"].mean(),
        }
    )


def fatality(later: str, earlier: str) -> pd.DataFrame:
    """Brazil's last three months, in percent: crude, corrected, and what they came to."""
    sql = """
        SELECT month, 100 * sum(deaths) / sum(cases) AS crude,
            100 * sum(cases * fatality) / sum(cases) AS corrected
        FROM severity WHERE place = 'BR' AND series = 'srag' GROUP BY month ORDER BY month
    """
    then, now = (query(sql, home=home).set_index("month") for home in (earlier, later))
    return then.tail(3).assign(final=now["crude"])


if __name__ == "__main__":
    for name in PANELS:
        print(name, scores(name, sys.argv[1], sys.argv[2:]).round(2), sep="\n")
    for home in sys.argv[2:]:
        print(fatality(sys.argv[1], home).round(1))
