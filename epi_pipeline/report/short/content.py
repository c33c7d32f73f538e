"""One place's front in words, ready for any kind of file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epi_pipeline.report.front.rows import Front, layout
from epi_pipeline.report.short.speller import NONE, Fields, Speller
from epi_pipeline.settings.report import Language


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str


@dataclass(frozen=True)
class Grid:
    heads: list[str]
    rows: list[list[str]]
    numeric: list[bool]


@dataclass(frozen=True)
class Figure:
    """One that stands `beside` shares its width with the table after it."""

    name: str
    place: str
    title: str
    beside: bool


Block = Paragraph | Grid | Figure


@dataclass(frozen=True)
class Part:
    title: str
    new_page: bool
    blocks: list[Block]


@dataclass(frozen=True)
class Sheet:
    speller: Speller
    fields: Fields
    title: str
    dateline: str
    release: str
    definition: str
    parts: list[Part]
    message: list[str]


def sheet_of(front: Front, place: str, series: str, language: Language) -> Sheet:
    speller, plan = Speller(language, front.territory), layout()
    (own,) = rows_of(front, "front", place, series)
    fields = front.shared | own

    def said(entries: list[str], given: Fields = fields) -> str:
        return " ".join(filter(None, (speller.say(entry, given) for entry in entries)))

    def blocks(block: dict[str, Any]) -> Iterator[Block]:
        if "say" in block:
            each = _records(front.left_out) if "each" in block else [fields]
            texts = (said(block["say"], given) for given in each)
            yield from (Paragraph(text, block.get("style", "text")) for text in texts if text)
        elif (of := fields.get(block["of"])) and "figure" in block:
            if title := speller.say(f"figure.{block['figure']}", fields):
                yield Figure(block["figure"], of, title, block.get("beside", False))
        elif of and (rows := rows_of(front, block["table"], of, series)):
            yield _grid(rows, block["columns"], fields, speller)

    parts = [
        Part(
            speller[f"part.{part['name']}"],
            part.get("new_page", False),
            [made for block in part["blocks"] for made in blocks(block)],
        )
        for part in plan["part"]
    ]
    return Sheet(
        speller,
        fields,
        said([plan["title"]]),
        said([plan["week"], *plan["release"]]),
        said(plan["release"]),
        said(plan["definition"]),
        [part for part in parts if part.blocks or part.new_page],
        list(filter(None, map(said, plan["message"]))),
    )


def rows_of(front: Front, dataset: str, place: str, series: str) -> list[dict[str, Any]]:
    rows = front.datasets[dataset]
    rows = rows[rows["place"] == place]
    return _records(rows[rows["series"] == series] if "series" in rows else rows)


def _grid(
    rows: list[dict[str, Any]], columns: list[dict[str, Any]], fields: Fields, speller: Speller
) -> Grid:
    columns = [column for column in columns if "if" not in column or fields.get(column["if"])]
    cells = [[speller.fill(column["cell"], row) or NONE for row in rows] for column in columns]
    kept = [i for i, own in enumerate(cells) if set(own) - {NONE}]
    return Grid(
        [speller.say(columns[i]["head"], fields) or "" for i in kept],
        [[cells[i][row] for i in kept] for row in range(len(rows))],
        [columns[i].get("numeric", False) for i in kept],
    )


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {str(name): value for name, value in row.items() if pd.notna(value)}
        for row in rows.to_dict("records")
    ]
