"""Killed runs, a full disk, runs at once and readers in the way."""

import random
import resource
import shutil
import subprocess
import sys
import time

import dagster as dg
import duckdb
import pytest

from epi_pipeline.resources.instance import open_instance
from epi_pipeline.store.home import Home
from tests.homes import (
    WHOLE_STATE,
    assert_same_tables,
    build,
    copy_inputs,
    instance_of,
    new_home,
    query,
    record_in_memory,
    release_text,
    run,
    total_cases,
)
from tests.services import command

BEFORE, AFTER = 3000, 3200


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    """A built home into which a new release has just arrived, and what it should become."""
    home = new_home(tmp_path_factory.mktemp("before"), WHOLE_STATE)
    (home.inbox / "INFLUD21-05-04-2021.csv").write_text(release_text(BEFORE))
    build(home)
    (home.inbox / "INFLUD21-12-04-2021.csv").write_text(release_text(AFTER))
    return home, build(copy_inputs(home, tmp_path_factory.mktemp("clean")))


@pytest.fixture
def home(homes, tmp_path):
    return Home(shutil.copytree(homes[0].root, tmp_path / "home"))


@pytest.fixture
def clean(homes):
    return homes[1]


def state_of_database(home):
    """The number of cases, which three tables of epi.duckdb must agree on."""
    with duckdb.connect(home.database, read_only=True) as connection:
        (totals,) = connection.execute(
            """SELECT (SELECT count(*) FROM srag_cases), (SELECT sum(cases) FROM daily_incidence),
                (SELECT sum(records) FROM data_coverage)"""
        ).fetchall()
        assert not connection.execute("FROM provenance WHERE status <> 'ok'").fetchall()
    (total,) = set(totals)
    return total


def assert_whole(home):
    assert total_cases(home) in (BEFORE, AFTER)
    assert query(home, "SELECT count(*) FROM srag_cases")[0][0] in (BEFORE, AFTER)
    assert state_of_database(home) in (BEFORE, AFTER)


def assert_recovered(home, clean):
    assert_same_tables(home, clean)
    assert state_of_database(home) == AFTER
    assert list(home.scratch.iterdir()) == []
    assert list(home.root.rglob("*.part")) == []


def kill_runs_at_random(home):
    chance = random.Random(0)
    for _ in range(4):
        with subprocess.Popen(command("run", "--home", home.root), stderr=subprocess.PIPE) as run:
            for _ in range(chance.randint(1, 4)):
                run.stderr.readline()
            time.sleep(chance.uniform(0, 0.5))
            run.kill()
        assert run.returncode == -9
        assert_whole(home)


def test_a_disk_that_takes_no_more_fails_the_run_and_loses_nothing(home, clean):
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, hard))
    try:
        report = run(home)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert any("The disk is full" in message for message in report.failed)
    assert_whole(home)
    assert state_of_database(home) == BEFORE

    run(home).raise_if_incomplete()
    assert_recovered(home, clean)


def test_after_killed_runs_two_at_once_take_turns_while_a_writer_holds_the_database(home, clean):
    kill_runs_at_random(home)
    hold = """\
import duckdb, sys
held = duckdb.connect(sys.argv[1])
held.execute("CREATE TABLE mine (n INT)")
print(flush=True)
input()
print(held.execute("SELECT count(*) FROM srag_cases").fetchone()[0])
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", hold, home.database], **pipes) as holder:
        holder.stdout.readline()
        runs = [
            subprocess.Popen(command("run", "--home", home.root), stderr=subprocess.PIPE, text=True)
            for _ in range(2)
        ]
        said = [run.communicate()[1] for run in runs]
        assert [run.returncode for run in runs] == [0, 0], said
        assert sorted("\n0 built" in f"\n{text}" for text in said) == [False, True]
        assert state_of_database(home) == AFTER
        assert holder.communicate("\n")[0].strip() == str(BEFORE)
    assert_recovered(home, clean)
    with open_instance(home) as instance:
        assert instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])) == []


def test_a_backfill_from_the_command_line_changes_nothing(clean, tmp_path, cli):
    home = Home(shutil.copytree(clean.root, tmp_path / "home"))
    with record_in_memory():
        result = cli("backfill", "--from", "2021-02-10", "--to", "2021-03-05", "--home", home.root)
    assert result.status == 0, result.err
    assert "clusters [spring.cases]: built" in result.err
    assert "srag_cases" not in result.err
    assert_recovered(home, clean)
    instance = instance_of(home)
    (latest,) = instance.get_runs(dg.RunsFilter(job_name="build_months"), limit=1)
    events = instance.all_logs(latest.run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
    months = {event.asset_materialization.partition for event in events}
    assert months == {"2021-02-01", "2021-03-01"}
    assert cli("backfill", "--from", "2021-03-01", "--to", "2021-02-01").status == 2


def test_a_result_that_could_not_be_redone_is_marked_stale(clean, tmp_path):
    home = Home(shutil.copytree(clean.root, tmp_path / "home"))
    (home.reference / "mobility.csv").write_text("date,place,stay_home\nyesterday,BR,1\n")
    assert "mobility.csv" in run(home).refused[0]
    assert query(home, "SELECT table_name FROM provenance WHERE status = 'stale'") == [
        ("mobility",)
    ]
