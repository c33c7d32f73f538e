import io
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from epi_pipeline.cli.app import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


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
        return pd.read_csv(io.StringIO(self.out), dtype=text, float_precision="round_trip")


@pytest.fixture
def cli(capfd):
    """Runs `epi-pipeline` in this process."""

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            run([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capfd.readouterr())

    return call
