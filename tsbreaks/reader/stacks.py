"""Tables that stand one below another.

Titles and headings part the data into blocks. A block continues the table above it, as the pages
of a report do, unless it gives the same dates again, or has another frequency or other headings.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from tsbreaks.advice import Option
from tsbreaks.data.spellings import date_kind
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.reader.across import dates_across, is_row_of_dates
from tsbreaks.reader.cells import TOP, Row, Sheet, quoted, retitled
from tsbreaks.reader.numbers import is_missing, is_number, is_value
from tsbreaks.reader.spaces import is_record


@dataclass
class Block:
    """Rows of data, with the titles and the header above them."""

    above: list[Row] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)
    header: Row | None = None
    title: str = ""

    @property
    def rows(self) -> list[Row]:
        return self.above + self.body

    def headings(self) -> list[str]:
        return list(filter(None, self.header.cells)) if self.header else []


def tables_below(sheet: Sheet) -> list[Block]:
    """The sheet's tables from top to bottom, each with a header if one stands anywhere above it."""
    top = dates_across(sheet.rows[:TOP])
    wide = None if top is None else sheet.rows[top]
    tables: list[Block] = []
    seen: set[tuple[str, ...]] = set()
    leading: list[Row] = []
    for block in _blocks(sheet, wide):
        keys = _keys(block, wide is not None)
        if not tables and not (block.header if wide else len(keys) > 1):  # Figures in the titles.
            leading += block.rows
        elif not tables or not _continues(tables[-1], block, keys, seen, wide is not None):
            if tables and not block.header and tables[-1].header:
                block.header = tables[-1].header
                block.above.append(block.header)
            tables.append(block)
            seen = keys
        else:
            seen |= keys
    if tables:
        tables[0].above[:0] = leading
    _give_titles(tables, " " if sheet.spaced else ", ")
    return tables


def _blocks(sheet: Sheet, wide: Row | None) -> list[Block]:
    blocks = [Block()]
    across = [j for j, cell in enumerate(wide.cells) if date_kind(cell)] if wide else []
    for row in sheet.rows:
        if wide:
            heads = row is wide or (row.line > wide.line and is_row_of_dates(row, wide))
            data = any(is_number(c) or is_missing(c) for c in filter(None, map(row.at, across)))
            data = data and not heads and row.line > wide.line
        else:
            data = any(map(is_value, row.cells)) and (is_record(row) or not sheet.spaced)
            data = data and not date_role(row.cells[0]) and len(row.cells) > 1
            heads = not data and any(not is_missing(cell) for cell in row.cells[1:])
        if not data and blocks[-1].body:
            blocks.append(Block())
        (blocks[-1].body if data else blocks[-1].above).append(row)
        if heads and not row.is_comment:
            blocks[-1].header = row
    return blocks


def _keys(block: Block, wide: bool) -> set[tuple[str, ...]]:
    """What tells each row from the others: its date, unless those run across, and its words."""
    keys = set()
    for row in block.body:
        date = "" if wide else next(filter(date_kind, row.cells), None)
        if date is not None and any(map(is_number, row.cells)):
            keys.add((date, *(c for c in row.cells if not is_value(c) and not is_missing(c))))
    return keys


def _continues(
    table: Block, block: Block, keys: set[tuple[str, ...]], seen: set[tuple[str, ...]], wide: bool
) -> bool:
    """Add the block to the table, unless it starts another."""
    same = not block.header or not block.body or block.headings() == table.headings()
    if wide and not same and keys == seen and _unwrap(table, block):
        return True
    if wide and not block.header:
        apart = False  # Titles within such a table name its sections.
    elif same:
        kinds = [Counter(date_kind(key[0]) for key in each).most_common(1) for each in (keys, seen)]
        apart = bool(keys & seen) or (all(kinds) and kinds[0][0][0] != kinds[1][0][0])
        if block.header and not wide:
            apart |= retitled(table.above, block.above[: block.above.index(block.header)][-1:])
    else:
        # A lone line of words among the data is more likely a fault than a header.
        lone = len(block.above) == 1 and block.above[0].line == table.body[-1].line + 1
        apart = wide or not lone or bool(keys & seen) or _heads_alike(table, block)
    if not apart:
        table.body += [row for row in block.rows if not (wide and row is block.header)]
    return not apart


def _heads_alike(table: Block, block: Block) -> bool:
    return bool(table.header and block.header and table.header.at(0) == block.header.at(0))


def _unwrap(table: Block, block: Block) -> bool:
    """Put the block to the right of the table, if it has the same rows for other dates."""
    assert table.header is not None
    assert block.header is not None
    start = next(j for j, cell in enumerate(table.header.cells) if date_kind(cell))
    upper = [table.header, *(row for row in table.body if any(row.cells[start:]))]
    lower = [block.header, *(row for row in block.body if any(row.cells[start:]))]
    if [row.cells[:start] for row in upper[1:]] != [row.cells[:start] for row in lower[1:]]:
        return False
    dates = [set(filter(date_kind, rows[0].cells)) for rows in (upper, lower)]
    width = max(j + 1 for row in upper for j, cell in enumerate(row.cells) if cell)
    if dates[0] & dates[1]:
        return False
    joined = {
        one.line: Row(one.line, [*map(one.at, range(width)), *other.cells[start:]])
        for one, other in zip(upper, lower, strict=True)
    }
    table.header = joined[table.header.line]
    table.above = [joined.get(row.line, row) for row in table.above]
    table.body = [joined.get(row.line, row) for row in table.body]
    table.body += [row for row in block.above if row is not block.header]
    return True


def _give_titles(tables: list[Block], between: str) -> None:
    """A table's title is the nearest line above its header that no other table has."""
    lines = [
        [between.join(filter(None, row.cells)) for row in table.above if row is not table.header]
        for table in tables
    ]
    counts = Counter(text for texts in lines for text in texts)
    for table, texts in zip(tables, lines, strict=True):
        own = [text for text in texts if counts[text] == 1]
        table.title = own[-1] if own else ", ".join(table.headings())


def described(tables: list[Block], numbers: list[int]) -> str:
    """Some of the tables, by their numbers from 1 and their titles."""
    return listing((f"{n} ({quoted(tables[n - 1].title, 50)})" for n in numbers), 12)


def table_number(tables: list[Block], wanted: int | str) -> int:
    """The number of the table that the user names by number, by title, or by part of its title."""
    titles = [table.title for table in tables]
    numbers = list(range(1, len(tables) + 1))
    found = (
        [n for n in numbers if wanted in (n, str(n))]
        or [n for n in numbers if wanted == titles[n - 1]]
        or [
            n
            for n in numbers
            if isinstance(wanted, str) and wanted.lower() in titles[n - 1].lower()
        ]
    )
    if len(found) != 1:
        raise TsbreaksError(
            "{} names {} of the tables.{} They are {}.",
            Option("table", wanted),
            "several" if found else "none",
            "" if found else did_you_mean(wanted, titles),
            described(tables, found or numbers),
        )
    return found[0]
