"""Workbooks for Excel: a sheet for each result, with numbers in full under display formats."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from tsbreaks.errors import TsbreaksError
from tsbreaks.extras import require
from tsbreaks.report.blocks import Cell, Figure, Paragraph, Part, Picture, Table, shown
from tsbreaks.report.grid import as_table, one_line
from tsbreaks.report.layout import parts_of, runs_of

EXTRA = ("openpyxl", "excel", "openpyxl")
# Excel's own limits.
_NAME_LENGTH, _CELL_LENGTH, _ROWS, _COLUMNS = 31, 32_767, 1_048_576, 16_384
_WIDEST = 40


def render(parts: Sequence[Part | Picture]) -> bytes:
    openpyxl = require(*EXTRA)
    from openpyxl.drawing.image import Image
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = ""
    for part in parts:
        if not isinstance(part, Picture) or not part.follows:
            sheet = book.create_sheet(_name(part.title, book.sheetnames))
            sheet.sheet_view.showGridLines = False
            _put(sheet, 1, 1, part.title).font = Font(bold=True)
        if isinstance(part, Picture):
            image = Image(io.BytesIO(part.encoded("png")))
            image.width, image.height = image.width // 2, image.height // 2
            sheet.add_image(image, f"A{sheet.max_row + 2}")
            continue
        row = 2
        for before, block in zip([None, *part.blocks], part.blocks, strict=False):
            if isinstance(block, Paragraph):
                row += not isinstance(before, Paragraph)
                text = f"{block.label}: {block.text}" if block.label else block.text
                for start in range(0, len(text), _CELL_LENGTH):
                    _put(sheet, row, 1, text[start : start + _CELL_LENGTH])
                    row += 1
            else:
                row = _table(sheet, as_table(block), row + 1)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _name(title: str, taken: list[str]) -> str:
    stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", one_line(title)).split()) or "Result"
    name, number = stem[:_NAME_LENGTH].rstrip(), 1
    while name.lower() in {*map(str.lower, taken), "history"}:
        number += 1
        name = f"{stem[: _NAME_LENGTH - len(str(number)) - 1]} {number}"
    return name


def _table(sheet: Any, table: Table, row: int) -> int:
    """Write it from this row on, and give the next free one."""
    from openpyxl.styles import Alignment, Border, Font, Side

    if row + len(table.rows) + 3 > _ROWS or len(table.headers) > _COLUMNS:
        raise TsbreaksError("This table is larger than a sheet of Excel. Save it as .csv.")
    thin = Side("thin")
    if table.title:
        _put(sheet, row, 1, table.title).font = Font(italic=True)
        row += 1
    if any(table.groups):
        for group, first, length in (run for run in runs_of(table) if run[0]):
            _put(sheet, row, first + 1, group).alignment = Alignment("center")
            sheet.merge_cells(None, row, first + 1, row, first + length)
        row += 1
    lines = [table.headers, *table.rows] if table.headers else table.rows
    for i, line in enumerate(lines):
        above = bool(table.headers) and (i < 2 or i - 1 in table.rules)
        below = bool(table.headers) and i == len(lines) - 1
        for j, value in enumerate(line):
            cell = _put(sheet, row + i, j + 1, value)
            cell.alignment = Alignment("left" if j < table.labels else "right")
            if above or below:
                cell.border = Border(top=thin if above else None, bottom=thin if below else None)
            size = sheet.column_dimensions[cell.column_letter]
            if table.headers or not j:
                size.width = max(size.width, min(len(shown(value)) + 2, _WIDEST))
    return row + len(lines)


def _put(sheet: Any, row: int, column: int, value: Cell) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, Figure) and math.isfinite(value.value):
        cell.value, cell.number_format = value.value, _format(value)
    elif text := one_line(shown(value)):
        # openpyxl would take a leading = for a formula, and #N/A for an error.
        cell.value, cell.data_type = text, "s"
        cell.quotePrefix = text.startswith(("=", "+", "-", "@"))
    return cell


def _format(figure: Figure) -> str:
    """What shows the number as it is printed, with its stars and brackets."""
    whole, fraction, _, _ = parts_of(figure.marked())
    decimals = re.match(r"\.?(\d*)", fraction)
    assert decimals is not None
    digits = "0" + ("." + "0" * len(decimals[1]) if decimals[1] else "")
    digits += "E+00" if "e" in fraction else "%" if "%" in fraction else ""
    if whole.startswith("<"):  # A p-value at its floor.
        digits = f'"{whole}{fraction}"'
    before, after = (
        f'"{text}"' if text else "" for text in (figure.before, figure.after.replace('"', ""))
    )
    return f"{before}{digits}{after};{before}-{digits}{after}" if before else digits + after
