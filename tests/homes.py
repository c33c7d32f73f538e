"""Small homes of simulated records, and ways to run and compare them."""

import os
import shutil
import signal
from contextlib import contextmanager, nullcontext, suppress
from datetime import date, timedelta
from functools import lru_cache
from itertools import count
from unittest import mock

import pandas as pd

from epi_pipeline.cli.launching import bring_up_to_date
from epi_pipeline.console.progress import say
from epi_pipeline.engine.refresh import refresh
from epi_pipeline.store.home import Home
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables

# Every step runs, and each has as little to do as it can.
LIGHT_SETTINGS = """\
area = ["SE"]
waves = { spring = { start = 2021-01-01, end = 2021-03-31 } }
phases = { spring = { start = 2021-01-01, end = 2021-03-31 } }
studies = {}
[scan]
replicates = 9
[refresh]
settle_seconds = 0
[compute]
threads = 1
"""
# `release_text` has one town's records. With this they speak for the state, which then has results.
WHOLE_STATE = LIGHT_SETTINGS + '[coverage.INFLUD21]\nplaces = ["SE"]\n'


def new_home(folder, settings=LIGHT_SETTINGS):
    home = Home(folder).prepare()
    home.settings_file.write_text(settings)
    return home


def release_text(records, start=date(2021, 1, 3), days=60, first_id=0):
    """That many COVID cases in Aracaju, spread over the days. Every fifth one dies."""
    lines = ["NU_NOTIFIC;DT_SIN_PRI;CO_MUN_RES;NU_IDADE_N;TP_IDADE;EVOLUCAO;DT_EVOLUCA;CLASSI_FIN"]
    for n in range(records):
        onset = start + timedelta(n % days)
        outcome = f"{1 if n % 5 else 2};{onset + timedelta(9):%d/%m/%Y}"
        lines.append(f"{first_id + n + 1};{onset:%d/%m/%Y};280030;{n % 90};3;{outcome};5")
    return "\n".join(lines) + "\n"


def run(home, *select, **options):
    """What `epi-pipeline run` does, up to the report that decides its exit status.

    Unless the home has Dagster's record on disk, that is kept in memory and without charts.
    """
    if (home.dagster / "history").exists():
        return bring_up_to_date(home, select=select, **options)
    with record_in_memory():
        return bring_up_to_date(home, select=select, **options)


@contextmanager
def record_in_memory():
    """Runs in this process report to `instance_of` their home, and draw no charts."""
    with (
        mock.patch("epi_pipeline.resources.instance.open_instance", _instance_in_memory),
        mock.patch("epi_pipeline.resources.metadata._chart", return_value=None),
    ):
        yield


@contextmanager
def without_dagster():
    """Runs in this process perform their steps themselves, for tests that are about the rows."""

    def launch(batch):
        for unit in batch.due:
            # The refresh has noted a fault by the time that it is raised.
            with suppress(Exception), batch.perform(unit, say=lambda text: say(f"  {text}")):
                pass

    def refresh_directly(home, settings, graph, _, **options):
        return refresh(home, settings, graph, launch, **options)

    with record_in_memory(), mock.patch("epi_pipeline.cli.launching.refresh", refresh_directly):
        yield


def build(home, *select):
    """The home with its tables built: a test's start, or its answer."""
    with without_dagster():
        run(home, *select).raise_if_incomplete()
    return home


def _instance_in_memory(home):
    return nullcontext(instance_of(home))


@lru_cache(maxsize=4)
def instance_of(home):
    import dagster as dg

    return dg.DagsterInstance.ephemeral()


def run_until_killed(home, select, renames):
    """For a process of its own, which dies as it is about to put one more file in place."""
    replace, done = os.replace, count()

    def replace_or_die(*paths):
        if next(done) == renames:
            os.kill(os.getpid(), signal.SIGKILL)
        replace(*paths)

    os.replace = replace_or_die
    run(home, *select)


def query(home, sql):
    with open_tables(home.store, home.scratch, all_tables()) as connection:
        return connection.execute(sql).fetchall()


def total_cases(home):
    return query(home, "SELECT coalesce(sum(cases), 0) FROM daily_incidence")[0][0]


def copy_inputs(home, folder):
    """A new home with the same inputs and no results."""
    copy = new_home(folder, home.settings_file.read_text())
    shutil.copytree(home.inbox, copy.inbox, dirs_exist_ok=True)
    shutil.copytree(home.reference, copy.reference, dirs_exist_ok=True)
    return copy


def copy_built(home, folder):
    """The same inputs and results, with no history of runs."""
    return Home(shutil.copytree(home.root, folder, ignore=shutil.ignore_patterns("dagster")))


def assert_same_tables(one, other, tables=None):
    with (
        open_tables(one.store, one.scratch, all_tables()) as left,
        open_tables(other.store, other.scratch, all_tables()) as right,
    ):
        for table in tables or all_tables():
            sql = f'FROM "{table.name}" ORDER BY ALL'
            frames = [side.execute(sql).df() for side in (left, right)]
            pd.testing.assert_frame_equal(*frames, check_exact=True, obj=table.name)
