import gc
import io
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from hypothesis import settings

from epi_pipeline.cli.app import run
from epi_pipeline.store.home import Home

# As the command does: Python's default spends much of its time looking over the libraries.
gc.set_threshold(50_000, 10, 10)

# Commands speak English here and in child processes, whatever the developer's locale.
os.environ["LANGUAGE"] = "en"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes all that needs the demo, and the slowest modules start first."""
    for item in items:
        group = "demo" if "demo" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
    slow = ("automation", "engine")
    items.sort(key=lambda i: ("demo" not in i.fixturenames, i.path.parent.name not in slow))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers."""
    folder = os.environ.get("EPI_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("EPI_SHARED does not name the folder of real data")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        text = dict.fromkeys(["municipality", "place", "centre"], str)
        return pd.read_csv(io.StringIO(self.out), dtype=text)


@pytest.fixture
def cli(capfd):
    """Runs `epi-pipeline` in this process."""

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            run([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capfd.readouterr())

    return call


@dataclass
class Demo:
    home: Home
    truth: object

    def query(self, sql, parameters=None):
        with duckdb.connect(self.home.database, read_only=True) as connection:
            return connection.execute(sql, parameters).df()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The home that `epi-pipeline demo` builds, and its truth. Copy it before changing it.

    EPI_TEST_DEMO names a folder to keep it in, so that the next test run builds only what changed.
    """
    from epi_pipeline.sample import simulate

    folder = os.environ.get("EPI_TEST_DEMO") or tmp_path_factory.mktemp("demo")
    command = [sys.executable, "-m", "epi_pipeline", "demo", "--home", str(folder)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return Demo(Home.locate(folder), simulate())


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of ids: an archive holds its time, and workers must agree on ids."""
    return argname if isinstance(val, bytes) else None
