"""`epi-pipeline ui` with its real daemon and web server, on loopback."""

import json
import urllib.request
from contextlib import suppress

import duckdb

from epi_pipeline.assets.gamma import gamma_parameters
from tests.homes import new_home, query, release_text
from tests.services import command, free_port, running, wait_until

BACKFILL = """mutation($params: LaunchBackfillParams!) {
    launchPartitionBackfill(backfillParams: $params) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
BACKFILL_STATUS = """query($id: String!) { partitionBackfillOrError(backfillId: $id) {
    ... on PartitionBackfill { status runs { status } } } }"""
RUNS = (
    """{ runsOrError(filter: {pipelineName: "refresh"}) { ... on Runs { results { status } } } }"""
)


def test_a_file_a_revision_and_a_backfill(tmp_path):
    home, port = new_home(tmp_path / "home"), free_port()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(text, **variables):
        body = json.dumps({"query": text, "variables": variables}).encode()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", body, headers)
        with direct.open(request, timeout=60) as response:
            (answer,) = json.load(response)["data"].values()
        return answer

    def refreshed(times):
        with suppress(OSError):
            statuses = [run["status"] for run in ask(RUNS)["results"]]
            assert "FAILURE" not in statuses, (tmp_path / "log").read_text()
            return statuses == ["SUCCESS"] * times
        return False

    def published_cases():
        with duckdb.connect(home.database, read_only=True) as connection:
            return connection.execute("SELECT sum(cases) FROM daily_incidence").fetchone()[0]

    with running(command("ui", "--home", home.root, "--port", port), tmp_path / "log"):
        for count, (day, records) in enumerate([("05-04-2021", 600), ("12-04-2021", 640)], 1):
            (home.inbox / f"INFLUD21-{day}.csv").write_text(release_text(records))
            wait_until(lambda count=count: refreshed(count), f"the refresh of {day}")
            assert published_cases() == records

        tables = "FROM daily_incidence ORDER BY ALL", "FROM scans ORDER BY ALL"
        before = [query(home, sql) for sql in tables]
        ranges = {
            "daily_incidence": ("2021-01-01", "2021-02-01"),
            **dict.fromkeys([table.name for table in gamma_parameters.tables], ("spring",) * 2),
            **dict.fromkeys(
                ("clusters", "cluster_members", "scans"), ("spring.cases", "spring.deaths")
            ),
        }
        parts = [
            {"assetKey": {"path": [name]}, "partitions": {"range": {"start": start, "end": end}}}
            for name, (start, end) in ranges.items()
        ]
        launched = ask(BACKFILL, params={"partitionsByAssets": parts})
        assert "backfillId" in launched, launched

        def finished():
            backfill = ask(BACKFILL_STATUS, id=launched["backfillId"])
            return backfill if backfill["status"] != "REQUESTED" else None

        backfill = wait_until(finished, "the backfill")
        assert backfill["status"] == "COMPLETED_SUCCESS"
        assert [run["status"] for run in backfill["runs"]] == ["SUCCESS"] * 4
        assert [query(home, sql) for sql in tables] == before
