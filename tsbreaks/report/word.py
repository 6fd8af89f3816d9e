"""Documents for Word: editable tables with a journal's three rules, by python-docx."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from tsbreaks.extras import require
from tsbreaks.report.blocks import Cell, Figure, Paragraph, Part, Picture, Table
from tsbreaks.report.grid import as_table, one_line
from tsbreaks.report.layout import LABEL_WIDTH, column_widths, panels, parts_of, runs_of, width_of

EXTRA = ("docx", "word", "python-docx")
# In points: the type, that of notes, a digit's width, the gap between columns, and the margins.
_TYPE, _NOTES, _DIGIT, _GAP, _MARGIN = 9, 8, 4.6, 8, 64
# A table of up to this many rows stays on one page.
_UNBROKEN = 30


def render(parts: Sequence[Part | Picture]) -> bytes:
    docx = require(*EXTRA)
    from docx.shared import Pt, RGBColor

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.left_margin = page.right_margin = Pt(_MARGIN)
    room = page.page_width.pt - 2 * _MARGIN
    body, caption = document.styles["Normal"], document.styles["Caption"]
    body.font.name, body.font.size = "Times New Roman", Pt(_TYPE)
    body.paragraph_format.space_after, body.paragraph_format.line_spacing = Pt(0), 1
    caption.font.size, caption.font.color.rgb = Pt(_TYPE + 1), RGBColor(0, 0, 0)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(14), Pt(4)
    for part in parts:
        document.add_paragraph(
            one_line(part.title), "Caption"
        ).paragraph_format.keep_with_next = True
        if isinstance(part, Picture):
            document.add_picture(io.BytesIO(part.encoded("png")), Pt(room - _GAP))
            continue
        for block in part.blocks:
            if isinstance(block, Paragraph):
                _note(document, block)
                continue
            for panel in panels(as_table(block), lambda table: sum(_widths(table)) <= room):
                _table(document, panel, room)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _note(document: Any, block: Paragraph) -> None:
    from docx.shared import Pt

    paragraph = document.add_paragraph()
    if block.label:
        paragraph.add_run(f"{one_line(block.label)}: ").italic = True
    paragraph.add_run(one_line(block.text))
    for run in paragraph.runs:
        run.font.size = Pt(_NOTES)


def _widths(table: Table) -> list[float]:
    """The least that each column needs. Text may wrap."""
    return [min(width, LABEL_WIDTH) * _DIGIT + _GAP + 4 for width in column_widths(table)]


def _table(document: Any, table: Table, room: float) -> None:
    from docx.shared import Pt

    least, wanted = _widths(table), column_widths(table)
    needs = [max(width - LABEL_WIDTH, 0) for width in wanted]
    shares = needs if any(needs) else [1.0] * len(least) if table.headers else [0.0, 1.0]
    widths = [w + (room - sum(least)) * s / sum(shares) for w, s in zip(least, shares, strict=True)]
    if table.title:
        title = document.add_paragraph()
        title.add_run(one_line(table.title)).italic = True
        title.paragraph_format.keep_with_next = True
    grid = document.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)

    if any(table.groups):
        cells = _header_row(grid)
        for group, first, length in runs_of(table):
            merged = cells[first].merge(cells[first + length - 1]) if length > 1 else cells[first]
            _write(merged, group, centred=True)
            _rule([merged], top=8, **({"bottom": 4} if group else {}))
    if table.headers:
        cells = _header_row(grid)
        for j, (cell, header) in enumerate(zip(cells, table.headers, strict=True)):
            _write(cell, header, centred=j >= table.labels)
        _rule(cells, **({} if any(table.groups) else {"top": 8}), bottom=4)
    stops = [_decimal_stop([row[j] for row in table.rows], width) for j, width in enumerate(widths)]
    for i, row in enumerate(table.rows):
        cells = grid.add_row().cells
        for j, (cell, value) in enumerate(zip(cells, row, strict=True)):
            _write(cell, value, centred=j >= table.labels, stop=stops[j])
        rules = {"top": 4} if i in table.rules else {}
        _rule(
            cells, **rules, **({"bottom": 8} if table.headers and i == len(table.rows) - 1 else {})
        )
    if len(table.rows) <= _UNBROKEN:
        for cell in (cell for row in list(grid.rows)[:-1] for cell in row.cells):
            cell.paragraphs[0].paragraph_format.keep_with_next = True
    document.add_paragraph().paragraph_format.line_spacing = Pt(5)


def _decimal_stop(column: list[Cell], width: float) -> float:
    """Where the decimal points go, in points from the cell's margin, to centre the numbers."""
    numbers = [parts_of(cell) for cell in column if isinstance(cell, Figure)]
    before = max((width_of(parts.whole) + 0.6 for parts in numbers), default=0)
    after = max((width_of("".join(parts[1:])) for parts in numbers), default=0)
    return (width - _GAP + (before - after) * _DIGIT) / 2


def _header_row(grid: Any) -> Any:
    """The cells of a row that is repeated on each page."""
    from docx.oxml import OxmlElement

    row = grid.add_row()
    row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    return row.cells


def _write(cell: Any, value: Cell, centred: bool, stop: float = 0.0) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
    from docx.shared import Pt

    paragraph = cell.paragraphs[0]
    paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(1)
    if not isinstance(value, Figure):
        paragraph.add_run(one_line(value))
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if centred else WD_ALIGN_PARAGRAPH.LEFT
        return
    whole, fraction, stars, rest = parts_of(value)
    if centred:  # In a cell, a number goes to a decimal stop without a tab character.
        paragraph.paragraph_format.tab_stops.add_tab_stop(Pt(stop), WD_TAB_ALIGNMENT.DECIMAL)
    paragraph.add_run((whole + fraction).replace("-", "−"))
    if stars:
        paragraph.add_run(stars).font.superscript = True
    paragraph.add_run(one_line(rest))


def _rule(cells: Sequence[Any], **sides: int) -> None:
    """Borders, in eighths of a point. python-docx has no call for them."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    for cell in cells if sides else ():
        borders = OxmlElement("w:tcBorders")
        for side, size in sides.items():
            looks = {qn("w:val"): "single", qn("w:sz"): str(size), qn("w:color"): "000000"}
            borders.append(OxmlElement(f"w:{side}", looks))
        cell._tc.get_or_add_tcPr().append(borders)
