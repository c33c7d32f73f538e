import re

import pytest

from epi_pipeline import __version__
from epi_pipeline.cli.app import COMMANDS
from epi_pipeline.store.home import Home
from tests.homes import new_home, release_text


@pytest.mark.parametrize("name", [name for names in COMMANDS.values() for name in names])
def test_every_command_has_help(cli, name):
    result = cli(name, "--help")
    assert result.status == 0
    assert f"Usage: epi-pipeline {name} [OPTIONS]" in result.out
    assert result.out.isascii() and not re.search(r"<[a-z]|[{}]|\[default|\[required", result.out)


def test_help_shows_what_each_option_takes(cli):
    words = " ".join(cli("count", "--help").out.split())
    assert "count [OPTIONS] FILE... " in words and "FILE... SRAG files" in words
    assert "--place residence|notification Where a case counts. Else residence." in words
    assert "--hospitalised-only Only" in words and "--as-of DATE" in words


def test_the_version(cli):
    assert cli("--version").out == f"epi-pipeline {__version__}\n"


def test_the_home_is_the_option_then_the_variable_then_the_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EPI_HOME", raising=False)
    assert Home.locate().root == tmp_path / "epi-home"
    monkeypatch.setenv("EPI_HOME", "a")
    assert (Home.locate().root, Home.locate("b").root) == (tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "is empty"),
        (["run", "--select", "cluster"], "Did you mean clusters?"),
        (["query", "SELECT 1"], "no tables yet"),
    ],
)
def test_a_new_home_says_what_to_do(cli, tmp_path, arguments, words):
    result = cli(*arguments, "--home", tmp_path)
    assert result.status == 2
    assert words in result.err


def test_run_then_status_then_query(cli, tmp_path):
    home = new_home(tmp_path / "it's a [home]")
    (home.inbox / "pe's export.csv").write_text(release_text(50))
    assert cli("run", "--select", "daily_incidence", "--home", home.root).status == 0

    status = cli("status", "--home", home.root).out
    assert "\n  rt\n" in status
    assert "\n  daily_incidence\n" not in status

    sql = "SELECT municipality, min(date) AS day, sum(deaths) AS n, NULL AS x FROM daily_incidence"
    printed = cli("query", f"{sql} GROUP BY 1", "--home", home.root)
    assert printed.out == "municipality,day,n,x\n2800308,2021-01-03,10,\n"
    for bad in ("SELEC 1", "FROM nothing", ""):
        assert cli("query", bad, "--home", home.root).status == 2
