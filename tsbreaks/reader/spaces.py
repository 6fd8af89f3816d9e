"""Text whose cells are parted by spaces, where only a cell's place can show which are empty."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

from tsbreaks.reader.cells import Row, spread
from tsbreaks.reader.numbers import is_missing, is_value

SPACES, GAPS = " ", "  "
_CELL = {
    SPACES: re.compile(r'"[^"]*"(?!\S)|-?\d+\.\d+(?=-\d+\.\d)|\S+'),
    GAPS: re.compile(r"\S+(?: \S+)*"),
}
# A cell that fills its width touches its neighbour: 67*****, or -999.9-999.9.
_TOUCHING = re.compile(r"\*+|-?\d+\.\d+|-?\d+")
Span = tuple[int, int]


def spaced_rows(text: str, separator: str) -> list[Row]:
    """The rows. One with too few cells gets them by their places, if the columns are aligned."""
    lines, cell = text.expandtabs().split("\n"), _CELL[separator]
    if separator == SPACES and not re.search(r'"|\.\d+-\d+\.', text):
        rows = [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    else:
        rows = [Row(n, list(map(_bare, cell.findall(line)))) for n, line in enumerate(lines, 1)]
    rows = [row for row in rows if row.cells]
    records = [row for row in spread(rows, 400) if is_record(row)]
    counts = Counter(len(row.cells) for row in records)
    width = max((n for n, count in counts.items() if 4 * count >= len(records)), default=0)
    full = [lines[row.line - 1] for row in records if len(row.cells) == width]
    # With single spaces throughout, cells line up only by chance.
    spans = _spans(full, cell) if re.search(r"  +\S|\t", text) else None
    for row in rows:
        line, mark = lines[row.line - 1], ""
        if row.is_comment:  # A header may be written as one: "# date price".
            mark = "//" if row.cells[0].startswith("//") else row.cells[0][0]
            line = line.replace(mark, " " * len(mark), 1)
            row.cells[:] = list(map(_bare, cell.findall(line))) or [""]
        if len(row.cells) == 1 and len(line.split()) == width:  # It has single spaces for gaps.
            row.cells[:] = line.split()
        if spans and len(row.cells) < width:
            placed = (_by_place(line, pattern, spans) for pattern in (cell, _CELL[SPACES]))
            row.cells[:] = next(filter(None, placed), row.cells)
        if len(row.cells) == 1 and len(row.cells[0].split()) == width - 1:
            row.cells[:] = row.cells[0].split()  # A header with nothing over the row names.
        if mark:
            row.cells[:1] = [f"{mark} {row.at(0)}".strip()]
    remarked = (row for row in rows if len(row.cells) == width + 1 and not is_value(row.cells[-1]))
    if width > 2 and any(is_record(row) and is_value(row.cells[0]) for row in remarked):
        for row in (row for row in rows if len(row.cells) == width):
            row.cells.append("")  # Some rows end in a remark, such as "Provisional".
    return rows


def is_record(row: Row) -> bool:
    """Whether most of a row's cells are values, rather than words."""
    values = sum(is_value(cell) or is_missing(cell) for cell in row.cells)
    return len(row.cells) > 1 and 2 * values > len(row.cells) and not row.is_comment


def _bare(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _spans(lines: list[str], cell: re.Pattern[str]) -> list[Span] | None:
    """Where each column starts and ends, if no two overlap."""
    columns = zip(*([match.span() for match in cell.finditer(line)] for line in lines), strict=True)
    spans = [(min(a for a, _ in column), max(b for _, b in column)) for column in columns]
    return spans if all(left[1] <= right[0] for left, right in pairwise(spans)) else None


def _by_place(line: str, cell: re.Pattern[str], spans: list[Span]) -> list[str] | None:
    """Each column's cell; None unless every piece of the line lies in a column of its own."""
    cells = [""] * len(spans)
    for match in cell.finditer(line):
        pieces = [match]
        if not is_value(match[0]) or "**" in match[0]:
            parts = list(_TOUCHING.finditer(line, *match.span()))
            pieces = parts if "".join(part[0] for part in parts) == match[0] else pieces
        for piece in pieces:
            start, end = piece.span()
            under = [j for j, (a, b) in enumerate(spans) if a < end and start < b]
            if not piece[0].strip("*"):  # Fillers reach into the space before the next column.
                under = [j for j in under if spans[j][1] <= end + 1] or under
            elif len(under) != 1:
                return None
            for j in under:
                if cells[j].strip("*") or (cells[j] and piece[0].strip("*")):
                    return None
                cells[j] = _bare(piece[0]) if piece[0].strip("*") else "***"
    return cells
