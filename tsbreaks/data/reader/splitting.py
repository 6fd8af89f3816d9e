"""From text to rows of cells: finding the separator."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import date_kind, looks_like_dates
from tsbreaks.data.reader.cells import Row, quoted
from tsbreaks.data.reader.numbers import is_number
from tsbreaks.errors import TsbreaksError

_SPACES, _GAPS, _NONE = " ", "  ", "\x01"
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", _SPACES: "spaces", _GAPS: "spaces"}


def split(text: str, decimal: str | None, notes: list[str]) -> tuple[list[Row], str]:
    """Give the rows that are not empty, and the separator."""
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text, decimal)
    if separator in _NAMES:
        notes.append(f"Columns are separated by {_NAMES[separator]}.")
    try:
        rows = list(_rows(text, separator, strict=True))
    except TsbreaksError as error:
        # Text after a closing quote is harmless; a quote that never closes swallows the data.
        if "expected after" not in str(error.__cause__):
            raise
        rows = list(_rows(text, separator))
    if separator in (_SPACES, _GAPS):
        _check_aligned(rows)
        # A header may be written as a comment: "# date price".
        for row in rows[:100]:
            if row.cells[0] == "#" and len(row.cells) > 1:
                row.cells[:2] = ["# " + row.cells[1]]
    return rows, separator


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    if separator == _GAPS:
        text, separator = re.sub(r"(?<=\S) {2,}(?=\S)", "\t", text), "\t"
    elif separator == _SPACES:
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for record in reader:
            cells = list(map(str.strip, record))
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise TsbreaksError(
            f'Line {line} has a quotation mark (") that is never closed, or a cell too long to '
            "be data. Mend that line."
        ) from error


def _is_value(cell: str) -> bool:
    return is_number(cell) or date_kind(cell) is not None


def _trial(sample: str, separator: str) -> tuple[int, list[Row]]:
    """Score a separator by how much of the text it turns into numbers and dates."""
    try:
        rows = list(_rows(sample, separator))
    except TsbreaksError:
        return 0, []
    split_rows = (row for row in rows if len(row.cells) > 1 or separator == _NONE)
    return sum(len(c) + 1 for row in split_rows for c in row.cells if _is_value(c)), rows


def _find_separator(text: str, decimal: str | None) -> str:
    sample = "\n".join(text[:50_000].split("\n")[:200])
    trials = {mark: _trial(sample, mark) for mark in "\t;,|" + _SPACES if mark in sample}
    if _GAPS in sample:
        trials = {_GAPS: _trial(sample, _GAPS), **trials}
    # Spaces also part the words of titles, so they must win clearly.
    best = max(trials, key=lambda m: trials[m][0] / (1.5 if " " in m else 1), default=_NONE)
    score, rows = trials.get(best, (0, []))
    if not score:
        return next((mark for mark in "\t;," if mark in sample), _NONE)
    if _trial(sample, _NONE)[0] < score:
        return best
    # Each line is also one value ("1,5", "1 250"), so the header or the dates must decide.
    body = [row for row in rows if all(map(_is_value, filter(None, row.cells)))]
    if not body or (best == "," and decimal == ","):
        return _NONE
    firsts = [row.cells[0] for row in body]
    steps = {int(b) - int(a) for a, b in pairwise(firsts) if a.isdecimal() and b.isdecimal()}
    if len(steps) <= 1 and 0 not in steps and looks_like_dates(firsts):
        return best
    widths = {len(row.cells) for row in body}
    above = [row for row in rows if row.line < body[0].line]
    if above or len(widths) > 1 or best != ",":
        return best if above and len(above[-1].cells) == max(widths) else _NONE
    if decimal is None:
        raise TsbreaksError(
            f"Line {body[0].line}: {quoted(','.join(body[0].cells))} may be one number or two. "
            + say("Pass {} for one, or {} for two.", Option("decimal", ","), Option("decimal", "."))
        )
    return best


def _check_aligned(rows: list[Row]) -> None:
    """Refuse short rows: with spaces between cells, nothing shows which cell is empty."""
    body = [row for row in rows if all(map(_is_value, row.cells))]
    width = max((len(row.cells) for row in body), default=0)
    for row in body:
        if 1 < len(row.cells) < width:
            raise TsbreaksError(
                f"Line {row.line} has {len(row.cells)} values where others have {width}, and "
                "spaces do not show which is missing. Write NA in its place."
            )
