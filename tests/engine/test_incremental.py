"""After any history, a home holds what a clean build of its inputs would."""

import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.sample import write_releases
from tests.homes import (
    assert_same_tables,
    copy_built,
    copy_inputs,
    new_home,
    release_text,
    run,
)

# An event is a year, a week of release, and a number of records or None for a removal.
EVENTS = st.tuples(
    st.sampled_from([2020, 2021]), st.integers(0, 2), st.none() | st.integers(200, 215)
)


@settings(max_examples=5)
@given(st.lists(st.lists(EVENTS, min_size=1, max_size=3), min_size=2, max_size=4))
def test_any_arrivals_revisions_and_removals_end_as_a_clean_build(history):
    wanted = ("rt", "weekly_incidence", "gamma_parameters")
    with tempfile.TemporaryDirectory() as folder:
        home = new_home(Path(folder) / "history")
        for events in history:
            for year, week, records in events:
                released = date(2022, 1, 31) + timedelta(weeks=week)
                path = home.inbox / f"INFLUD{year % 100}-{released:%d-%m-%Y}.csv"
                if records:
                    # The years share some record numbers, which must count once either way.
                    path.write_text(
                        release_text(records, date(year, 1, 13), first_id=year % 2 * 190)
                    )
                else:
                    path.unlink(missing_ok=True)
            run(home, *wanted).raise_if_incomplete()
        clean = copy_inputs(home, Path(folder) / "clean")
        run(clean, *wanted).raise_if_incomplete()
        assert_same_tables(home, clean)


def test_another_week_of_2022_spares_earlier_results_and_leaves_no_trace(demo, tmp_path):
    home = copy_built(demo.home, tmp_path / "home")
    assert run(home).built == []

    later = demo.truth.extracted + timedelta(days=7)
    *_, newest = write_releases(demo.truth.eventual_records, tmp_path, later, bad_rows=True)
    arrived = Path(shutil.move(newest, home.inbox))
    report = run(home)
    report.raise_if_incomplete()
    built = {str(unit) for unit in report.built}
    assert {"srag_cases [INFLUD22]", "daily_incidence", "rt", "bulletin", "epi_duckdb"} <= built
    earlier = ("INFLUD20", "INFLUD21", "phase_1", "phase_2", "phase_3", "wave_1", "gamma_")
    assert [str(unit) for unit in report.built if unit.partition.startswith(earlier)] == []

    arrived.unlink()
    run(home).raise_if_incomplete()
    assert_same_tables(home, demo.home)
