"""Compare a home's `daily_incidence` with the real counts that its files were written from.

    EPI_SHARED=DIR python benchmarks/validation/incidence.py HOME [--counts long]

Every municipality and day is compared, for all SRAG and for COVID, cases and deaths, at all ages
and at 60 and over. Exits with status 1 if any cell differs.
"""

import argparse
import os
import sys
from pathlib import Path

import duckdb

from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import create_view
from epi_pipeline.tables.incidence import DAILY_INCIDENCE
from epi_pipeline.tables.reference import MUNICIPALITIES

# For each set of counts: its file, and each measure as the real counts give it.
COUNTS = {
    "detailed": (
        "srag_municipality_daily_age_to_2021_08.parquet",
        {
            "srag cases": "sum(srag)",
            "covid cases": "sum(srag_covid)",
            "srag deaths": "sum(srag_deaths)",
            "covid deaths": "sum(srag_covid_deaths)",
            "srag cases, 60+": "sum(srag) FILTER (age_class >= 7)",
            "covid deaths, 60+": "sum(srag_covid_deaths) FILTER (age_class >= 7)",
        },
    ),
    "long": ("srag_covid_municipality_daily_2020_2022.parquet", {"covid cases": "sum(srag_covid)"}),
}
OURS = {
    "srag cases": "sum(cases)",
    "covid cases": "sum(cases) FILTER (agent = 'covid')",
    "srag deaths": "sum(deaths)",
    "covid deaths": "sum(deaths) FILTER (agent = 'covid')",
    "srag cases, 60+": "sum(cases) FILTER (age_group = '60+')",
    "covid deaths, 60+": "sum(deaths) FILTER (agent = 'covid' AND age_group = '60+')",
}


def compare(connection: duckdb.DuckDBPyConnection, real: str, ours: str) -> tuple[int, ...]:
    """The real total, ours, the place-days with a count, and those of them that differ."""
    return connection.execute(
        f"""
        SELECT sum(real), sum(ours), count(*), count(*) FILTER (real <> ours)
        FROM (
            SELECT uf, municipality, date, coalesce(sum(real), 0) real, coalesce(sum(ours), 0) ours
            FROM (
                SELECT counts.uf, municipality, date, {real} AS real
                FROM counts LEFT JOIN municipalities ON ibge6::TEXT = municipality[:6] GROUP BY ALL
                UNION ALL BY NAME
                SELECT uf, municipality, date, {ours} AS ours FROM daily_incidence GROUP BY ALL
            )
            GROUP BY ALL
        )
        WHERE real > 0 OR ours > 0
        """
    ).fetchall()[0]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("home", type=Path)
    parser.add_argument("--counts", choices=COUNTS, default="detailed")
    arguments = parser.parse_args()
    name, measures = COUNTS[arguments.counts]
    store = Home.locate(arguments.home).store
    connection = duckdb.connect()
    for table in (DAILY_INCIDENCE, MUNICIPALITIES):
        create_view(connection, table, store.files(table))
    path = Path(os.environ["EPI_SHARED"], "data/counts", name)
    connection.read_parquet(str(path)).create_view("counts")
    print("| Measure | Real | Ours | Place-days | That differ |\n|---|--:|--:|--:|--:|")
    differing = 0
    for measure, real in measures.items():
        figures = compare(connection, real, OURS[measure])
        print(f"| {measure} | {' | '.join(f'{figure:,}' for figure in figures)} |")
        differing += figures[-1]
    sys.exit(1 if differing else 0)


if __name__ == "__main__":
    main()
