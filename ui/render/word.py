"""Tables as a Word document. python-docx is slow to import, so that waits until one is made."""

from collections.abc import Iterable
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

from ui.blocks.table import Table
from ui.escaping import in_document
from ui.render.paper import WIDTH, PaperColumn, for_paper, widths

_TEXT_CM, _MARGIN_CM = 16.6, 2.2


def _add(parent: Any, tag: str, **values: str) -> Any:
    """For the few settings that python-docx has no name for."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    parent.append(element := OxmlElement(f"w:{tag}", {qn(f"w:{k}"): v for k, v in values.items()}))
    return element


def _panel(document: Any, panel: list[PaperColumn]) -> None:
    """With rules above and beneath the headings and at the foot, as journals print them."""
    from docx.enum.table import WD_TABLE_ALIGNMENT
    from docx.shared import Cm

    table = document.add_table(0, len(panel))
    table.alignment, table.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    for column, width in zip(table.columns, widths(panel), strict=True):
        column.width = Cm(_TEXT_CM * (width + 2) / WIDTH)
    rows = [tuple((c.heading, "") for c in panel), *zip(*(c.cells for c in panel), strict=True)]
    styles = [document.styles["Table Text" if c.is_text else "Table Number"] for c in panel]
    for place, lines in enumerate(rows):
        row, last = table.add_row(), place == len(rows) - 1
        settings = row._tr.get_or_add_trPr()  # noqa: SLF001
        _add(settings, "cantSplit")
        if place == 0:
            _add(settings, "tblHeader")
        for cell, texts, style in zip(row.cells, lines, styles, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style.style_id  # noqa: SLF001
            paragraph.add_run("\n".join(map(in_document, filter(None, texts))))
            if place == 0 or last:
                paragraph.paragraph_format.keep_with_next = True
                borders = _add(cell._tc.get_or_add_tcPr(), "tcBorders")  # noqa: SLF001
                for side in ("top", "bottom") if place == 0 else ("bottom",):
                    _add(borders, side, val="single", sz="8" if side == "top" or last else "4")


def _blank_document() -> Any:
    from docx import Document
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Cm, Pt, RGBColor

    document = Document()
    about, page, styles = document.core_properties, document.sections[0], document.styles
    about.author, about.comments = "", ""
    about.created = about.modified = datetime.now(UTC)
    page.left_margin = page.right_margin = Cm(_MARGIN_CM)
    styles["Normal"].font.name = "Times New Roman"
    sizes = {"Caption": (11, 6), "Table Text": (10, 2), "Table Number": (10, 2), "Notes": (9, 6)}
    for name, (size, space) in sizes.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, form = styles["Normal"], style.paragraph_format
        style.font.size, style.font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        form.space_before, form.space_after, form.line_spacing = Pt(space), Pt(space), 1
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Caption"].paragraph_format.keep_with_next = True
    return document


def to_docx(tables: Iterable[Table]) -> bytes:
    """A page for each table."""
    document, file = _blank_document(), BytesIO()
    for number, table in enumerate(map(for_paper, tables), 1):
        caption = document.add_paragraph(f"Table {number}. {in_document(table.caption)}", "Caption")
        caption.paragraph_format.page_break_before = number > 1
        for place, panel in enumerate(table.panels):
            if place:  # without a paragraph between them, Word would join the two
                between = document.add_paragraph(f"Table {number}, continued", "Notes")
                between.paragraph_format.keep_with_next = True
            _panel(document, panel)
        notes = document.add_paragraph(style="Notes")
        if table.notes:
            notes.add_run("Notes: ").italic = True
            notes.add_run(in_document(table.notes))
    document.save(file)
    return file.getvalue()
