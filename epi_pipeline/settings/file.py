"""Reading epi.toml, and turning what is wrong with it into sentences."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings

Model = TypeVar("Model", bound=BaseModel)


def load_settings(path: Path) -> Settings:
    """The settings in that file, or the defaults if there is none."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        return Settings()
    try:
        values = tomllib.loads(decode(raw))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text goes in quotes, dates are written "
            "2021-03-31, and decimals take a point."
        ) from error
    return validate(Settings, values, f"{path} has")


def validate(model: type[Model], values: Mapping[str, Any], subject: str) -> Model:
    """Build `model`, or raise an error with a line per fault that starts with `subject`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [f"{subject} {_describe(model, fault)}" for fault in error.errors()]
        raise InputError("\n".join(lines)) from error


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The options classes inside a field's type."""
    if get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
        return
    for argument in get_args(annotation):
        yield from models_in(argument)


def decode(raw: bytes) -> str:
    """Windows editors save with a byte-order mark, as UTF-16, or in the Western code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _describe(model: type[BaseModel], fault: ErrorDetails) -> str:
    where = [str(part) for part in fault["loc"] if part != "[key]"]
    key = ".".join(where)
    if fault["type"] == "extra_forbidden":
        return f"an unknown key, {key}. {_suggest(model, where)}"
    if fault["type"] == "missing":
        return f"no {key}, which is required there. Add it."
    if "[key]" in fault["loc"] and fault["type"] == "string_pattern_mismatch":
        return f"a bad name, {key}. Use up to 64 letters, digits, hyphens and underscores."
    cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
    value = "" if isinstance(fault["input"], Mapping) else f" ({fault['input']})"
    return f"a bad value{f' for {key}' if key else ''}{value}: {cause[:1].lower()}{cause[1:]}."


def _suggest(model: type[BaseModel], where: list[str]) -> str:
    section = model
    for part in where[:-1]:
        if field := section.model_fields.get(part):
            section = next(models_in(field.annotation), section)
    name = where[-1].lower()
    elsewhere = {
        key: f"{key} under [{title}]"
        for title, field in model.model_fields.items()
        for inner in models_in(field.annotation)
        for key in inner.model_fields
    } | {key: f"{key}, above the first section" for key in model.model_fields}
    options = elsewhere | {key: key for key in section.model_fields}
    for keys, cutoff in ((section.model_fields, 0.75), (options, 0.9), (section.model_fields, 0)):
        if nearest := difflib.get_close_matches(name, list(keys), n=1, cutoff=cutoff):
            return f"Did you mean {options[nearest[0]]}?"
    return "Remove it."
