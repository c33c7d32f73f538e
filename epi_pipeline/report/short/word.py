"""The same two pages as a Word file, in named styles, for a department to edit and sign."""

import io
import re
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from epi_pipeline.report.short import paper
from epi_pipeline.report.short.content import Figure, Grid, Paragraph
from epi_pipeline.report.short.figures import SIZES
from epi_pipeline.report.short.paper import MARGIN, WIDTH, Paper

# Word's own styles, where it has one for the job.
_NAMES = {"title": "Title", "heading": "Heading 1", "caption": "Caption", "text": "Normal"}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc", "w:outlineLvl")


def as_docx(content: Paper) -> bytes:
    """No page break is forced, so that a full first page, or an edit, does not make a third."""
    document, sheet = docx.Document(), content.sheet
    _set_up(document, content)
    for style, text in content.opening:
        _text(document, style, text)
    for part in sheet.parts:
        if part.title:
            _text(document, "heading", part.title)
        for block in paper.side_by_side(part.blocks):
            match block:
                case Paragraph(text, style):
                    line = _text(document, style, text)
                    line.paragraph_format.keep_with_next = block is not part.blocks[-1]
                case Grid():
                    _table(document, block, WIDTH)
                case Figure():
                    _figure(document, block, content)
                case (figure, grid):
                    beside = paper.width_beside(figure)
                    left, right = _grid(document, 1, [WIDTH - beside, beside], 0).rows[0].cells
                    _figure(left, figure, content)
                    _table(right, grid, beside)
                    left._tc.remove(left.paragraphs[0]._p)
    _text(document, *content.closing)
    written = io.BytesIO()
    document.save(written)
    return written.getvalue()


def _set_up(document: Any, content: Paper) -> None:
    (section,) = document.sections
    section.page_width, section.page_height = Cm(paper.PAGE_WIDTH), Cm(paper.PAGE_HEIGHT)
    for side in ("left", "right", "top", "bottom"):
        setattr(section, f"{side}_margin", Cm(MARGIN))
    section.footer_distance = Cm(0.8)
    about, locale = document.core_properties, content.sheet.speller["locale"]
    about.title, about.author = _legal(content.sheet.title)[:255], _legal(content.publisher)
    about.comments, about.language = "", locale
    document.styles.element.xpath("//w:lang")[0].set(qn("w:val"), locale)
    for name, look in paper.STYLES.items():
        _define(document.styles, _NAMES.get(name, name.capitalize()), look)
    footer = section.footer.paragraphs[0]
    footer.style, footer.text = "Note", f"{content.footer}\t"
    footer.paragraph_format.tab_stops.add_tab_stop(Cm(WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    footer._p.append(_element("fldSimple", instr="PAGE"))


def _define(styles: Any, name: str, look: paper.Style) -> None:
    if name not in styles:
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    style = styles[name]
    for themed in style.element.xpath(".//w:rFonts | .//w:pBdr | ./w:rPr/w:spacing"):
        themed.getparent().remove(themed)
    style.font.name, style.font.size, style.font.bold = "Arial", Pt(look.size), look.bold
    style.font.color.rgb = RGBColor.from_string(look.color)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(look.above), Pt(0), 1.05
    if look.shade:
        shade = _element("shd", val="clear", fill=look.shade)
        style.element.get_or_add_pPr().insert_element_before(shade, *_AFTER_SHADING)


def _text(holder: Any, style: str, text: str) -> Any:
    return holder.add_paragraph(_legal(text), _NAMES.get(style, style.capitalize()))


def _figure(holder: Any, figure: Figure, content: Paper) -> None:
    _text(holder, "caption", figure.title).paragraph_format.keep_with_next = True
    picture = io.BytesIO(content.pictures[figure.name])
    shape = _text(holder, "text", "").add_run().add_picture(picture, Cm(SIZES[figure.name][0]))
    shape._inline.attrib.update(dict.fromkeys(["distL", "distR"], "0"))
    shape._inline.docPr.set("descr", _legal(figure.title))


def _grid(holder: Any, rows: int, widths: list[float], padding: int) -> Any:
    """A table of fixed columns. `padding` is in twentieths of a point."""
    table = holder.add_table(rows, len(widths))
    table.autofit = False
    margins = _element("tblCellMar")
    margins.extend(
        _element(side, w=str(padding), type="dxa") for side in ("top", "left", "bottom", "right")
    )
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for row in table.rows:
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
    for column, width in zip(table.columns, widths, strict=True):
        for sized in (column, *column.cells):
            sized.width = Cm(width)
    return table


def _table(holder: Any, grid: Grid, width: float) -> None:
    table = _grid(holder, 1 + len(grid.rows), paper.column_widths(grid, width), 50)
    rules = _element("tblBorders")
    rules.extend(
        _element(at, val="single", sz="4", color=paper.RULE) for at in ("bottom", "insideH")
    )
    table._tbl.tblPr.insert_element_before(rules, "w:tblLayout", "w:tblCellMar", "w:tblLook")
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for i, (row, texts) in enumerate(zip(table.rows, [grid.heads, *grid.rows], strict=True)):
        for cell, text, numeric in zip(row.cells, texts, grid.numeric, strict=True):
            (line,) = cell.paragraphs
            line.style, line.text = "Cell" if i else "Head", _legal(text)
            line.paragraph_format.keep_with_next = True
            line.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else None


def _element(name: str, /, **attributes: str) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
