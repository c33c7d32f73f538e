"""The list of commands, and how their errors become exit statuses."""

import errno
import importlib
import io
import sys
from typing import Annotated

import typer

from epi_pipeline import __version__
from epi_pipeline.console.progress import say
from epi_pipeline.errors import InputError, PipelineError

# Each is the function of that name in the module of that name.
COMMANDS = {
    "On a home": ("demo", "run", "backfill", "status", "accept", "ui", "fetch"),
    "Results of a home": ("query", "export", "export-clusters", "export-satscan"),
    "On plain files": ("count", "rt", "gamma", "growth", "counterfactual", "nowcast", "scan"),
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epi-pipeline {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From Brazil's raw SRAG files to incidence, Rt, clusters, models and a bulletin."""


def build_app(only: str | None = None) -> typer.Typer:
    """The application. Naming one command spares the imports of all the others."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    known = any(only in names for names in COMMANDS.values())
    for panel, names in COMMANDS.items():
        for name in names:
            function = name.replace("-", "_")
            if name == only or not known:
                module = importlib.import_module(f"epi_pipeline.cli.{function}")
                app.command(name, rich_help_panel=panel)(getattr(module, function))
    return app


def run(arguments: list[str] | None = None) -> None:
    """Run a command. It always ends in SystemExit: 0, 1 (failed) or 2 (bad input)."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        build_app(arguments[0] if arguments else None)(arguments, prog_name="epi-pipeline")
    except InputError as error:
        say(str(error))
        sys.exit(2)
    except PipelineError as error:
        say(str(error))
        sys.exit(1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        say(f"{error}." + (" Free some disk space and run again." if full else ""))
        sys.exit(1)
