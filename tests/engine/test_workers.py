import shutil
from contextlib import closing
from importlib.util import find_spec

import psutil
import pytest

from epi_pipeline.console.progress import silent
from epi_pipeline.engine.workers.cluster import ClusterWorkers
from epi_pipeline.engine.workers.local import LocalWorkers, processes_kept
from epi_pipeline.errors import PipelineError
from epi_pipeline.methods.workers import SERIAL
from epi_pipeline.settings.operation import ComputeOptions
from tests.engine import tasks
from tests.services import ROOT, dask_cluster, free_port, need

EXPECTED = list(SERIAL.map(tasks.draw, None, range(40), label=""))


def on_cluster(address, **options):
    return closing(ClusterWorkers(ComputeOptions(dask_scheduler=address, **options), silent))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture(params=["processes", "dask"])
def workers(request):
    if request.param == "processes":
        yield LocalWorkers(2)
    else:
        with on_cluster(request.getfixturevalue("cluster").address) as workers:
            yield workers


def test_results_come_in_order_and_the_shared_input_goes_once_to_each_worker(workers, tmp_path):
    shared = tasks.Noted(tmp_path / "received")
    assert list(workers.map(tasks.draw, shared, range(40), label="")) == EXPECTED
    receivers = (tmp_path / "received").read_text().split()
    assert 1 <= len(receivers) == len(set(receivers)) <= 2


def test_a_task_uses_one_thread(workers):
    assert set(workers.map(tasks.most_threads, None, range(4), label="")) == {1}


def test_a_tasks_error_reaches_the_caller(workers):
    with pytest.raises(ZeroDivisionError):
        list(workers.map(tasks.fail, None, range(2), label=""))


def test_kept_processes_serve_the_next_work_and_end_with_the_block():
    with processes_kept():
        found = [
            set(LocalWorkers(2).map(tasks.process_id, n, range(9), label="")) for n in range(3)
        ]
    assert [{shared for _, shared in results} for results in found] == [{0}, {1}, {2}]
    ids = {pid for results in found for pid, _ in results}
    assert len(ids) <= 2
    assert not any(map(psutil.pid_exists, ids))


def test_a_dead_local_process_is_a_clear_error():
    with pytest.raises(PipelineError, match="died during fits"):
        list(LocalWorkers(2).map(tasks.die, None, range(2), label="fits"))


def test_an_unreachable_scheduler_is_a_clear_error():
    need(find_spec("distributed"), "Dask")
    with (
        on_cluster(f"tcp://127.0.0.1:{free_port()}", dask_timeout_seconds=0.5) as workers,
        pytest.raises(PipelineError, match="cannot be reached"),
    ):
        list(workers.map(tasks.draw, None, [1], label=""))


def test_a_worker_of_another_version_and_then_no_worker_are_clear_errors(tmp_path):
    other = shutil.copytree(ROOT / "epi_pipeline", tmp_path / "other" / "epi_pipeline")
    (other / "__init__.py").write_text('__version__ = "0.0.1"\n')
    with dask_cluster(tmp_path, workers=1, path=other.parent) as cluster:
        with (
            on_cluster(cluster.address) as workers,
            pytest.raises(PipelineError, match=r"has epi-pipeline 0\.0\.1"),
        ):
            list(workers.map(tasks.draw, None, [1], label=""))

        cluster.workers[0].kill()
        cluster.workers[0].wait()
        with (
            on_cluster(cluster.address, dask_worker_wait_seconds=0.5) as workers,
            pytest.raises(PipelineError, match="has no workers"),
        ):
            list(workers.map(tasks.draw, None, [1], label=""))
