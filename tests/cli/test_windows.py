"""What Windows does differently, forced here."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from epi_pipeline.assets import reference
from epi_pipeline.cli import app
from epi_pipeline.store import atomic
from tests.homes import release_text
from tests.support import run_step


def test_wildcards_are_expanded_where_the_shell_does_not(cli, tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text(release_text(5))
    expected = cli("count", tmp_path / "a.csv").table
    windows = SimpleNamespace(platform="win32", stdout=None, stderr=None, exit=sys.exit)
    monkeypatch.setattr(app, "sys", windows)
    pd.testing.assert_frame_equal(cli("count", tmp_path / "*.csv").table, expected)
    assert cli("count", tmp_path / "*.dbf").status == 2


def test_an_export_that_excel_holds_is_kept_and_named(cli, tmp_path, monkeypatch):
    run_step(reference.municipalities, tmp_path / "home")
    held = tmp_path / "towns.csv"
    held.write_text("as it was")

    def refuse(source, target):
        raise PermissionError(errno.EACCES, "Access is denied", str(source), 5, str(target))

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(atomic, "PAUSES_SECONDS", ())
    done = cli("export", "municipalities", "-o", held, "--home", tmp_path / "home")
    assert done.status == 1 and str(held) in done.err and "close" in done.err.lower()
    assert held.read_text() == "as it was" and len(list(tmp_path.iterdir())) == 2


def test_no_code_page_spoils_a_table_or_stops_a_message(tmp_path):
    home = tmp_path / "São João ≥60"
    run_step(reference.municipalities, home)

    def run(*arguments):
        command = [sys.executable, "-m", "epi_pipeline", *arguments, "--home", home]
        return subprocess.run(
            command, env=os.environ | {"PYTHONIOENCODING": "cp850"}, capture_output=True
        )

    names = run("query", "SELECT name || ' ≥' FROM municipalities WHERE municipality = '3550308'")
    assert names.stdout.decode().splitlines()[1] == "São Paulo ≥"
    missing = run("export", "rt")
    assert missing.returncode == 2 and "São João" in missing.stderr.decode("cp850")
