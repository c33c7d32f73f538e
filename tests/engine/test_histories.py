"""After any history, a home counts what a clean build of its inputs would.

EPI_TEST_HISTORIES sets how many histories are tried.
"""

import multiprocessing
import os
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.settings.base import Period
from tests.homes import (
    assert_same_tables,
    build,
    copy_inputs,
    new_home,
    release_text,
    run,
    run_until_killed,
)

COUNTING = [s for s in pipeline().steps if s in pipeline().intake or s.group == "weekly"]
ASSETS = [step.assets[0] for step in COUNTING]
TABLES = [table for step in COUNTING for table in step.tables]

YEARS = st.sampled_from([2020, 2021])
WEEKS = st.integers(0, 2)
# Small enough a change for no release to be held back, which does depend on the history.
RECORDS = st.integers(200, 208)
SHIFTS = st.integers(0, 2)
SETTINGS = st.sampled_from(
    ['area = ["SE"]', 'area = ["SE", "AL"]', 'area = ["SE"]\nas_of = 2021-02-20']
)


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.home = new_home(self.folder / "home", 'area = ["SE"]')

    def files(self):
        return sorted(self.home.inbox.rglob("*.csv"))

    def write(self, path, records, shift):
        year = 2000 + int(path.name[6:8])
        # The onsets straddle the end of a month, so that a shift empties or fills one.
        start = date(year, 1, 31) + timedelta(shift)
        path.write_text(release_text(records, start, first_id=year % 2 * 190))

    def name(self, year, week):
        return f"INFLUD{year % 100}-{date(2022, 1, 31) + timedelta(weeks=week):%d-%m-%Y}.csv"

    @initialize()
    def begin(self):
        for year in (2020, 2021):
            self.add(year, 0, 200, 0)
        build(self.home, *ASSETS)

    @rule(year=YEARS, week=WEEKS, records=RECORDS, shift=SHIFTS)
    def add(self, year, week, records, shift):
        self.write(self.home.inbox / self.name(year, week), records, shift)

    @precondition(files)
    @rule(data=st.data(), records=RECORDS, shift=SHIFTS)
    def revise(self, data, records, shift):
        self.write(self.pick(data), records, shift)

    @precondition(files)
    @rule(data=st.data(), week=WEEKS, folder=st.sampled_from(["", "old"]))
    def rename(self, data, week, folder):
        path = self.pick(data)
        (self.home.inbox / folder).mkdir(exist_ok=True)
        path.replace(self.home.inbox / folder / self.name(int(path.name[6:8]), week))

    @precondition(files)
    @rule(data=st.data())
    def remove(self, data):
        self.pick(data).unlink()

    @rule(text=SETTINGS)
    def change_settings(self, text):
        self.home.settings_file.write_text(text)

    @rule()
    def run(self):
        run(self.home, *ASSETS).raise_if_incomplete()

    @rule(year=YEARS, month=st.integers(1, 4))
    def backfill(self, year, month):
        period = Period.of(date(year, month, 1), date(year, month, 28))
        run(self.home, *ASSETS, backfill=period).raise_if_incomplete()

    @rule(year=YEARS, records=RECORDS, shift=SHIFTS, renames=st.integers(0, 20))
    def kill(self, year, records, shift, renames):
        self.add(year, 2, records, shift)
        server = multiprocessing.get_context("forkserver")
        server.set_forkserver_preload(["dagster", "tests.homes"])
        process = server.Process(target=run_until_killed, args=(self.home, ASSETS, renames))
        process.start()
        process.join()
        assert process.exitcode in (0, -9)

    def pick(self, data):
        files = self.files()
        return files[data.draw(st.integers(0, len(files) - 1))]

    def teardown(self):
        self.run()
        assert run(self.home, *ASSETS).built == []
        clean = build(copy_inputs(self.home, self.folder / "clean"), *ASSETS)
        assert_same_tables(self.home, clean, TABLES)
        shutil.rmtree(self.folder)


TestHistory = History.TestCase
TestHistory.settings = settings(
    max_examples=int(os.environ.get("EPI_TEST_HISTORIES", 2)),
    stateful_step_count=10,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
