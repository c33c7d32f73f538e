"""The sample on a real Dask cluster, with Dagster on a real PostgreSQL server."""

import os
import shutil
import subprocess

import pytest

from epi_pipeline.resources.instance import open_instance
from epi_pipeline.resources.postgres import ADDRESS_VARIABLE
from tests.homes import assert_same_tables, copy_built, new_home, release_text
from tests.services import (
    PASSWORD,
    command,
    dask_cluster,
    free_port,
    postgres_server,
    wait_until,
)

# A partition of each kind of work that Dask takes. The run finds them missing, and builds them.
HEAVY_WORK = {
    "clusters": "2025a.cases",
    "growth_fits": "closed_2025",
    "counterfactual_daily": "rsv_vaccine",
}


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as address:
        yield address


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    return os.environ


def test_the_sample_gives_the_local_results_though_a_worker_is_killed(
    demo, postgres, tmp_path, environment
):
    environment[ADDRESS_VARIABLE] = postgres
    home = copy_built(demo.home, tmp_path / "home")
    shutil.rmtree(home.cache / "checkpoints")
    for table, partition in HEAVY_WORK.items():
        (home.store.root / table / f"{partition}.parquet").unlink()
    with dask_cluster(tmp_path) as cluster:
        from distributed import Client

        with home.settings_file.open("a") as settings:
            settings.write(f'\n[compute]\ndask_scheduler = "{cluster.address}"\n')
        line = command("run", "--home", home.root, *(f"--select={name}" for name in HEAVY_WORK))
        with (
            Client(cluster.address, set_as_default=False) as client,
            (tmp_path / "said").open("w") as said,
            subprocess.Popen(line, stderr=said, env=environment) as run,
        ):

            def scanning():
                assert run.poll() is None, (tmp_path / "said").read_text()
                busy = client.processing().items()
                return [worker for worker, keys in busy if "_batch" in str(keys)]

            ids, by_id = client.run(os.getpid), {worker.pid: worker for worker in cluster.workers}
            by_id[ids[wait_until(scanning, "replicates on a worker", pause=0.05)[0]]].kill()
            assert run.wait() == 0, (tmp_path / "said").read_text()
            done = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.task_prefixes])
            assert {"batch", "project_weeks"} <= {name.strip("_") for name in done}

    assert_same_tables(home, demo.home)
    assert list(home.dagster.rglob("*.db")) == []
    with open_instance(home) as instance:
        assert type(instance.run_storage).__name__ == "PostgresRunStorage"
        runs = instance.get_runs()
        assert len(runs) >= len(HEAVY_WORK)
        logged = [str(event) for run in runs for event in (run, *instance.all_logs(run.run_id))]
        assert PASSWORD not in "".join([*logged, instance.info_str()])
    for path in (tmp_path / "said", tmp_path / "dask.log", *home.root.rglob("*")):
        assert not path.is_file() or PASSWORD.encode() not in path.read_bytes()


@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda url: url.replace(PASSWORD, f"{PASSWORD}x"), 1, "password authentication failed"),
        (lambda url: f"{url.rpartition(':')[0]}:{free_port()}/postgres", 1, "cannot be used"),
        (lambda url: url.replace("://epi:", "://epi:a@"), 2, "not a PostgreSQL address"),
        (lambda url: url.replace("://", " "), 2, "not a PostgreSQL address"),
    ],
)
def test_a_bad_address_is_one_sentence_without_the_password(
    postgres, tmp_path, cli, environment, spoil, status, words
):
    environment[ADDRESS_VARIABLE] = spoil(postgres)
    home = new_home(tmp_path)
    (home.inbox / "a.csv").write_text(release_text(10))
    result = cli("run", "--home", home.root)
    assert result.status == status
    assert result.err.count(words) == 1
    assert PASSWORD not in result.err
