"""Workbooks: .xlsx through openpyxl, and .xls, .xlsb and .ods through calamine."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tsbreaks.extras import require
from tsbreaks.reader.cells import Row, Sheet, cell_of, check_cells

# Each sheet is read when it is called for. One that is not listed by default is hidden.
Sheets = dict[str, Callable[[], Sheet]]


def xlsx(content: bytes, hidden: bool) -> Sheets:
    openpyxl = require("openpyxl", "excel")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def read(page: Any) -> Sheet:
        page.reset_dimensions()  # some programs record a wrong size
        return _sheet(page.iter_rows(values_only=True))

    pages = (page for page in book.worksheets if hidden or page.sheet_state == "visible")
    return {page.title: partial(read, page) for page in pages}


def other_workbook(content: bytes, hidden: bool) -> Sheets:
    calamine = require("python_calamine", "excel")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(name: str) -> Sheet:
        page = book.get_sheet_by_name(name)
        check_cells((page.total_height + 1) * (page.total_width + 1), stored=True)
        return _sheet(page.to_python(skip_empty_area=False))

    return {
        page.name: partial(read, page.name)
        for page in book.sheets_metadata
        if page.typ == calamine.SheetTypeEnum.WorkSheet
        and (hidden or page.visible == calamine.SheetVisibleEnum.Visible)
    }


def _sheet(lines: Iterable[Iterable[object]]) -> Sheet:
    rows, count = [], 0
    for line, values in enumerate(lines, 1):
        cells = list(map(cell_of, values))
        count += len(cells) + 1
        check_cells(count)
        if any(cells):
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    check_cells(width * len(rows))
    return Sheet([Row(line, cells + [""] * (width - len(cells))) for line, cells in rows])
