"""Write the two pages of the manual that come from the code: the settings and the tables.

Run it after changing either. A test fails while a page is out of date.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.engine.step import Step
from epi_pipeline.settings import Settings
from epi_pipeline.settings.file import models_in
from epi_pipeline.store.schema import Table

DOCS = Path(__file__).parents[1] / "docs"
GENERATED = "<!-- Written by scripts/generate_docs.py. Edit the code, not this page. -->"

SETTINGS_INTRODUCTION = """\
`epi.toml`, in the home, is a [TOML](https://toml.io) file. Every key is optional, and an unknown
one is an error that suggests the nearest. The next run recomputes what a changed key affects.

```toml
area = ["PE", "PB"]

[waves.winter_2024]
start = 2024-04-01
end = 2024-08-31

[scan]
replicates = 9999
```

| Environment variable | Meaning |
|---|---|
| `EPI_HOME` | The home, when `--home` is not given |
| `EPI_POSTGRES_URL` | Keeps Dagster's records [in PostgreSQL](operations.md#postgresql) |"""

TABLES_INTRODUCTION = """\
Each table is a folder of Parquet files under `tables/`, a table in `epi.duckdb`, and a Dagster
asset of the same name. Any column may be null, which means unknown and never zero. A `status`
other than `ok` says why an estimate is null or doubtful."""


def grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def settings_page() -> str:
    sections = _sections(Settings, "")
    return "\n\n".join([GENERATED, "# Settings", SETTINGS_INTRODUCTION, *sections]) + "\n"


def _sections(model: type[BaseModel], title: str, field: FieldInfo | None = None) -> Iterator[str]:
    nested = {
        name: inner
        for name, own in model.model_fields.items()
        for inner in models_in(own.annotation)
    }
    yield f"## `{title}`" if title else "## Above the first section"
    if field and field.description:
        yield field.description
    yield grid(
        ["Key", "Default", "Meaning"],
        (
            [f"`{name}`", _default(own), _meaning(own)]
            for name, own in model.model_fields.items()
            if name not in nested
        ),
    )
    if field and isinstance(built_in := field.get_default(call_default_factory=True), dict):
        entries = {
            name: entry.model_dump(mode="json", exclude_defaults=True)
            for name, entry in built_in.items()
        }
        if entries:
            rows = ([f"`{name}`", f"`{_toml(entry)}`"] for name, entry in entries.items())
            yield grid(["Built in", "Keys"], rows)
    for name, inner in nested.items():
        own = model.model_fields[name]
        path, origin = f"{title.strip('[]')}.{name}".lstrip("."), get_origin(own.annotation)
        shapes = {dict: f"[{path}.NAME]", tuple: f"[[{path}]]", list: f"[[{path}]]"}
        yield from _sections(inner, shapes.get(origin, f"[{path}]"), own)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "unset" if value is None else f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{k} = {_toml(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


def _meaning(field: FieldInfo) -> str:
    assert field.description, "every setting needs a description"
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if all(f"`{choice}`" in field.description for choice in choices):
        return field.description
    return f"{field.description} One of {', '.join(f'`{choice}`' for choice in choices)}."


def dictionary_page() -> str:
    steps = sorted(pipeline().steps, key=lambda step: (step.group, step.name))
    index = grid(
        ["Group", "Table", "Holds"],
        ([s.group, f"[`{t.name}`](#{t.name})", t.meaning] for s in steps for t in s.tables),
    )
    entries = [part for step in steps for table in step.tables for part in _entry(step, table)]
    return (
        "\n\n".join([GENERATED, "# Data dictionary", TABLES_INTRODUCTION, index, *entries]) + "\n"
    )


def _entry(step: Step, table: Table) -> Iterator[str]:
    yield f"## {table.name}"
    split = step.partitions.name if step.partitions else "months" if step.months else None
    key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    yield table.meaning + key + (f" Partitioned by {split}." if split else "")
    yield grid(
        ["Column", "Type", "Unit", "Meaning"],
        ([f"`{c.name}`", c.type, c.unit, c.meaning] for c in table.columns),
    )
    if table.statuses:
        yield grid(["Status", "Meaning"], ([f"`{s}`", why] for s, why in table.statuses.items()))
    if checks := [check for check in step.checks if check.table == table]:
        rows = (
            [f"`{c.name}`" + (" (blocking)" if c.blocking else ""), " ".join(c.description.split())]
            for c in checks
        )
        yield grid(["Check", "Holds when"], rows)


PAGES = {DOCS / "settings.md": settings_page, DOCS / "data-dictionary.md": dictionary_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        page.write_text(write(), encoding="utf-8")
