"""The `ui` command."""

import os
import runpy
import signal
import socket
import sys
import warnings
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import say
from epi_pipeline.errors import InputError
from epi_pipeline.store.home import HOME_VARIABLE

# Dagster warns of its own calls, and nothing that the user could do would change them.
_OWN_WARNINGS = "ignore:Function `dev_command`,ignore:Parameter `owners`"


def ui(
    home: HomeOption = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. The UI has no login.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
) -> None:
    """Serve Dagster's UI, with the daemon that refreshes the home as data arrives."""
    from epi_pipeline.assets.pipeline import pipeline
    from epi_pipeline.automation.reloading import reload_on_change
    from epi_pipeline.automation.survey import survey
    from epi_pipeline.resources.instance import instance_folder, open_instance

    folder = open_home(home)
    folder.settings()  # A fault in epi.toml is better said here than in a run's log.
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"The UI cannot listen on {host}, port {port}: {error.strerror}. "
            "Choose another with --host or --port."
        ) from error
    with open_instance(folder) as instance:
        survey(instance, pipeline(), folder)

    say(f"Dagster's UI is starting at http://{host}:{port}. Stop it with Ctrl-C.")
    os.environ.update(
        {"DAGSTER_HOME": str(instance_folder(folder)), HOME_VARIABLE: str(folder.root)}
    )
    os.environ.setdefault("PYTHONWARNINGS", _OWN_WARNINGS)
    # A script's `&` has SIGINT ignored, and Dagster would then not stop for SIGTERM either.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(instance_folder(folder))
    command = ["dev", "--module-name", "epi_pipeline.definitions", "--host", host]
    quiet = ["--log-level", "warning", "--code-server-log-level", "warning"]
    # In this process, since Windows cannot replace one with another.
    sys.argv = ["dagster", *command, "--port", str(port), *quiet]
    with reload_on_change(folder, pipeline(), host, port), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Function `dev_command`")
        runpy.run_module("dagster", run_name="__main__")
