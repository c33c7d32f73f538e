import dagster as dg
import pytest

from epi_pipeline.automation.jobs import RETRIES_TAG, download_releases, refresh_job
from epi_pipeline.automation.sensors import inputs_changed
from epi_pipeline.definitions import build_definitions
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.instance import open_instance
from tests.homes import new_home

STATUS = dg.DagsterRunStatus


class Watcher:
    def __init__(self, home):
        self.home, self.cursor, self.instance = home, None, dg.DagsterInstance.ephemeral()

    def fires(self, status=STATUS.SUCCESS, ticks=3):
        """How many runs those ticks start. Each ends at once, with that status."""
        fired = 0
        for _ in range(ticks):
            context = dg.build_sensor_context(
                instance=self.instance,
                cursor=self.cursor,
                resources={"home": HomeResource(root=str(self.home.root))},
            )
            result, self.cursor = inputs_changed(context), context.cursor
            if isinstance(result, dg.RunRequest):
                fired += 1
                self.tags = result.tags
                self.instance.add_run(dg.DagsterRun("refresh", status=status, tags=self.tags))
        return fired

    def write(self, name, text):
        (self.home.root / name).write_text(text)


@pytest.fixture
def watcher(tmp_path):
    watcher = Watcher(new_home(tmp_path))
    assert watcher.fires() == 0
    watcher.write("inbox/a.csv", "one")
    return watcher


def test_it_fires_once_for_each_content(watcher):
    assert watcher.fires() == 1
    for text, runs in (("one", 0), ("two", 1), ("one", 1)):
        watcher.write("inbox/a.csv", text)
        assert watcher.fires() == runs


@pytest.mark.parametrize("name", ["reference/variants.csv", "epi.toml", "accepted.txt"])
def test_it_sees_every_kind_of_input(watcher, name):
    watcher.fires()
    watcher.write(name, "[refresh]\nsettle_seconds = 0")
    assert watcher.fires() == 1


def test_it_sees_a_removal(watcher):
    watcher.write("inbox/b.csv", "two")
    watcher.fires()
    (watcher.home.inbox / "b.csv").unlink()
    assert watcher.fires() == 1


def test_it_waits_for_a_file_to_stop_growing(watcher):
    for size in range(1, 5):
        watcher.write("inbox/a.csv", "x" * size)
        assert watcher.fires(ticks=1) == 0
    watcher.write("epi.toml", "[refresh]\nsettle_seconds = 3600")
    assert watcher.fires() == 0


def test_it_waits_for_its_last_run(watcher):
    assert watcher.fires(STATUS.STARTED) == 1
    watcher.write("inbox/a.csv", "two")
    assert watcher.fires() == 0


def test_dagster_retries_a_failure_twice_and_bad_input_never(watcher):
    assert watcher.fires(STATUS.FAILURE, ticks=9) == 1
    with open_instance(watcher.home) as instance:
        crashed = instance.add_run(dg.DagsterRun("refresh", tags=watcher.tags))
        instance.report_run_failed(crashed)
        tags = instance.get_run_by_id(crashed.run_id).tags
        assert (tags[RETRIES_TAG], tags["dagster/will_retry"]) == ("2", "true")

        watcher.write("epi.toml", "area = 7")
        refused = refresh_job.execute_in_process(
            instance=instance,
            tags=watcher.tags,
            resources={"home": HomeResource(root=str(watcher.home.root))},
            raise_on_error=False,
        )
        assert instance.get_run_by_id(refused.run_id).tags["dagster/will_retry"] == "false"


def test_the_weekly_schedule_keeps_brasilia_time(tmp_path):
    schedule = build_definitions(tmp_path).resolve_schedule_def("weekly_refresh")
    assert (schedule.cron_schedule, schedule.execution_timezone) == (
        "0 6 * * 2",
        "America/Sao_Paulo",
    )


@pytest.mark.parametrize(("settings", "years"), [("", []), ("[refresh]\ndownload = true", [2])])
def test_the_schedule_downloads_only_when_told_to(tmp_path, monkeypatch, settings, years):
    asked = []
    monkeypatch.setattr(
        "epi_pipeline.sources.portal.fetch_releases",
        lambda *given: asked.append(len(given[2])) or [],
    )

    @dg.job(resource_defs={"home": HomeResource(root=str(new_home(tmp_path, settings).root))})
    def only_download():
        download_releases()

    assert only_download.execute_in_process().success
    assert asked == years
