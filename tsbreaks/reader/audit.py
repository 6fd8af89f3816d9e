"""The closing check. A reading that fails it is tried another way or refused, never returned.

Every line that looks like data is accounted for; every row has the same cells, one value each; no
dates are left unread; and within each group, no date repeats.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from tsbreaks.advice import Option
from tsbreaks.data.groups import group_codes, identifying_columns
from tsbreaks.data.spellings import date_kind, plain
from tsbreaks.data.time_columns import date_role, is_time_like
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import (
    Column,
    Misfit,
    Row,
    Sheet,
    Table,
    another_table,
    quoted,
    spread,
    wrong_width,
)
from tsbreaks.reader.layout import SUMMARY, bad_date, numbers_rows, too_wide
from tsbreaks.reader.numbers import is_missing, is_number, is_value

_ANY_SEPARATOR = re.compile(r'[\s;|,"]+')
_YEAR = re.compile(r"(?<!\d)(?:1[5-9]|2[01])\d\d(?!\d)|\d+[-/.]\d+[-/.]\d+")
# Two cells that may be one number, parted at its decimal comma or between its thousands.
_HALVES = {
    ",": re.compile(r"[^\w,]*\d[\d.]*,\d+%?|[^\w,]*\d{1,3},\d{3}\.\d+"),
    " ": re.compile(r"[^\w,]*\d{1,3},\d{3}([.,]\d+)?"),
}


def check_rows(sheet: Sheet, table: Table, dates_wanted: bool) -> None:
    """Check a table against the rows that it came from."""
    columns = [*table.columns, *filter(None, [table.dates])]
    used = set().union(*{id(column.lines): column.lines for column in columns}.values())
    body = [row for row in sheet.rows if row.line in used]
    shapes = {_shape(row) for row in spread(body, 50)}
    kinds = set(map(date_kind, spread(table.dates.cells, 50))) if table.dates else set()
    heading = table.header.line if table.header else 0
    noted = {heading, *(row.line for row in table.unused)}
    left_out = [row for row in sheet.rows if row.line not in used and row.line not in noted]
    for row in left_out:
        if _looks_like_data(row, shapes, kinds, above=row.line < body[0].line):
            raise Misfit(
                f"Line {row.line}, {quoted(row.text())}, looks like data but is not laid out as "
                f"line {body[0].line} is. Mend it, or remove it."
            )
    if len(dated := list(filter(_is_observation, left_out))) > 2:
        raise another_table(max(dated[0], body[0]))
    if sheet.spaced and table.rectangular:
        width = Counter(len(row.cells) for row in body).most_common()
        most = max(n for n, count in width if count == width[0][1])
        for row in body if len(width) > 1 else []:
            if len(row.cells) not in (1, most):
                raise wrong_width(row, most)
    if table.header and table.keys is None and sheet.separator[:1] in _HALVES:
        _check_whole_numbers(sheet, heading, body)
    usual = len(body[len(body) // 2].cells)
    for row in (row for row in body if len(row.cells) < usual):
        pieces = " ".join(row.cells).split()
        if any(map(_is_several, row.cells)) or (
            len(pieces) == usual and all(map(is_value, pieces))
        ):
            raise Misfit(
                f"Line {row.line}, {quoted(row.text())}, has several values in one cell. Part them "
                f"as in line {body[len(body) // 2].line}."
            )
    if table.dates is None and dates_wanted and len(table.columns) > 1:
        years = [int(cell) for cell in body[0].cells if re.fullmatch(r"(19|20)\d\d", cell)]
        if len(set(years)) < len(years) and 2 * (np.diff(years) == 1).sum() > len(years) > 3:
            raise TsbreaksError(
                f"Line {body[0].line} has years across, and repeats them. Give each variable rows "
                "of its own, or a file of its own."
            )
        for column in filter(_holds_dates, table.columns):
            cells = zip(column.lines, column.cells, strict=True)
            line, cell = next((pair for pair in cells if not date_kind(pair[1])), (0, ""))
            raise bad_date(Row(line or column.lines[0], [cell or column.cells[0]]), 0)


def _check_whole_numbers(sheet: Sheet, heading: int, body: list[Row]) -> None:
    """Refuse rows that are longer than their header, if numbers cut in two would explain it."""
    header = next(row for row in sheet.rows if row.line == heading)
    width = len(header.cells)
    long = [row for row in body if len(row.cells) > width and any(row.cells[width:])]
    if not long or width < 2 or numbers_rows([row.cells[0] for row in body]):
        return
    halves = _HALVES[sheet.separator[0]]

    def is_cut(row: Row) -> bool:
        date = next((j for j, cell in enumerate(row.cells) if date_kind(cell)), -1)
        pairs = (row.cells[j : j + 2] for j in range(len(row.cells) - 1) if date not in (j, j + 1))
        return any(halves.fullmatch(",".join(pair)) for pair in pairs)

    if all(map(is_cut, spread(long))):
        raise too_wide(long[0], width)


def _pieces(row: Row) -> list[str]:
    return [piece for piece in _ANY_SEPARATOR.split(" ".join(row.cells)[:2000]) if piece]


def _shape(row: Row) -> tuple[str, ...]:
    """A row as its values and its runs of words, whatever parts them."""
    runs = groupby(_pieces(row), lambda piece: is_value(piece) or is_missing(piece))
    return tuple(
        kind for value, run in runs for kind in (["value" for _ in run] if value else ["words"])
    )


def _looks_like_data(
    row: Row, shapes: set[tuple[str, ...]], kinds: set[str | None], above: bool
) -> bool:
    pieces = _pieces(row)
    if row.is_comment or SUMMARY.match(plain(row.text()[:100])) or not any(map(is_number, pieces)):
        return False
    # A title or a footnote may give a day, or the span of the data.
    spans = all(map(date_kind, filter(is_number, pieces))) and (
        above or any(map(is_missing, pieces))
    )
    if spans or date_kind(row.text()) or (not row.cells[0] and above):
        return False
    shape = _shape(row)
    if shape in shapes and shape.count("value") > max(1, shape.count("words")):
        return not above or shape[0] == "value"
    for length in (1, 2, 3):
        rest = pieces[length:]
        if date_kind(" ".join(pieces[:length])) in kinds - {None} and any(map(is_number, rest)):
            return 3 * sum(is_number(p) or is_missing(p) for p in rest) >= 2 * len(rest)
    return False


def _is_observation(row: Row) -> bool:
    """Whether a row is a date and numbers, though perhaps not those of the table that was read."""
    cells = [cell for cell in row.cells if not is_missing(cell)]
    return len(cells) > 1 and date_kind(cells[0]) is not None and all(map(is_number, cells[1:]))


def _is_several(cell: str) -> bool:
    pieces = cell.split()
    return len(pieces) > 1 and not is_value(cell) and all(map(is_value, pieces))


def _holds_dates(column: Column) -> bool:
    """Whether a column of a table that was read without dates has them after all."""
    cells = [cell for cell in spread(column.cells) if not is_missing(cell)]
    worded = [cell for cell in cells if re.search(r"\d", cell) and not is_number(cell)]
    if not cells or (worded and all(map(date_kind, cells))):  # The latter only stamp the data.
        return False
    if date_role(column.name) in ("date", "year"):
        # Day numbers, or years that a spreadsheet has formatted as amounts: 1,871 or 1.871E+03.
        serial = all(re.fullmatch(r"\d{5,}(\.\d+)?", cell) for cell in cells)
        dressed = all(re.fullmatch(r"[12]\D\d{3}(E\+0?3)?", cell, re.I) for cell in cells[:9])
        if (serial or dressed or worded) and not all(map(date_kind, cells)):
            return True
    if (
        is_time_like(column.name)
        and len(cells) > 3
        and all(re.fullmatch(r"\d+(\.\d+)?", c) for c in cells)
    ):
        return bool((np.diff(np.array(cells, dtype=float)) < 0).all())  # The newest comes first.
    distinct = len(set(cells)) > 1
    return distinct and sum(bool(_YEAR.search(cell)) for cell in worded) > 0.8 * len(cells)


def check_dates(frame: pd.DataFrame, lines: Sequence[int], by: list[str]) -> list[str]:
    """The columns that tell the rows of a date apart, besides ``by``. Rows are in file order."""
    if not frame.index.has_duplicates:
        return []
    codes = pd.Index(group_codes(frame, by, frame.index))
    if by and not codes.has_duplicates:
        return []
    if groups := identifying_columns(frame, frame.index, by):
        return groups
    # The fault is in a row that repeats another's labels too, if any does.
    alike = pd.Index(group_codes(frame, list(frame.select_dtypes(exclude="number")), codes))
    codes = alike if alike.has_duplicates else codes
    second = int(codes.duplicated().argmax())
    first = int((codes == codes[second]).argmax())
    raise Misfit(
        "Line {} repeats the date {} of line {}, and no columns tell such rows apart. Keep one row "
        "for each date, name the columns that together give the date with {}, or pass {}.",
        lines[second],
        str(frame.index[second]),
        lines[first],
        Option("time"),
        Option("time", False),
    )
