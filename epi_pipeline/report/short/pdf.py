"""The two A4 pages."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import cm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from epi_pipeline.report.short import paper
from epi_pipeline.report.short.content import Figure, Grid, Paragraph, Part
from epi_pipeline.report.short.figures import SIZES
from epi_pipeline.report.short.paper import MARGIN, PAGE_HEIGHT, PAGE_WIDTH, WIDTH, Paper

# Every reader of PDF has Helvetica, which lacks these characters. They are set in DejaVu.
_RARE = re.compile(r"[^ -~\xa0-\xff–—‘’“”]+")
_NO_PADDING = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP")]


def as_pdf(content: Paper) -> bytes:
    """A page that would overflow is set smaller, so there are always two."""
    font = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
    if "DejaVu" not in pdfmetrics.getRegisteredFontNames():
        pdfmetrics.registerFont(TTFont("DejaVu", font))
    pages = [[_text(style, text) for style, text in content.opening]]
    for part in content.sheet.parts:
        pages += [[]] * part.new_page
        pages[-1] = [*pages[-1], *_part(part, content)]
    pages[-1].append(_text(*content.closing))

    written, words = io.BytesIO(), content.sheet.speller
    size, height = (PAGE_WIDTH * cm, PAGE_HEIGHT * cm), (PAGE_HEIGHT - 2 * MARGIN) * cm
    canvas = Canvas(written, size, invariant=True, lang=words["locale"])
    canvas.setTitle(content.sheet.title)
    canvas.setAuthor(content.publisher)
    for number, flowables in enumerate(pages, 1):
        frame = platypus.Frame(MARGIN * cm, MARGIN * cm, WIDTH * cm, height, 0, 0, 0, 0)
        frame.addFromList([platypus.KeepInFrame(WIDTH * cm, height, flowables)], canvas)
        canvas.setFont("Helvetica", 8)
        canvas.setFillColor(f"#{paper.SOFT}")
        canvas.drawString(MARGIN * cm, cm, content.footer)
        canvas.drawRightString((PAGE_WIDTH - MARGIN) * cm, cm, f"{number} / {len(pages)}")
        canvas.showPage()
    canvas.save()
    return written.getvalue()


def _part(part: Part, content: Paper) -> Iterator[Any]:
    if part.title:
        yield _text("heading", part.title)
    for block in paper.side_by_side(part.blocks):
        match block:
            case Paragraph(text, style):
                yield _text(style, text)
            case Grid():
                yield _table(block, WIDTH)
            case Figure():
                yield from _figure(block, content)
            case (figure, grid):
                beside = paper.width_beside(figure)
                cells = [[_figure(figure, content), [_table(grid, beside)]]]
                widths = [(WIDTH - beside) * cm, beside * cm]
                look = [("VALIGN", (0, 0), (-1, -1), "TOP"), *_NO_PADDING]
                yield platypus.Table(cells, widths, style=look, spaceBefore=6)


def _text(name: str, text: str, right: bool = False) -> Any:
    style = paper.STYLES[name]
    look = ParagraphStyle(
        name,
        fontName="Helvetica-Bold" if style.bold else "Helvetica",
        fontSize=style.size,
        leading=1.25 * style.size,
        spaceBefore=style.above,
        textColor=f"#{style.color}",
        backColor=style.shade and f"#{style.shade}",
        alignment=2 * right,
    )
    marked = _RARE.sub(r'<font name="DejaVu">\g<0></font>', escape(" ".join(text.split())))
    return platypus.Paragraph(marked, look)


def _figure(figure: Figure, content: Paper) -> list[Any]:
    width, height = SIZES[figure.name]
    picture = io.BytesIO(content.pictures[figure.name])
    image = platypus.Image(picture, width * cm, height * cm, hAlign="LEFT")
    return [_text("caption", figure.title), platypus.Spacer(0, 3), image]


def _table(grid: Grid, width: float) -> Any:
    cells = [
        [_text("cell" if i else "head", *cell) for cell in zip(row, grid.numeric, strict=True)]
        for i, row in enumerate([grid.heads, *grid.rows])
    ]
    look = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, f"#{paper.RULE}"),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        *((f"{side}PADDING", (0, 0), (-1, -1), 3) for side in ("LEFT", "RIGHT")),
    ]
    widths = [own * cm for own in paper.column_widths(grid, width)]
    return platypus.Table(cells, widths, style=look, spaceBefore=4, spaceAfter=2)
