"""No public name is ever lost. `surface.txt` lists those released, and new ones may be added.

To record the present ones as well: python -m tests.end_to_end.test_surface
"""

import inspect
import tempfile
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

from epi_pipeline import api
from epi_pipeline.cli.app import build_app
from epi_pipeline.definitions import build_definitions
from epi_pipeline.settings import Settings
from epi_pipeline.tables import all_tables

SNAPSHOT = Path(__file__).with_name("surface.txt")


def api_names():
    for name in api.__all__:
        yield f"api {name}"
        value = getattr(api, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            continue
        for place, (argument, about) in enumerate(inspect.signature(value).parameters.items()):
            yield f"api {name} {argument}"
            if about.kind in (about.POSITIONAL_ONLY, about.POSITIONAL_OR_KEYWORD):
                yield f"api {name} {argument} in place {place}"
            if about.default is not about.empty:
                yield f"api {name} {argument} may be left out"


def commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            flags = (*parameter.opts, *parameter.secondary_opts)
            yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))


def settings(annotation=Settings, prefix="setting "):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from settings(field.annotation, f"{prefix}{field.alias or name}.")
    for inner in typing.get_args(annotation):
        yield from settings(inner, prefix)


def tables():
    for table in all_tables():
        yield from (f"column {table.name}.{c.name} {c.type}" for c in table.columns)


def dagster_names(folder):
    definitions = build_definitions(folder)
    graph = definitions.resolve_asset_graph()
    yield from (f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys())
    jobs = definitions.resolve_all_job_defs()
    yield from (f"job {job.name}" for job in jobs if not job.name.startswith("__"))
    yield from (f"sensor {sensor.name}" for sensor in definitions.sensors)
    yield from (f"schedule {schedule.name}" for schedule in definitions.schedules)


def surface(folder):
    return {*api_names(), *commands(), *settings(), *tables(), *dagster_names(folder)}


def test_no_public_name_is_lost(tmp_path):
    released = set(SNAPSHOT.read_text().splitlines())
    kinds = {"api", "command", "setting", "column", "asset", "job", "sensor", "schedule"}
    assert {line.split()[0] for line in released} == kinds
    assert sorted(released - surface(tmp_path)) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        names = surface(empty).union(SNAPSHOT.read_text().splitlines())
    SNAPSHOT.write_text("".join(f"{name}\n" for name in sorted(names)))
