"""The manual's commands and Python examples, run on a copy of the demo."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
import typer

from epi_pipeline import api
from epi_pipeline.cli.app import build_app
from epi_pipeline.sample import write_srag
from tests.manual.pages import blocks, commands

# These download, serve until stopped, or need a held-back release. Other tests run each of them.
ONLY_PARSED = {"fetch", "ui", "accept"}


@pytest.fixture(scope="module")
def files(demo, tmp_path_factory):
    """A folder with the homes and files that the examples name."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(demo.home.root, folder / "epi-demo")
    (folder / "epi-home").symlink_to(folder / "epi-demo")
    # The examples on plain files are dated in the pandemic, so the records are moved back to it.
    records = demo.truth.records.copy()
    records[records.columns[records.columns.str.endswith("_date")]] -= pd.Timedelta(weeks=156)
    for year, name in ((2021, "INFLUD21-23-03-2026.csv"), (2022, "INFLUD22.csv")):
        write_srag(records[records["onset_date"].dt.year == year], folder / name)
    records.groupby("onset_date").size().rename_axis("date").rename("count").to_csv(
        folder / "series.csv"
    )
    towns = {"a": -35, "b": -36, "c": -37}
    days = pd.date_range("2021-09-01", "2021-12-15").strftime("%Y/%m/%d")
    (folder / "data.cas").write_text("".join(f"{t} 1 {day}\n" for t in towns for day in days))
    (folder / "data.pop").write_text("a 2021 1000\nb 2021 9000\nc 2021 9000\n")
    (folder / "data.geo").write_text("".join(f"{t} -8 {east}\n" for t, east in towns.items()))
    return folder


@pytest.fixture(autouse=True)
def _among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)
    monkeypatch.delenv("EPI_HOME", raising=False)


@pytest.mark.parametrize("arguments", commands(), ids=" ".join)
def test_commands_run(arguments, cli):
    name, *rest = arguments
    if name in ONLY_PARSED:
        command = typer.main.get_command(build_app(name)).commands[name]
        assert not command.make_context(name, rest).args
    else:
        # The default ensemble takes a minute, and the examples' own options stay as they are.
        smaller = ["--epochs", 2, "--members", 2, "--threads", 1] * (name == "counterfactual")
        outcome = cli(*arguments, *smaller)
        assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code, capsys):
    exec(compile(code, "example", "exec"), {"__name__": "example"})
    assert bool(capsys.readouterr().out.strip()) == ("print(" in code)


def test_the_api_counts_as_the_home_does(demo):
    ours = api.count_cases(sorted(demo.home.inbox.glob("*.csv")))
    stored = api.query("FROM daily_incidence", home=demo.home.root)
    assert len(stored) > 10_000
    pd.testing.assert_frame_equal(ours, stored[ours.columns])


def test_a_query_needs_a_home_with_tables(tmp_path):
    with pytest.raises(api.InputError, match="has no tables yet"):
        api.query("FROM rt", home=tmp_path / "nowhere")
    assert not (tmp_path / "nowhere").exists()


def test_the_api_loads_no_heavy_library_until_it_is_used():
    code = "import sys, epi_pipeline.api; print(*{'torch', 'numba', 'dagster'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
