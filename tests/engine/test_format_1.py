"""A home written by the release of format 1 (commit 63a6ac1) opens whole, and runs on.

`format_1_home.tar.xz` holds simulated records. That release built it from two years' files, and
again after the earlier file was removed, which left 100 of its cases in daily_incidence.
"""

import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from epi_pipeline import api
from epi_pipeline.store.home import Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables
from tests.homes import assert_same_tables, build, copy_inputs, run, total_cases


@pytest.fixture
def home(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1_home.tar.xz")) as archive:
        archive.extractall(tmp_path / "home", filter="data")
    return Home(tmp_path / "home").prepare()


def test_every_table_reads_as_that_release_published_it(home, cli):
    with (
        duckdb.connect(home.database, read_only=True) as published,
        open_tables(home.store, home.scratch, all_tables()) as ours,
    ):
        names = [name for (name,) in published.execute("SHOW TABLES").fetchall()]
        assert len(names) == 52
        for name in names:
            expected = published.execute(f"FROM {name} ORDER BY ALL").df()
            # Columns are added at the end, so that a program may read them by position.
            found = ours.execute(f"FROM {name} ORDER BY ALL").df().iloc[:, : expected.shape[1]]
            pd.testing.assert_frame_equal(found, expected, check_exact=True, obj=name)
    assert len(api.query("FROM srag_cases", home=home.root)) == 600
    assert cli("status", "--home", home.root).status == 0


def test_the_next_run_heals_it_into_a_clean_build(home, tmp_path):
    assert total_cases(home) == 700
    run(home).raise_if_incomplete()
    assert total_cases(home) == 600
    assert_same_tables(home, build(copy_inputs(home, tmp_path / "clean")))
