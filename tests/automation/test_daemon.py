"""`epi-pipeline ui` with its real daemon and web server, on loopback, asked through GraphQL."""

import json
import urllib.request
from contextlib import suppress
from dataclasses import dataclass

import duckdb

from epi_pipeline.assets.gamma import gamma_parameters
from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.survey import survey
from epi_pipeline.engine.unit import units_of
from epi_pipeline.resources.instance import open_instance
from tests.homes import WHOLE_STATE, new_home, query, release_text, run
from tests.services import command, free_port, running, wait_until

BACKFILL = """mutation($params: LaunchBackfillParams!) {
    launchPartitionBackfill(backfillParams: $params) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
BACKFILL_STATUS = """query($id: String!) { partitionBackfillOrError(backfillId: $id) {
    ... on PartitionBackfill { status runs { status } } } }"""
RUNS = """query($filter: RunsFilter) { runsOrError(filter: $filter) {
    ... on Runs { results { id status tags { key value } } } } }"""
STALENESS = """{ assetNodes { assetKey { path } isMaterializable isPartitioned staleStatus } }"""
BY_PARTITION = """query($keys: [AssetKeyInput!]) { assetNodes(assetKeys: $keys) {
    assetKey { path } isMaterializable staleStatusByPartition } }"""
ASSETS = """{ assetNodes { assetKey { path } isMaterializable
    partitionStats { numPartitions numMaterialized }
    targetingInstigators { ... on Sensor { name } } } }"""
HOLDING = WHOLE_STATE.replace("settle_seconds = 0", "settle_seconds = 3600")


@dataclass
class Ui:
    port: int

    def ask(self, text, **variables):
        body = json.dumps({"query": text, "variables": variables}).encode()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}/graphql", body, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=120) as response:
            (answer,) = json.load(response)["data"].values()
        return answer

    def assets(self, text, **variables):
        nodes = self.ask(text, **variables)
        return {n["assetKey"]["path"][0]: n for n in nodes if n["isMaterializable"]}

    def runs(self, **wanted):
        return self.ask(RUNS, filter=wanted)["results"]

    def unsynced(self):
        nodes = self.assets(STALENESS)
        statuses = {name: [node["staleStatus"]] for name, node in nodes.items()}
        keys = [node["assetKey"] for node in nodes.values() if node["isPartitioned"]]
        for name, node in self.assets(BY_PARTITION, keys=keys).items():
            statuses[name] = node["staleStatusByPartition"]
        return {name for name, found in statuses.items() if set(found) - {"FRESH"}}


def stale(home):
    """The assets of the steps that `status` lists as stale."""
    units = [unit for s in pipeline().steps for unit in units_of(s, home, home.settings())]
    return {asset for unit in units if unit.is_stale() for asset in unit.step.assets}


def assert_agreement(ui, home, *, among):
    with open_instance(home) as instance:  # As the sensor will, on its next tick but one.
        wait_until(lambda: survey(instance, pipeline(), home), "the sensor's own survey")
    assert ui.unsynced() == stale(home) >= among


def published_cases(home):
    with duckdb.connect(home.database, read_only=True) as connection:
        return connection.execute("SELECT sum(cases) FROM daily_incidence").fetchone()[0]


def test_a_file_a_revision_and_a_backfill(tmp_path):
    home, ui, log = new_home(tmp_path / "home", WHOLE_STATE), Ui(free_port()), tmp_path / "log"

    def refreshed(times):
        with suppress(OSError):
            statuses = [run["status"] for run in ui.runs(pipelineName="refresh")]
            assert "FAILURE" not in statuses, log.read_text()
            return statuses == ["SUCCESS"] * times
        return False

    (home.inbox / "INFLUD21-05-04-2021.csv").write_text(release_text(600))
    with running(command("ui", "--home", home.root, "--port", ui.port), log):
        wait_until(lambda: refreshed(1), "the first refresh", pause=3)
        assert published_cases(home) == 600
        assert_runs_explain_themselves(ui)
        # The months that hold no data are no partitions, once the UI has loaded that again.
        three = {"numPartitions": 3, "numMaterialized": 3}
        wait_until(
            lambda: ui.assets(ASSETS).get("daily_incidence", {}).get("partitionStats") == three,
            "the months",
            pause=2,
        )
        assert ui.unsynced() == stale(home) == set()
        for node in ui.assets(ASSETS).values():
            assert node["targetingInstigators"] == [{"name": "inputs_changed"}]

        home.settings_file.write_text(HOLDING + "[rt]\nwindow = 14")
        assert_agreement(ui, home, among={"rt", "gamma_parameters"})
        home.settings_file.write_text(HOLDING)
        (home.inbox / "INFLUD21-12-04-2021.csv").write_text(release_text(640))
        assert_agreement(ui, home, among={"inbox_files"})
        run(home, "daily_incidence").raise_if_incomplete()
        assert_agreement(ui, home, among={"rt", "weekly_incidence", "clusters"})

        home.settings_file.write_text(WHOLE_STATE)
        wait_until(lambda: refreshed(2), "the second refresh", pause=3)
        assert published_cases(home) == 640
        assert ui.unsynced() == stale(home) == set()
        assert_a_backfill_changes_nothing(ui, home)
    assert "DEBUG" not in log.read_text()


def assert_runs_explain_themselves(ui):
    (parent,) = ui.runs(pipelineName="refresh")
    runs = ui.runs(tags=[{"key": "epi/refresh", "value": parent["id"]}])
    assert 0 < len(runs) <= 10
    for tags in ({tag["key"]: tag["value"] for tag in child["tags"]} for child in runs):
        assert tags["dagster/sensor_name"] == "inputs_changed"
        assert tags["epi/because"].startswith(("not built yet", "changed: "))


def assert_a_backfill_changes_nothing(ui, home):
    tables = "FROM daily_incidence ORDER BY ALL", "FROM scans ORDER BY ALL"
    before = [query(home, sql) for sql in tables]
    (scans,) = (step for step in pipeline().steps if "scans" in step.assets)
    ranges = {
        "daily_incidence": ("2021-01-01", "2021-02-01"),
        **dict.fromkeys(gamma_parameters.assets, ("spring",) * 2),
        **dict.fromkeys(scans.assets, ("spring.cases", "spring.deaths")),
    }
    parts = [
        {"assetKey": {"path": [name]}, "partitions": {"range": {"start": start, "end": end}}}
        for name, (start, end) in ranges.items()
    ]
    launched = ui.ask(BACKFILL, params={"partitionsByAssets": parts})
    assert "backfillId" in launched, launched

    def finished():
        backfill = ui.ask(BACKFILL_STATUS, id=launched["backfillId"])
        return backfill if backfill["status"] != "REQUESTED" else None

    backfill = wait_until(finished, "the backfill", pause=2)
    assert backfill["status"] == "COMPLETED_SUCCESS"
    assert [run["status"] for run in backfill["runs"]] == ["SUCCESS"] * 4
    assert [query(home, sql) for sql in tables] == before
