"""Which of the rows above the data names the columns."""

from __future__ import annotations

import re

from tsbreaks.data.spellings import date_kind, plain
from tsbreaks.data.time_columns import date_role, is_time_like
from tsbreaks.reader.cells import TOP, Column, Row, spread
from tsbreaks.reader.numbers import is_missing, is_number

# What a line about the data starts with.
_METADATA = re.compile(
    r"(sources?|fontes?|quelle|fuente|units?|unidade|einheit|notes?|notas?|currency|frequency|scale"
    r"|multiplier|copyright|(last )?(updated?|modified)|released?|created|generated|downloaded"
    r"|exported|retrieved|extracted|author|contact|licen[cs]e|url|version|transform)\b|.*:$"
)
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|(in )?[^a-z]*([%$€£]|= ?100)[^a-z]*|(in )?([a-z]{0,2}\$|usd|eur|gbp|percent"
    r"|(thousand|million|billion)s?)( .*)?"
)
_LAST_COMMENTS = 3


def find_header(above: list[Row], body: list[Row], position: int, spaced: bool) -> Row | None:
    """Pick the row that best names the columns. ``position`` is that of the dates, or -1."""
    used = {j for row in spread(body) for j, cell in enumerate(row.cells) if cell} - {position}
    width = max(len(row.cells) for row in spread(body))

    def names(row: Row) -> list[str]:
        return [row.at(j) for j in used if row.at(j)]

    def dated(row: Row) -> bool:
        return position >= 0 and bool(date_role(row.at(position))) and len(names(row)) == len(used)

    def rank(row: Row) -> tuple[bool, bool, bool, int]:
        words = {name for name in names(row) if not is_number(name)}
        named = not all(_UNIT.fullmatch(plain(word[:100])) for word in words)
        # The UK statistics office gives no header, but a code for each series.
        return row.cells[0] == "CDID", dated(row), named, len(words)

    def may_head(row: Row) -> bool:
        if dated(row):
            return not spaced or len(row.cells) <= width
        # Spaces part a sentence into as many cells as it has words.
        if spaced and (len(row.cells) > width or (len(row.cells) < width and row is not above[-1])):
            return False
        first = plain(row.cells[0][:100]) if position == 0 or width == 1 else ""
        return not (_METADATA.match(first) and (width > 1 or ":" in first))

    candidates = [row for row in above[-TOP:] if not row.is_comment and may_head(row)]
    if not any(any(rank(row)) for row in candidates):
        comments = [_uncommented(row) for row in above[-_LAST_COMMENTS:] if row.is_comment]
        candidates += [
            row for row in comments if _is_header(row, width, position) and may_head(row)
        ]
    best = max(map(rank, candidates), default=None)
    if best and any(best):
        *earlier, chosen = [row for row in candidates if rank(row) == best]
        # Of several rows with nothing over the dates, the later ones describe the first.
        while earlier and position >= 0 and not (chosen.at(position) or earlier[-1].at(position)):
            if earlier[-1].line < chosen.line - 1:
                break
            chosen = earlier.pop()
        return chosen
    last = above[-1] if above and above[-1] in candidates else Row(0, [""])
    # Headings may be numbers, such as maturities, if a word stands over the dates.
    word = last.at(position) if position >= 0 and len(last.cells) > 1 else ""
    return last if word.replace(" ", "").isalpha() and not is_missing(word) else None


def lacks_first(names: list[str], records: list[list[str]]) -> bool:
    """Whether a header has nothing over the first column, as R has none over its row names."""
    if any(len(cells) != len(names) + 1 for cells in records):
        return False
    firsts = [cells[0] for cells in records]
    pairs = zip(names, records[0], strict=False)
    # The heading of dates that were made from several columns joins theirs, as in "year + month".
    heads_dates = (is_time_like(name.partition(" + ")[0]) and date_kind(c) for name, c in pairs)
    if any(heads_dates) or not names[-1]:
        return False
    numbered = all(map(str.isdecimal, firsts)) and len(firsts[0]) < 4
    return len(set(firsts)) == len(firsts) and (numbered or not date_role(names[0]))


def _uncommented(row: Row) -> Row:
    return Row(row.line, [row.cells[0].lstrip("#/% "), *row.cells[1:]])


def _is_header(comment: Row, width: int, position: int) -> bool:
    """Whether a comment has a name for most columns, and none of a sentence's punctuation."""
    names = [cell for cell in comment.cells if cell]
    if len(comment.cells) != width or 2 * len(names) <= width:
        return False
    if position >= 0 and comment.at(position) and not is_time_like(comment.at(position)):
        return False
    prose = any(re.search(r"[:,;.]$|: ", name) for name in names)
    return not prose and (width > 1 or " " not in names[0])


def label_columns(columns: list[Column], titles: list[Row], position: int) -> None:
    """Describe columns from the title lines, where the header does not."""
    for row in titles:
        if row.cells[0] == "Title" and position == 0 and len(row.cells) == len(columns) + 1:
            for column, title in zip(columns, row.cells[1:], strict=True):
                column.label = title
            return
    if titles and len(columns) == 1 and not columns[0].name:
        columns[0].label = titles[-1].text()
