"""What Windows, FAT and network drives lack or forbid, forced here."""

import os
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest

from epi_pipeline.engine.digest import file_digest
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.instance import open_instance
from epi_pipeline.resources.processes import fail_abandoned_runs, own_tag
from epi_pipeline.store import atomic
from epi_pipeline.store.home import Home
from epi_pipeline.store.parquet import file_name
from epi_pipeline.store.schema import Column, Table
from epi_pipeline.store.snapshot import open_tables
from tests.support import put

NUMBERS = Table("numbers", "", (), (Column("n", "integer", ""),))


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path).prepare()


def test_without_hard_links_a_reader_still_keeps_its_snapshot(home, monkeypatch):
    def refuse(*_):
        raise OSError("not supported")

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    put(home, NUMBERS, pd.DataFrame({"n": [1]}))
    with open_tables(home.store, home.scratch, [NUMBERS]) as connection:
        put(home, NUMBERS, pd.DataFrame({"n": [2]}))
        assert connection.execute("FROM numbers").fetchall() == [(1,)]


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(home, monkeypatch, refusals):
    replace, left = os.replace, iter(range(refusals))

    def as_on_windows(*paths):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    home.database.write_text("old")
    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "PAUSES_SECONDS", (0, 0, 0))
    if refusals == 2:
        atomic.write_text(home.database, "new")
    else:
        with pytest.raises(PipelineError, match=r"epi\.duckdb .* open in another program"):
            atomic.write_text(home.database, "new")
    assert home.database.read_text() == ("new" if refusals == 2 else "old")
    assert list(home.root.glob("*.part")) == []


def test_any_key_gives_a_name_of_its_own_that_windows_takes():
    keys = ["aux", "NUL.cases", "com1", 'a:b*c?"<>|\\', "ã" * 90, "ã" * 91, "console", "wave_1"]
    names = [file_name(key) for key in keys]
    assert len(set(names)) == len(keys)
    assert names[:3] + names[-2:] == ["%61ux", "%4EUL.cases", "%63om1", "console", "wave_1"]
    assert all(len(name) <= 120 and set(name).isdisjoint(':*?"<>|\\/') for name in names)


def test_names_that_differ_in_case_are_refused_only_where_they_would_share_a_file(home):
    home.store.refuse_namesakes(["srag_pe", "SRAG_PE"])
    (home.store.root / "FORMAT.JSON").touch()  # What such a disk shows.
    with pytest.raises(InputError, match="'srag_pe' and 'SRAG_PE' differ only in capitals"):
        home.store.refuse_namesakes(["srag_pe", "SRAG_PE"])


def test_a_change_is_seen_though_the_disks_clock_has_not_ticked(home, monkeypatch):
    path = home.inbox / "a.csv"
    path.write_text("one")
    first, stat = path.stat(), Path.stat
    monkeypatch.setattr(Path, "stat", lambda p, **k: first if p == path else stat(p, **k))
    monkeypatch.setattr("time.time", lambda: first.st_mtime + 1)
    before = file_digest(path, home.cache)
    path.write_text("two")
    assert file_digest(path, home.cache) != before


def test_a_run_is_failed_when_its_process_dies_and_not_before(home):
    hold = "import filelock, sys; (l := filelock.FileLock(sys.argv[1])).acquire(); print(); input()"
    with open_instance(home) as instance:
        ((tag, own),) = own_tag(instance).items()
        started = dg.DagsterRunStatus.STARTED
        ours, theirs = (
            instance.add_run(dg.DagsterRun("job", status=started, tags={tag: owner}))
            for owner in (own, f"{own.split()[0]} other")
        )
        line = [sys.executable, "-uc", hold, home.dagster / "processes" / "other"]
        with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
            other.stdout.readline()
            fail_abandoned_runs(instance)
            assert instance.get_run_by_id(theirs.run_id).status == started
            other.kill()
        fail_abandoned_runs(instance)
        assert instance.get_run_by_id(theirs.run_id).is_failure
        assert instance.get_run_by_id(ours.run_id).status == started
