"""The refresh on a small graph of its own, where each step's work can be seen and made to fail."""

import json

import pandas as pd
import pytest

from epi_pipeline.assets.partitionings import WAVES
from epi_pipeline.engine.execute import executed
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.refresh import refresh
from epi_pipeline.engine.step import file_asset, table_asset
from epi_pipeline.engine.unit import Unit
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings import Settings
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Column, Table
from tests.support import launch_directly, run_step

NUMBER = Column("n", "integer", "")
DAYS = Table("days", "", ("date",), (Column("date", "date", ""), NUMBER))
SUMS = Table("sums", "", ("wave",), (Column("wave", "text", ""), NUMBER))
JANUARY, FEBRUARY = Period.of("2021-01-01", "2021-01-31"), Period.of("2021-02-01", "2021-02-28")
SETTINGS = Settings(waves={"jan": JANUARY, "feb": FEBRUARY})


@table_asset(DAYS, reads=lambda home: [home.inbox / "days.json"], months=lambda _: None)
def days(build):
    counts = json.loads((build.home.inbox / "days.json").read_text())
    if not counts:
        raise InputError("days.json is empty")
    return pd.DataFrame({"date": pd.to_datetime(list(counts)), "n": counts.values()})


def _in_wave(build):
    query = "SELECT n FROM days WHERE date BETWEEN ? AND ? ORDER BY date"
    return build.query(query, [build.member.start, build.member.end])["n"]


@table_asset(SUMS, needs=[DAYS], settings=["seed"], partitions=WAVES, watch=_in_wave)
def sums(build):
    if (total := _in_wave(build).sum()) == 13:
        raise ZeroDivisionError("unlucky")
    return pd.DataFrame({"wave": [build.partition], "n": [total + build.settings.seed]})


@file_asset(lambda home: home.root / "summary.json", needs=[SUMS])
def summary(build):
    (build.scratch / "out").write_text(json.dumps(dict(build.frame(SUMS).to_numpy().tolist())))
    return build.scratch / "out"


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path).prepare()
    run(home, {"2021-01-05": 1, "2021-02-05": 2})
    return home


def run(home, counts=None, settings=SETTINGS, **options):
    if counts is not None:
        (home.inbox / "days.json").write_text(json.dumps(counts))
    return refresh(home, settings, Graph([summary, sums, days]), launch_directly, **options)


def built(report):
    return [str(unit) for unit in report.built]


def published(home):
    return json.loads((home.root / "summary.json").read_text())


def test_nothing_is_built_when_only_a_files_date_changes(home):
    assert built(run(home, {"2021-01-05": 1, "2021-02-05": 2})) == []


def test_a_change_reaches_only_the_partitions_that_watch_it(home):
    report = run(home, {"2021-01-05": 1, "2021-02-05": 7})
    assert built(report) == ["days", "sums [feb]", "summary"]
    assert published(home) == {"jan": 1, "feb": 7}


def test_a_setting_reaches_only_the_steps_that_declare_it(home):
    assert built(run(home, settings=SETTINGS.model_copy(update={"area": ("PE",)}))) == []
    report = run(home, settings=SETTINGS.model_copy(update={"seed": 10}))
    assert built(report) == ["sums [jan]", "sums [feb]", "summary"]


def test_a_step_cannot_read_a_setting_that_it_has_not_declared(tmp_path):
    with pytest.raises(AttributeError, match="'seed' without declaring"):
        run_step(table_asset(SUMS)(lambda build: build.settings.seed), tmp_path)


def test_a_removed_partition_loses_its_rows(home):
    assert built(run(home, settings=Settings(waves={"feb": FEBRUARY}))) == ["summary"]
    assert published(home) == {"feb": 2}


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_text("x")])
def test_a_lost_or_damaged_table_is_built_again(home, harm):
    harm(home.store.path(DAYS))
    assert built(run(home)) == ["days"]


def test_a_failed_partition_keeps_its_rows_and_does_not_stop_the_others(home):
    report = run(home, {"2021-01-05": 13, "2021-02-05": 4})
    assert published(home) == {"jan": 1, "feb": 4}
    with pytest.raises(PipelineError, match=r"sums \[jan\] failed. ZeroDivisionError: unlucky"):
        report.raise_if_incomplete()
    assert built(run(home, {"2021-01-05": 12, "2021-02-05": 4})) == [
        "days",
        "sums [jan]",
        "summary",
    ]


def test_bad_input_leaves_the_earlier_table_in_use(home):
    report = run(home, {}, SETTINGS.model_copy(update={"seed": 10}))
    assert published(home) == {"jan": 11, "feb": 12}
    with pytest.raises(InputError, match=r"days\.json is empty"):
        report.raise_if_incomplete()


def test_nothing_is_computed_from_a_table_whose_step_has_failed(home):
    report = run(home, {"not a date": 1}, SETTINGS.model_copy(update={"seed": 10}))
    assert (built(report), report.waiting) == ([], [sums, summary])


def test_selecting_takes_in_what_is_needed_and_forces_only_what_is_named(home):
    assert built(run(home, {"2021-01-05": 3}, select=["days"])) == ["days"]
    assert built(run(home, select=["sums"], force=True)) == ["sums [jan]", "sums [feb]"]
    with pytest.raises(InputError, match="Did you mean sums"):
        run(home, select=["sum"])


def test_a_backfill_recomputes_its_period_and_what_depends_on_it(home):
    assert built(run(home, backfill=FEBRUARY)) == ["days", "sums [feb]", "summary"]
    assert published(home) == {"jan": 1, "feb": 2}


def test_a_run_for_some_months_leaves_the_others_as_they_are_and_the_table_stale(home):
    (home.inbox / "days.json").write_text(json.dumps({"2021-01-05": 5, "2021-02-06": 6}))
    unit = Unit(home, SETTINGS, days)
    with executed(unit, months=FEBRUARY) as (_, build):
        assert build.frame(DAYS)["n"].tolist() == [1, 6]
    assert unit.is_stale()
    with executed(unit, months=JANUARY) as (_, build):
        assert build.frame(DAYS)["n"].tolist() == [5, 6]
    assert not unit.is_stale()


def test_the_declaration_gives_each_table_its_checks(tmp_path):
    table = Table("odd", "", ("n",), (NUMBER, Column("status", "text", "")), {"few": ""})
    rows = pd.DataFrame({"n": [1, 1, 2], "status": ["ok", "few", "typo"]})
    result = run_step(table_asset(table)(lambda _: rows), tmp_path)
    assert result.failed_checks == {
        "key_is_unique": "(1) is repeated",
        "status_is_declared": "Not declared: typo",
    }
