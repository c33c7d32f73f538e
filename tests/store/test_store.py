import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.store import parquet as store
from epi_pipeline.store.atomic import clear_leftovers, clear_staged, scratch_folder, staging_path
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Column, Table
from epi_pipeline.store.snapshot import open_tables
from tests.support import put

DAY, COUNT, NOTE = Column("day", "date", ""), Column("n", "integer", ""), Column("note", "text", "")
THINGS = Table("things", "", ("day",), (DAY, COUNT))


def things(*counts):
    return pd.DataFrame({"day": pd.date_range("2021-01-01", periods=len(counts)), "n": counts})


def rows(home, table=THINGS):
    with open_tables(home.store, home.scratch, [table]) as connection:
        return connection.execute("FROM things ORDER BY ALL").fetchall()


@pytest.mark.parametrize("folder", ["it's [a] *home?", "n=7", "São João"])
@pytest.mark.parametrize("partition", ["", "../x'y", "_hidden"])
def test_any_folder_and_partition_name_is_only_a_name(tmp_path, folder, partition):
    home = Home(tmp_path / folder).prepare()
    put(home, THINGS, things(1, np.nan), partition)
    assert rows(home) == [(date(2021, 1, 1), 1), (date(2021, 1, 2), None)]
    assert len(pd.read_parquet(home.store.root / "things")) == 2


def test_a_reader_keeps_its_snapshot_while_the_table_is_replaced(tmp_path):
    home = Home(tmp_path).prepare()
    put(home, THINGS, things(1))
    with open_tables(home.store, home.scratch, [THINGS]) as connection:
        put(home, THINGS, things(5, 5))
        assert connection.execute("SELECT sum(n) FROM things").fetchone() == (1,)
    assert len(rows(home)) == 2


def test_a_column_added_later_reads_as_null_in_older_files(tmp_path):
    home = Home(tmp_path).prepare()
    put(home, THINGS, things(3))
    assert rows(home, Table("things", "", (), (DAY, NOTE, COUNT))) == [(date(2021, 1, 1), None, 3)]


def test_rows_that_do_not_fit_the_declaration_are_refused(tmp_path):
    with pytest.raises(TypeError, match="does not declare"):
        store.write_parquet(THINGS, things(1).assign(extra=1), tmp_path / "a", {})
    with pytest.raises(ValueError, match="truncated"):
        store.write_parquet(THINGS, things(1.5), tmp_path / "a", {})


def test_a_damaged_file_is_named(tmp_path):
    home = Home(tmp_path).prepare()
    put(home, THINGS, things(1))
    home.store.path(THINGS).write_bytes(b"PAR1")
    with pytest.raises(PipelineError, match=r"things/data\.parquet is damaged"):
        rows(home)


@pytest.mark.parametrize("command", [["run"], ["status"], ["query", "SELECT 1"]])
def test_a_home_in_a_newer_format_is_refused_and_left_alone(tmp_path, cli, command):
    marker = tmp_path / "tables" / "format.json"
    marker.parent.mkdir()
    marker.write_text(json.dumps({"format_version": store.FORMAT_VERSION + 1}))
    result = cli(*command, "--home", tmp_path)
    assert result.status == 2
    assert "newer epi-pipeline" in result.err
    assert sorted(tmp_path.rglob("*")) == [marker.parent, marker]


def test_a_table_copied_from_a_newer_home_is_refused(tmp_path, monkeypatch):
    home = Home(tmp_path).prepare()
    with monkeypatch.context() as newer:
        newer.setattr(store, "FORMAT_VERSION", store.FORMAT_VERSION + 1)
        put(home, THINGS, things(1))
    with pytest.raises(InputError, match="newer epi-pipeline"):
        rows(home)


def test_only_the_staged_files_of_dead_runs_are_cleared(tmp_path, monkeypatch):
    (tmp_path / "rt").mkdir()
    target = tmp_path / "rt" / "data.json"
    kept = {staging_path(target), target.with_name(".a-download.part")}
    with monkeypatch.context() as another:
        another.setattr("os.getpid", lambda: 999_999_999)
        dead = staging_path(target)
    for path in (*kept, dead):
        path.touch()
    clear_staged(tmp_path, tmp_path / "missing")
    assert set(target.parent.iterdir()) == kept


def test_only_the_scratch_of_dead_runs_is_cleared(tmp_path):
    (tmp_path / "dead").mkdir()
    (tmp_path / "dead" / "half.parquet").touch()
    (tmp_path / "killed-before-its-folder.lock").touch()
    with scratch_folder(tmp_path) as alive:
        clear_leftovers(tmp_path)
        assert sorted(tmp_path.iterdir()) == [alive, alive.with_suffix(".lock")]
    assert list(tmp_path.iterdir()) == []
