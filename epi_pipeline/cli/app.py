"""The list of commands, and how their errors become exit statuses."""

import errno
import importlib
import io
import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from epi_pipeline import __version__
from epi_pipeline.cli.help import Command, Group
from epi_pipeline.console.accents import keep_accents
from epi_pipeline.console.language import speaking, system_language
from epi_pipeline.console.progress import say
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.settings.language import language_asked
from epi_pipeline.settings.report import Language

# Each is the function of that name in the module of that name.
COMMANDS = {
    "On a home": ("demo", "run", "backfill", "status", "accept", "ui", "fetch"),
    "Results of a home": ("bulletin", "query", "export", "export-clusters", "export-satscan"),
    "On plain files": (
        "count",
        "rt",
        "gamma",
        "growth",
        "counterfactual",
        "nowcast",
        "scan",
        "levels",
        "forecast",
    ),
}
# Typer has no public name for the errors in a command's words.
_UsageError: Any = typer.BadParameter.__base__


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
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    known = any(only in names for names in COMMANDS.values())
    for panel, names in COMMANDS.items():
        for name in names:
            function = name.replace("-", "_")
            if name == only or not known:
                module = importlib.import_module(f"epi_pipeline.cli.{function}")
                app.command(name, cls=Command, rich_help_panel=panel)(getattr(module, function))
    return app


def run(arguments: list[str] | None = None) -> None:
    """Run a command. It always ends in SystemExit: 0, 1 (failed) or 2 (bad input)."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if sys.platform == "win32":
        arguments = _with_wildcards_expanded(arguments)
    # Whatever the code page, tables come out as UTF-8, and no file's name stops a message.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with speaking(_language(arguments)):
        keep_accents(sys.stderr)
        sys.exit(_exit_status(arguments))


def _language(arguments: list[str]) -> Language:
    """It is chosen before the arguments are parsed, since they may be what is wrong."""
    if arguments and arguments[0] in COMMANDS["On plain files"]:
        return "en"
    from epi_pipeline.store.home import Home

    words = [part for word in arguments for part in word.split("=", word.startswith("--home="))]
    folder = dict(pairwise(words)).get("--home")
    return language_asked(Home.locate(folder).settings_file) or system_language()


def _exit_status(arguments: list[str]) -> int:
    app = build_app(arguments[0] if arguments else None)
    try:
        return app(arguments, prog_name="epi-pipeline", standalone_mode=False) or 0
    except _UsageError as error:
        error.show(shown := io.StringIO())
        say(shown.getvalue().removesuffix("\n"))
        return 2
    except typer.Abort:
        say("Aborted!")
        return 1
    except InputError as error:
        say(str(error))
        return 2
    except PipelineError as error:
        say(str(error))
        return 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        say(f"{error}." + (" Free some disk space and run again." if full else ""))
        return 1


def _with_wildcards_expanded(arguments: list[str]) -> list[str]:
    """Windows' shells leave `*.csv` for the program to expand."""
    if not arguments or arguments[0] not in COMMANDS["On plain files"]:
        return arguments
    expanded = []
    for text in arguments:
        path = Path(text)
        wild = ("*" in path.name or "?" in path.name) and not text.startswith("-")
        expanded += (wild and sorted(map(str, path.parent.glob(path.name)))) or [text]
    return expanded
