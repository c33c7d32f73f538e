"""The refresh on a small graph of its own, where each step's work can be seen and made to fail."""

import json
import shutil
import signal

import dagster as dg
import pandas as pd
import pytest

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Partitioning, check, file_asset, table_asset
from epi_pipeline.engine.unit import Unit
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.resources.instance import open_instance
from epi_pipeline.resources.versions import latest
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home
from epi_pipeline.store.schema import Column, Table
from tests import homes
from tests.support import run_step

NUMBER = Column("n", "integer", "")
WAVES = Partitioning("waves", lambda _, settings: settings.waves, period=lambda wave: wave)
DAYS = Table("days", "", ("date",), (Column("date", "date", ""), NUMBER))
SUMS = Table("sums", "", ("wave",), (Column("wave", "text", ""), NUMBER))
FEBRUARY = Period.of("2021-02-01", "2021-02-28")
FEB = "waves.feb = { start = 2021-02-01, end = 2021-02-28 }\n"
SETTINGS = "waves.jan = { start = 2021-01-01, end = 2021-01-31 }\n" + FEB


@check(DAYS, blocking=True)
def counts_are_not_negative(build):
    return "a count is negative" if (build.frame(DAYS)["n"] < 0).any() else None


@check(DAYS, blocking=True, reports_input=True)
def no_day_is_set_aside(build):
    return "a day was set aside" if (build.frame(DAYS)["n"] == 0).any() else None


@check(DAYS)
def counts_are_small(build):
    return "a count is large" if (build.frame(DAYS)["n"] > 99).any() else None


@table_asset(
    DAYS,
    reads=lambda home: [home.inbox / "days.json"],
    months=lambda _: Period.of("2021-01-01", "2021-02-28"),
    checks=[counts_are_not_negative, no_day_is_set_aside, counts_are_small],
)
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


GRAPH = Graph([summary, sums, days], intake=[days])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("first")).prepare()
    run(home, {"2021-01-05": 1, "2021-02-05": 2})
    return home


@pytest.fixture
def home(first, tmp_path):
    return Home(shutil.copytree(first.root, tmp_path / "home"))


def run(home, counts=None, settings=SETTINGS, select=(), **options):
    if counts is not None:
        (home.inbox / "days.json").write_text(json.dumps(counts))
    home.settings_file.write_text(settings)
    return homes.run(home, *select, graph=GRAPH, **options)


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
    assert built(run(home, settings=SETTINGS + 'area = ["PE"]')) == []
    report = run(home, settings=SETTINGS + "seed = 10")
    assert built(report) == ["sums [jan]", "sums [feb]", "summary"]


def test_a_step_cannot_read_a_setting_that_it_has_not_declared(tmp_path):
    with pytest.raises(AttributeError, match="'seed' without declaring"):
        run_step(table_asset(SUMS)(lambda build: build.settings.seed), tmp_path)


def test_a_removed_partition_loses_its_rows(home):
    assert built(run(home, settings=FEB)) == ["summary"]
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
    report = run(home, {}, SETTINGS + "seed = 10")
    assert published(home) == {"jan": 11, "feb": 12}
    with pytest.raises(InputError, match=r"days\.json is empty"):
        report.raise_if_incomplete()


def test_nothing_is_computed_from_a_table_whose_step_has_failed(home):
    report = run(home, {"not a date": 1}, SETTINGS + "seed = 10")
    assert (built(report), report.waiting) == ([], [sums, summary])


def test_selecting_takes_in_what_is_needed_and_forces_only_what_is_named(home):
    assert built(run(home, {"2021-01-05": 3}, select=["days"])) == ["days"]
    assert built(run(home, select=["sums"], force=True)) == ["sums [jan]", "sums [feb]"]
    with pytest.raises(InputError, match="Did you mean sums"):
        run(home, select=["sum"])


def test_a_backfill_recomputes_its_period_and_what_depends_on_it(home):
    assert built(run(home, backfill=FEBRUARY)) == ["days", "sums [feb]", "summary"]
    assert published(home) == {"jan": 1, "feb": 2}


def test_a_backfill_of_one_month_takes_in_the_changes_to_every_month(home):
    run(home, {"2020-12-05": 9, "2021-02-06": 6}, backfill=FEBRUARY)
    assert [row["n"] for row in home.store.read(DAYS)] == [9, 6]
    assert built(run(home)) == []


def test_rows_that_fail_a_blocking_check_are_not_stored_and_later_steps_wait(home):
    with open_instance(home):
        pass
    for _ in range(2):
        report = run(home, {"2021-01-05": -1, "2021-02-05": 4}, SETTINGS + "seed = 10")
        assert (built(report), report.waiting) == ([], [sums, summary])
        assert [row["n"] for row in home.store.read(DAYS)] == [1, 2]
        assert published(home) == {"jan": 1, "feb": 2}
        with pytest.raises(InputError, match=r"days was not stored. The last good.*is negative"):
            report.raise_if_incomplete()
    with open_instance(home) as instance:
        latest = instance.get_runs(limit=1)[0]
        events = [entry.dagster_event for entry in instance.all_logs(latest.run_id)]
    assert latest.status == dg.DagsterRunStatus.FAILURE
    kinds = [(e.event_type_value, e.event_specific_data) for e in events if e]
    assert "ASSET_MATERIALIZATION" not in dict(kinds)
    checks = [data for kind, data in kinds if kind == "ASSET_CHECK_EVALUATION"]
    assert [c.check_name for c in checks if not c.passed] == ["counts_are_not_negative"]

    report = run(home, {"2021-01-05": 1, "2021-02-05": 2})
    assert (built(report), report.refused, Unit(home, None, days).refusal) == ([], [], None)


def test_an_early_summary_comes_before_the_periods_and_says_what_is_pending(tmp_path):
    home, seen = Home(tmp_path).prepare(), []

    @file_asset(
        lambda h: h.root / "page", needs=[DAYS, SUMS], reads=lambda h: [h.pending], early=True
    )
    def page(build):
        pending = home.pending.read_text() if home.pending.exists() else None
        seen.append((len(build.frame(DAYS)), len(build.frame(SUMS)), pending))
        (build.scratch / "out").touch()
        return build.scratch / "out"

    (home.inbox / "days.json").write_text(json.dumps({"2021-01-05": 1}))
    home.settings_file.write_text(SETTINGS)
    for _ in range(2):
        homes.run(home, graph=Graph([page, sums, days])).raise_if_incomplete()
        assert seen == [(1, 0, "sums"), (1, 2, None)]


def test_partitions_share_a_run_and_one_that_a_change_passes_by_is_confirmed(home):
    with open_instance(home) as instance:
        run(home, {"2021-01-05": 3, "2021-02-05": 4})
        runs = [(r.job_name, r.tags["epi/because"]) for r in instance.get_runs(ascending=True)]
        assert runs == [
            ("build_months", "changed: inbox/days.json"),
            ("build_waves", "changed: days"),
            ("build_tables", "changed: sums"),
        ]
        run(home, {"2021-01-05": 3, "2021-02-05": 5})
        events = latest(instance, sums, "sums")
    assert {key: "confirmed" in e.metadata for key, e in events.items()} == {
        "jan": True,
        "feb": False,
    }
    assert {e.tags["dagster/input_data_version/days"] for e in events.values()} == {
        home.store.version(DAYS)
    }


def test_an_interrupt_ends_the_refresh(home, monkeypatch):
    monkeypatch.setattr(pd, "to_datetime", lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        run(home, {"2021-01-05": 3}, SETTINGS + "seed = 10")
    assert published(home) == {"jan": 1, "feb": 2}


def test_status_names_the_check_that_blocks(home, cli, monkeypatch):
    run(home, {"2021-01-05": -1})
    monkeypatch.setattr("epi_pipeline.cli.status.pipeline", lambda: GRAPH)
    said = cli("status", "--home", home.root).out
    assert "days was not stored" in said
    assert "counts_are_not_negative: a count is negative" in said


def test_a_check_that_reports_input_lets_the_others_go_on_and_is_said_by_every_run(home):
    for _ in range(2):
        assert run(home, {"2021-01-05": 0, "2021-02-05": 4}).refused == ["a day was set aside"]
        assert published(home) == {"jan": 0, "feb": 4}


def test_a_warning_about_the_input_is_said_by_every_run(home, capfd):
    for _ in range(2):
        run(home, {"2021-01-05": 100}).raise_if_incomplete()
        assert "counts_are_small: a count is large" in capfd.readouterr().err


def test_the_declaration_gives_each_table_its_checks(tmp_path):
    table = Table("odd", "", ("n",), (NUMBER, Column("status", "text", "")), {"few": ""})
    rows = pd.DataFrame({"n": [1, 1, 2], "status": ["ok", "few", "typo"]})
    result = run_step(table_asset(table)(lambda _: rows), tmp_path)
    assert result.failed_checks == {
        "key_is_unique": "(1) is repeated",
        "status_is_declared": "Not declared: typo",
    }
