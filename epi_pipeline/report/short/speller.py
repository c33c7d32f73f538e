"""Filling a sentence's fields, as page/scripts/text.js does on the page."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epi_pipeline.geography.places import BRAZIL, is_local, level_of, state_of
from epi_pipeline.report.privacy import WITHHELD
from epi_pipeline.report.territory import Territory
from epi_pipeline.report.wording import all_texts
from epi_pipeline.settings.report import Language

Fields = Mapping[str, Any]

NONE = "–"
_FIELD = re.compile(r"\{(\w+)(?::([\w.]+))?\}")
_REGIONS = {"health_region": "place.region", "macro_region": "place.macro"}


@dataclass(frozen=True)
class Speller:
    language: Language
    territory: Territory

    def __getitem__(self, key: str) -> str:
        return all_texts(self.language)[key]

    def say(self, entry: str, fields: Fields) -> str | None:
        """The sentence of an entry of the layout, or None where it does not apply."""
        key, _, condition = entry.partition(" if ")
        filled = self.fill(key, fields) if not condition or fields.get(condition) else None
        return filled and self.fill(self[filled], fields)

    def fill(self, pattern: str, fields: Fields) -> str | None:
        """None if any of its fields is."""
        if any(fields.get(name) is None for name, _ in _FIELD.findall(pattern)):
            return None
        return _FIELD.sub(lambda found: self._spelled(fields[found[1]], found[2]), pattern)

    def name(self, place: str) -> str:
        if place == BRAZIL and self.territory.namesakes:
            return self._spelled("|".join(self.territory.namesakes), "name")
        if place == BRAZIL:
            return self["place.brazil" if self.territory.is_national else "place.area"]
        name, key = self.territory.names.get(place, place), _REGIONS.get(level_of(place) or "")
        name = self[key].replace("{name}", name) if key else name
        return name + f" ({state_of(place)})" * is_local(place)

    def number(self, value: float, digits: int = 0) -> str:
        marks = {ord(","): self["chart.thousands"], ord("."): self["chart.decimal"]}
        return f"{value:z,.{digits}f}".translate(marks)

    def _spelled(self, value: Any, kind: str | None) -> str:
        if kind is None:
            return value if isinstance(value, str) else self.number(value)
        if kind in ("day", "month"):
            day = pd.Timestamp(value)
            name = self["date.months"].split()[day.month - 1]
            parts = {"d": day.day, "y": day.year, "month": name, "mon": name[:3]}
            return self[f"date.{kind}"].format(**parts, dd=f"{day:%d}", mm=f"{day:%m}")
        if not isinstance(value, str):
            return self._figure(value, kind)
        items = [self._named(code, kind) for code in value.split("|")]
        if any("," in item for item in items):
            return "; ".join(items)
        return self["and"].join(filter(None, [", ".join(items[:-1]), items[-1]]))

    def _figure(self, value: float, kind: str) -> str:
        percent = f"{self.number(100 * value)}%"
        match kind:
            case "count":
                return NONE if value == WITHHELD else self.number(value)
            case "share":
                return NONE if value == WITHHELD else "< 1%" if value == 0 else percent
            case "chance":
                return "> 99%" if value > 0.99 else "< 1%" if value < 0.01 else percent
            case "tenths":
                return f"{self.number(100 * value, 1)}%"
            case "change":
                return "+" * (value > 0) + percent
            case "signed":
                return "+" * (value > 0) + self.number(value)
        return self.number(value, int(kind))

    def _named(self, code: str, kind: str) -> str:
        if kind in ("place", "name"):
            return self.name(code) if kind == "place" else self.territory.names.get(code, code)
        texts = all_texts(self.language)
        text = texts.get(f"{kind}.{code}", texts.get(f"absent.{code}", code))
        # A status is worded as a sentence, and stands here within one.
        return text[:1].lower() + text[1:] if kind.startswith("status.") else text
