"""What the PDF and the Word file have in common: the page, its type, and what goes on it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from reportlab.lib.units import cm
from reportlab.pdfbase.pdfmetrics import stringWidth

from epi_pipeline.report.short.content import Block, Figure, Grid, Sheet
from epi_pipeline.report.short.figures import SIZES

# In centimetres.
PAGE_WIDTH, PAGE_HEIGHT, MARGIN = 21.0, 29.7, 1.6
WIDTH = PAGE_WIDTH - 2 * MARGIN
NAVY, SOFT, RULE, AMBER = "12344D", "46525F", "C3CAD2", "FDF0D0"


@dataclass(frozen=True)
class Style:
    """Sizes and the space above are in points."""

    size: float
    above: float
    bold: bool = False
    color: str = "000000"
    shade: str | None = None


STYLES = {
    "publisher": Style(10, 0, bold=True, color=SOFT),
    "title": Style(17, 2, bold=True, color=NAVY),
    "headline": Style(13, 9, bold=True),
    "heading": Style(11, 11, bold=True, color=NAVY),
    "caption": Style(8.5, 5, bold=True),
    "text": Style(9.5, 3),
    "stand-in": Style(9.5, 3, bold=True, color=SOFT),
    "caveat": Style(9.5, 3, shade=AMBER),
    "note": Style(8, 3, color=SOFT),
    "signature": Style(9.5, 24),
    "cell": Style(8.5, 0),
    "head": Style(8.5, 0, bold=True, color=SOFT),
}


@dataclass(frozen=True)
class Paper:
    """`opening` and `closing` are styles and their texts. The `footer` is on both pages."""

    sheet: Sheet
    pictures: Mapping[str, bytes]
    publisher: str
    simulated: bool

    @property
    def opening(self) -> list[tuple[str, str]]:
        lines = [
            ("caveat", self.sheet.speller["page.simulated"] * self.simulated),
            ("publisher", self.publisher),
            ("title", self.sheet.title),
            ("text", self.sheet.dateline),
        ]
        return [(style, text) for style, text in lines if text]

    @property
    def closing(self) -> tuple[str, str]:
        return "signature", self.sheet.speller["short.signed"]

    @property
    def footer(self) -> str:
        source = self.sheet.speller["page.simulated_short" if self.simulated else "short.source"]
        return f"{source} · {self.sheet.release}"


def side_by_side(blocks: list[Block]) -> list[Block | tuple[Figure, Grid]]:
    """The blocks, with a figure that stands beside a table paired with it."""
    paired: list[Block | tuple[Figure, Grid]] = []
    for block in blocks:
        last = paired[-1] if paired else None
        if isinstance(block, Grid) and isinstance(last, Figure) and last.beside:
            paired[-1] = (last, block)
        else:
            paired.append(block)
    return paired


def width_beside(figure: Figure) -> float:
    return WIDTH - SIZES[figure.name][0] - 0.3


def column_widths(grid: Grid, width: float) -> list[float]:
    """No word is broken. Where there is room, no cell is either, and then no head."""

    def room(texts: list[str]) -> float:
        points = (stringWidth(text, "Helvetica-Bold", STYLES["cell"].size) for text in texts)
        return max(points) / cm + 0.3

    columns = [list(column) for column in zip(grid.heads, *grid.rows, strict=True)]
    widths = np.array([room(" ".join(column).split()) for column in columns])
    for first in (1, 0):
        lacking = np.maximum([room(column[first:]) for column in columns] - widths, 0)
        widths += lacking * np.clip((width - widths.sum()) / max(lacking.sum(), 1e-9), 0, 1)
    return list(widths * width / widths.sum())
