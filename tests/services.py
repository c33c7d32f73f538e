"""Real servers on loopback, started and stopped by the tests."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[1]
PASSWORD = "s3cret-of-the-test"


def need(present, what):
    """Skip without it, unless EPI_REQUIRE_SERVICES says that it must be there."""
    if not present:
        (pytest.fail if os.environ.get("EPI_REQUIRE_SERVICES") else pytest.skip)(f"no {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, what, seconds=480, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, log, **options):
    """A process that is ended on leaving, with all of its children."""
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        children = []
        if process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
        for survivor in (process, *children):
            with suppress(psutil.NoSuchProcess):
                survivor.kill()
        process.wait()


def command(*arguments):
    return [sys.executable, "-m", "epi_pipeline", *map(str, arguments)]


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list


@contextmanager
def dask_cluster(folder, workers=2, path=ROOT):
    """`dask scheduler` and that many worker processes, which import from `path`."""
    need(find_spec("distributed"), "Dask")
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
    where = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(path)}}
    with ExitStack() as stack:
        start = [*dask, "scheduler", *local, "--port", port]
        scheduler, *started = (
            stack.enter_context(running(line, folder / "dask.log", **where))
            for line in (start, *[worker] * workers)
        )
        with Client(address, timeout=120, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == workers, "Dask's workers")
        yield Cluster(address, scheduler, started)


@contextmanager
def postgres_server():
    """A new PostgreSQL cluster that asks for a password. Gives its address."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    need(installed and find_spec("dagster_postgres"), "PostgreSQL server or dagster-postgres")
    tools, port = installed[-1].parent, free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        owner = {"cwd": folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres")
            owner["user"] = "postgres"
        # Dagster connects anew for each event, and SCRAM is slow by design.
        create = ["-D", "data", "-U", "epi", "-A", "md5", "--pwfile", "password"]
        subprocess.run(
            [tools / "initdb", *create, "-E", "UTF8", "--no-sync"],
            check=True,
            capture_output=True,
            **owner,
        )
        serve = [tools / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with running(serve, folder / "log", **owner):
            ready = [tools / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            wait_until(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL")
            yield f"postgresql://epi:{PASSWORD}@127.0.0.1:{port}/postgres"
