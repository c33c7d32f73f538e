"""The bulletin's size and cost on a built home, against the same rows as plain JSON.

    python benchmarks/bulletin.py HOME [--years 7]

`--years` repeats the home's history backwards until it is that long, shuffling the places of each
copy so that compression gains nothing from the repeats. With pandemic years as the history, that is
far more cases than seven real years hold. The home is left as it is.
"""

import argparse
import math
import shutil
import tempfile
import time
from datetime import date
from pathlib import Path

from epi_pipeline.engine.build import Build
from epi_pipeline.report import queries
from epi_pipeline.report.bulletin import write_bulletin
from epi_pipeline.report.front.rows import make_front
from epi_pipeline.store.connection import exact_path, literal
from epi_pipeline.store.home import Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables

DAY_COLUMNS = {
    "weekly_incidence": "week_start",
    "rt": "date",
    "rt_adjusted": "date",
    "sird_rt": "date",
    "rt_comparison": "date",
}


def lengthen(build: Build, years: float) -> None:
    """Show the tables that grow with time as if they went that far back."""
    span = "SELECT min(first_onset), max(last_onset) FROM data_coverage"
    first, last = build.connection.execute(span).fetchall()[0]
    step, wanted = 7 * math.ceil(((last - first).days + 1) / 7), round(365.25 * years)
    build.connection.execute(f"""
        CREATE TEMP TABLE shuffled AS
        WITH ranked AS (
            SELECT *, row_number() OVER (PARTITION BY copy, level ORDER BY place) AS plain,
                row_number() OVER (PARTITION BY copy, level ORDER BY hash(place, copy)) AS mixed
            FROM (SELECT DISTINCT level, place FROM weekly_incidence WHERE place IS NOT NULL),
                range({math.ceil(wanted / step)}) AS copies(copy)
        )
        SELECT copy, a.place, if(copy = 0, a.place, b.place) AS other
        FROM ranked a JOIN ranked b USING (copy, level) WHERE a.plain = b.mixed
    """)
    for table, day in DAY_COLUMNS.items():
        files = (build.home.store.root / table).glob("*.parquet")
        build.connection.execute(f"""
            CREATE OR REPLACE TEMP VIEW {table} AS FROM (
                SELECT stored.* REPLACE ({day} - ({step} * copy)::INT AS {day}, other AS place)
                FROM read_parquet([{", ".join(literal(exact_path(f)) for f in files)}]) AS stored
                    JOIN shuffled USING (place)
                WHERE {day} BETWEEN DATE '{first}' AND DATE '{last}'
            ) WHERE {day} > DATE '{last}' - {wanted}
        """)


def plain_json_megabytes(build: Build) -> float:
    by_place = (sql.replace("{since}", str(date.min)) for sql in queries.BY_PLACE.values())
    every = (*queries.CORE.values(), *queries.DETAIL.values(), *by_place)
    rows = (build.query(sql).to_json(orient="records", date_format="iso") for sql in every)
    return sum(map(len, rows)) / 1e6


def time_opening(page_text: str) -> None:
    if not (chromium := shutil.which("chromium")):
        return
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder) / "index.html"
        path.write_text(page_text, encoding="utf-8")
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("[data-state=ready]", timeout=120_000)
        front, whole = page.evaluate(
            "[performance.getEntriesByName('front')[0].startTime, performance.now()]"
        )
        print(f"front drawn in {front / 1000:.1f} s, {front / whole:.2f} of the whole page's time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--years", type=float)
    arguments = parser.parse_args()
    home = Home.locate(arguments.home)
    with open_tables(home.store, home.scratch, all_tables()) as connection:
        build = Build(home, home.settings(), connection, home.scratch, say=print)
        if arguments.years:
            lengthen(build, arguments.years)
        wall, cpu = time.perf_counter(), time.process_time()
        page = write_bulletin(build, make_front(build))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        size, plain = len(page.encode()) / 1e6, plain_json_megabytes(build)
    print(f"built in {wall:.1f} s, {cpu:.1f} s of CPU")
    print(f"{size:.1f} MB; its rows as JSON take {plain:.0f} MB, {plain / size:.0f} times that")
    time_opening(page)


if __name__ == "__main__":
    main()
