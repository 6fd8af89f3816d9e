"""From text to rows of cells: finding the separator."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import looks_like_dates
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import Row, Sheet, quoted
from tsbreaks.reader.header import lacks_first
from tsbreaks.reader.numbers import is_value
from tsbreaks.reader.spaces import GAPS, SPACES, spaced_rows

_NONE = "\x01"
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", SPACES: "spaces", GAPS: "spaces"}


def splits(text: str, decimal: str | None) -> Iterator[Sheet]:
    """The likeliest way to part the text into cells, and then any other worth a try."""
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text, decimal)
    yield _split(text, separator)
    if separator in ("\t", GAPS):  # Some lines may have been typed with other spacing.
        yield _split(text, SPACES)


def _split(text: str, separator: str) -> Sheet:
    try:
        rows = _rows(text, separator, strict=True)
    except TsbreaksError as error:
        # Text after a closing quote is harmless; a quote that never closes swallows the data.
        if "expected after" not in str(error.__cause__):
            raise
        rows = _rows(text, separator)
    # R writes no heading over its row names. Without its quotes, that could be a decimal comma.
    in_quotes = bool(re.match(r'".*"\n"', text))
    if (
        (in_quotes or separator in ("\t", SPACES, GAPS))
        and len(rows) > 2
        and not rows[0].is_comment
    ):
        (_, names), *records = rows
        if not any(map(is_value, names)) and lacks_first(names, [row.cells for row in records]):
            names.insert(0, "")
    named = (f"Columns are separated by {_NAMES[separator]}.",) if separator in _NAMES else ()
    return Sheet(rows, separator, named)


def _rows(text: str, separator: str, strict: bool = False) -> list[Row]:
    if separator in (SPACES, GAPS):
        return spaced_rows(text, separator)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    rows, line = [], 1
    try:
        for record in reader:
            cells = list(map(str.strip, record))
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise TsbreaksError(
            f'Line {line} has a quotation mark (") that is never closed, or a cell too long to '
            "be data. Mend that line."
        ) from error
    return rows


def _trial(sample: str, separator: str) -> tuple[int, list[Row]]:
    """Score a separator by how much of the text it turns into numbers and dates."""
    try:
        rows = _rows(sample, separator)
    except TsbreaksError:
        return 0, []
    split_rows = (row for row in rows if len(row.cells) > 1 or separator == _NONE)
    return sum(len(c) + 1 for row in split_rows for c in row.cells if is_value(c)), rows


def _is_even(rows: list[Row]) -> bool:
    widths = {len(row.cells) for row in rows[:-1]}  # The sample may end within its last line.
    return len(widths) == 1 and widths != {1} and not any(map(is_value, rows[0].cells))


def _find_separator(text: str, decimal: str | None) -> str:
    sample = "\n".join(text[:50_000].split("\n")[:200])
    trials = {mark: _trial(sample, mark) for mark in "\t;,|" + SPACES if mark in sample}
    if GAPS in sample:
        trials = {GAPS: _trial(sample, GAPS), **trials}
    # Spaces also part the words of titles, so they must win clearly.
    best = max(trials, key=lambda m: trials[m][0] / (1.5 if " " in m else 1), default=_NONE)
    if " " in best:  # A mark that parts every line alike, and the header too, is no decimal one.
        even = (m for m in "\t;," if m in trials and trials[m][0] and _is_even(trials[m][1]))
        best = next(even, best)
    score, rows = trials.get(best, (0, []))
    if not score:
        return next((mark for mark in "\t;," if mark in sample), _NONE)
    if _trial(sample, _NONE)[0] < score or re.search(r'(?m)^"[^"]*" +\S', sample):
        return best
    # Each line is also one value ("1,5", "1 250"), so the header or the dates must decide.
    body = [row for row in rows if all(map(is_value, filter(None, row.cells)))]
    if not body or (best == "," and decimal == ","):
        return _NONE
    firsts = [row.cells[0] for row in body]
    steps = {int(b) - int(a) for a, b in pairwise(firsts) if a.isdecimal() and b.isdecimal()}
    if len(steps) <= 1 and 0 not in steps and looks_like_dates(firsts):
        return best
    if " " in best and steps == {1} and firsts[0] in ("0", "1") and len(firsts) > 3:  # Row numbers.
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
