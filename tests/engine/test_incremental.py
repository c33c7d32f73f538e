"""What comes and goes leaves no trace, and spares the results that it does not touch."""

import shutil
from datetime import date, timedelta
from pathlib import Path

from epi_pipeline.sample import write_releases
from tests.homes import (
    assert_same_tables,
    build,
    copy_built,
    new_home,
    release_text,
    run,
    total_cases,
    without_dagster,
)


def test_removing_a_year_removes_its_cases(tmp_path):
    home = new_home(tmp_path)
    (home.inbox / "INFLUD20.csv").write_text(release_text(100, date(2020, 3, 1), first_id=900))
    (home.inbox / "INFLUD21.csv").write_text(release_text(300))
    run(home, "daily_incidence").raise_if_incomplete()
    assert total_cases(home) == 400
    (home.inbox / "INFLUD20.csv").unlink()
    run(home, "daily_incidence").raise_if_incomplete()
    assert total_cases(home) == 300


def test_another_week_spares_earlier_results_and_leaves_no_trace(demo, tmp_path):
    home = copy_built(demo.home, tmp_path / "home")
    assert run(home).built == []

    later = demo.truth.extracted + timedelta(days=7)
    *_, newest = write_releases(demo.truth.eventual_records, tmp_path, later, bad_rows=True)
    arrived = Path(shutil.move(newest, home.inbox))
    with without_dagster():
        report = run(home)
    report.raise_if_incomplete()
    built = {str(unit) for unit in report.built}
    assert {"srag_cases [INFLUD26]", "daily_incidence", "rt", "bulletin", "epi_duckdb"} <= built
    earlier = {"INFLUD23", "INFLUD25", "XBB.cases", "2025a.cases", "closed_2024", "rsv_vaccine"}
    assert earlier <= {unit.partition for unit in report.current}
    again = {unit.partition for unit in report.built} - {"", "open"}
    assert {name for name in again if "26" not in name} == set()

    arrived.unlink()
    assert_same_tables(build(home), demo.home)
