"""The `--help` pages, in plain text that any console can show."""

import inspect
import sys
from collections import defaultdict
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from typer.core import TyperArgument, TyperCommand, TyperGroup

from epi_pipeline.console.accents import keep_accents
from epi_pipeline.console.language import localised

# What stands for an option's value, unless it names its own.
_VALUES = {int: "N", float: "X", Path: "PATH"}
_WIDEST_TERM = 28
_EPILOG = (
    "To begin, run `epi-pipeline demo`. For a command's options, run `epi-pipeline COMMAND --help`."
)


class _Page:
    """The top of a page, in the language that is being spoken."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        pieces = " ".join(map(localised, ctx.command.collect_usage_pieces(ctx)))
        formatter.write_usage(ctx.command_path, pieces, prefix=f"{localised('Usage')}: ")

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        keep_accents(sys.stdout)
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(localised(inspect.cleandoc(ctx.command.help or "")))


class Command(_Page, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param for param in self.params if isinstance(param, TyperArgument)]
        return ["[OPTIONS]", *(_name(a) if a.required else f"[{_name(a)}]" for a in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self, ctx, formatter)


class Group(_Page, TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        panels = defaultdict(list)
        for name, command in self.commands.items():
            summary = localised(" ".join((command.help or "").split("\n\n")[0].split()))
            panels[getattr(command, "rich_help_panel", None) or "Commands"].append((name, summary))
        width = max(map(len, self.commands), default=0)
        for title, rows in panels.items():
            with formatter.section(localised(title)):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in rows])
        _write_parameters(self, ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(localised(_EPILOG))


def _write_parameters(command: Any, ctx: Any, formatter: Any) -> None:
    types = get_type_hints(command.callback)
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for param in command.get_params(ctx):
        if isinstance(param, TyperArgument):
            sections["Arguments"].append((_name(param), _explanation(param)))
        elif not param.hidden:
            sections["Options"].append((_flags(param, types.get(param.name)), _explanation(param)))
    for title, rows in sections.items():
        if rows:
            with formatter.section(localised(title)):
                explained = [(term, localised(explanation)) for term, explanation in rows]
                formatter.write_dl(explained, col_max=_WIDEST_TERM)


def _name(argument: Any) -> str:
    name = (argument.metavar or argument.name.upper()).strip("[]")
    return name if argument.nargs == 1 or name.endswith("...") else f"{name}..."


def _flags(option: Any, annotation: Any) -> str:
    flags = ", ".join(sorted(option.opts, key=len))
    if option.is_flag:
        return " / ".join([flags, *option.secondary_opts])
    return f"{flags} {option.metavar or _value(annotation)}"


def _value(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "|".join(map(str, get_args(annotation)))
    if inner := get_args(annotation):
        return _value(inner[0])
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return "|".join(str(member.value) for member in annotation)
    return _VALUES.get(annotation, "TEXT")


def _explanation(param: Any) -> str:
    """The help, and the default where the help does not give it."""
    default = param.show_default if isinstance(param.show_default, str) else param.default
    default = getattr(default, "value", default)
    unset = isinstance(default, bool) or not isinstance(default, str | int | float | Path)
    if param.required or unset or param.show_default is False or "Else " in (param.help or ""):
        return param.help or ""
    return f"{param.help or ''} Else {default}.".strip()
