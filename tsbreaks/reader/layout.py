"""From rows to columns: finding the dates, the header, and where the data start and end."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from tsbreaks.advice import Option, say
from tsbreaks.data.spellings import date_kind, date_kinds, plain
from tsbreaks.data.time_columns import date_role, is_time_like, joined_date
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.reader import across, crosstabs
from tsbreaks.reader.cells import (
    HALF_YEAR,
    TOP,
    Column,
    Misfit,
    NoTable,
    Row,
    Table,
    another_table,
    check_cells,
    quoted,
    retitled,
    skipped,
    spread,
    unmarked,
)
from tsbreaks.reader.date_columns import (
    date_columns,
    dates_run_down,
    early_years,
    has_numbers,
    named_parts,
    role_of,
    same_dates,
    typical,
    unnamed_parts,
)
from tsbreaks.reader.header import find_header, label_columns, lacks_first
from tsbreaks.reader.numbers import is_missing, is_number

SUMMARY = re.compile(r"(?:sub|grand )?(?:total|sum|soma|mean|average|media)\b")
UNDATED = "The file has no dates, so rows are taken in the order given."
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?")


def find_table(rows: list[Row], time: Sequence[str] | None, spaced: bool) -> Table:
    """Find the data. ``time`` names the date columns; empty means none, and None means look."""
    if not any(is_number(cell) for row in (*spread(rows), *rows[-TOP:]) for cell in row.cells):
        seen = f" Line {rows[-1].line} reads {quoted(rows[-1].text())}." if rows else ""
        raise NoTable(f"The file has no numbers.{seen}" if rows else "The file is empty.")
    if time is not None:
        return _by_name(early_years(rows), time) if time else _undated(rows, spaced)
    if (printed := crosstabs.printed_vector(rows)) is not None:
        return printed
    if grid := crosstabs.years_by_seasons(rows, spaced) or crosstabs.fiscal_years(rows):
        return grid
    whole = across.with_whole_headings(rows)
    top = across.dates_across(whole[:TOP])
    if top is not None and not dates_run_down(whole[top], whole[top + 1 :]):
        return across.series_in_rows(whole, top)
    found = date_columns(rows)
    if not found or date_kind(typical(rows, found[0])) == "Y":
        if named := named_parts(rows):
            return _other_dates(_from_parts(rows, *named), [])
        for year in found or range(2):
            if unnamed := unnamed_parts(rows, year):
                return _other_dates(_from_parts(rows, None, *unnamed, spaced), [])
        if (marked := early_years(rows)) is not rows:
            rows = marked
            found = date_columns(marked)
    if not found:
        return _undated(rows, spaced)
    return _other_dates(_dated(rows, found[0], spaced=spaced), found[1:])


def _other_dates(table: Table, rivals: list[int]) -> Table:
    """Deal with further columns of dates. Those at the places ``rivals`` could be time as well."""
    dates = table.dates
    assert dates is not None
    headings = [table.header.at(position) if table.header else "" for position in rivals]
    for column in list(table.columns):
        filled = [cell for cell in spread(column.cells, 50) if not is_missing(cell)]
        if all(map(is_number, filled)) or not all(map(date_kind, filled)):
            continue
        rival = column.name in headings
        if same_dates(dates, column):
            table.columns.remove(column)
            table.notes.append(f"Left out column {quoted(column.name)}, which repeats the dates.")
        elif rival and column.name == dates.name:
            raise TsbreaksError(
                f"Two columns headed {quoted(column.name)} hold different dates. Save tables "
                "that stand side by side as separate files."
            )
        elif rival and (date_role(column.name) or not date_role(dates.name)):
            raise TsbreaksError(
                f"Columns {quoted(dates.name)} and {quoted(column.name)} both hold dates. "
                + say("Choose one, as in {}.", Option("time", dates.name))
            )
        else:
            table.notes.append(
                say(
                    "Dates come from {}, not {}; see {}.",
                    quoted(dates.name),
                    quoted(column.name),
                    Option("time"),
                )
            )
    return table


def _by_name(rows: list[Row], time: Sequence[str]) -> Table:
    for top, row in enumerate(rows[:TOP]):
        if all(name in row.cells for name in time):
            positions = [row.cells.index(name) for name in time]
            if len(positions) > 1:
                return _from_parts(rows, top, positions)
            return _dated(rows, positions[0], top)
    headings = [row for row in rows[:TOP] if not has_numbers(row)] or rows[:1]
    known = list(filter(None, max(headings, key=lambda row: sum(map(bool, row.cells))).cells))
    name = next((name for name in time if name not in known), time[0])
    raise TsbreaksError(
        "{} names {!r}, which is not a column.{} The file has {}.",
        Option("time"),
        name,
        did_you_mean(name, known),
        listing(map(quoted, known)),
    )


def _from_parts(
    rows: list[Row],
    top: int | None,
    positions: list[int],
    quarterly: bool = False,
    spaced: bool = False,
) -> Table:
    """Join columns for the year, the month, quarter or week, and perhaps the day and the hour."""
    header = Row(0, [""]) if top is None else rows[top]
    season = role_of(header.at(positions[1]))
    name = " + ".join(header.at(position) for position in positions if header.at(position))
    first = top or 0
    joined, year = [], ""
    for row in rows[first:]:
        parts = [unmarked(row.at(position)) for position in positions]
        # Printed tables give the year once, beside its first month.
        year = parts[0] = parts[0] or (year if parts[1] else "")
        if parts[1].lower().startswith("annual "):  # as in "Annual average"
            parts[1] = "annual"
        if season == "week" and parts[1].isdigit():
            parts[1] = f"W{parts[1]}"
        text = joined_date(parts[:3], quarterly or season == "quarter")
        text += f" {parts[3]}:00" if parts[3:] and parts[3].isdigit() else "".join(parts[3:])
        if top is None and not has_numbers(row):  # A title, or the header.
            text = " ".join(filter(None, (row.at(position) for position in sorted(positions))))
        rest = [cell for j, cell in enumerate(row.cells) if j not in positions]
        mark = "# " if row.is_comment and not text.startswith("#") else ""
        joined.append(Row(row.line, [name if row.cells == header.cells else mark + text, *rest]))
    table = _dated(rows[:first] + joined, 0, top, spaced)
    numbers = " and ".join(str(position + 1) for position in positions)
    table.notes.append(f"Dates were made from the columns {name or numbers}.")
    return table


def _dated(rows: list[Row], position: int, top: int | None = None, spaced: bool = False) -> Table:
    """Take the rows with a date at ``position``; ``top`` is the header's row, if known."""
    texts = [unmarked(row.at(position)) for row in rows]
    kinds = date_kinds(texts)
    start = 0 if top is None else top + 1
    hits = [i for i in range(start, len(rows)) if kinds[i]]
    undated = (i for i in range(start, len(rows)) if not kinds[i])
    halves = {i for i in undated if HALF_YEAR.fullmatch(texts[i])} if hits else set()
    if halves:
        table = _dated(
            [row for i, row in enumerate(rows) if i not in halves], position, top, spaced
        )
        table.unused = [rows[i] for i in sorted(halves)]
        table.notes += skipped(table.unused, "as half-years")
        return table
    # A date with no numbers beside it, apart from the rest, belongs to a title or a footnote.
    for end, inward in ((0, 1), (-1, -1)):
        while len(hits) > 1 and hits[end + inward] != hits[end] + inward:
            if has_numbers(rows[hits[end]], position):
                break
            hits.pop(end)
    if not hits:
        raise bad_date(rows[min(start, len(rows) - 1)], position)
    above, below = rows[: hits[0]], rows[hits[-1] + 1 :]
    for row in above[max(start, len(above) - 1) :] + below:
        if re.match(r"\d|\w+\W+\d+$", row.at(position)) and has_numbers(row, position):
            raise bad_date(row, position)
    body = [rows[i] for i in hits]
    header = find_header(above, body, position, spaced) if top is None else rows[top]
    titles = [row for row in above if not header or row.line != header.line]
    if above and above[-1] in titles[-1:] and _like_data(above[-1], body[0], position):
        under_header = len(above) > 1 and above[-2] is header
        under_header &= not above[-1].at(position).endswith(":")  # as FRED-MD's "Transform:"
        if under_header or is_missing(above[-1].at(position)):
            raise bad_date(above[-1], position)
    # An empty date in the last row is how spreadsheets show a sum; "n/a" is a lost date.
    lost = below and below[0].at(position) and is_missing(below[0].at(position))
    if lost and _like_data(below[0], body[-1], position):
        raise bad_date(below[0], position)
    inside = [rows[i] for i in range(hits[0], hits[-1]) if not kinds[i]]
    for row in inside:
        if (
            row.is_comment
            or (header and row.cells == header.cells)
            or SUMMARY.match(plain(row.text()))
        ):
            continue
        headed = header and len(row.cells) > 1 and row.at(position) == header.at(position)
        if (
            has_numbers(row)
            or (headed and (row.at(position) or not spaced))
            or (sum(map(bool, row.cells)) > 1 and not spaced)
        ):
            raise bad_date(row, position)
    again = next((row for row in inside if header and row.cells == header.cells), None)
    if again and retitled(titles, [row for row in inside if row.line < again.line][-1:]):
        raise another_table(again)
    notes = skipped(titles, "above the data") + skipped(inside, "among the data")
    notes += skipped(below, "below the data")
    heading = header.at(position) if header else ""
    columns = _columns(header, body, notes, top is not None or not heading or is_time_like(heading))
    # Before the dates and with no heading, different whole numbers are what is left of row numbers.
    first = columns[0]
    numbers = position > 0 and not first.name and all(map(str.isdecimal, first.cells))
    numbers = numbers and len(set(first.cells)) == len(body) and all(c.name for c in columns[1:])
    dates = columns.pop(position)
    if dates.cells != (clean := [texts[i] for i in hits]):
        notes.append("Dropped the footnote marks after dates.")
    dates.cells = clean
    _add_clock(dates, columns, notes)
    label_columns(columns, titles, position)
    return Table(dates, _filled(columns, notes, numbers), notes, header, [kinds[i] for i in hits])


def _like_data(row: Row, model: Row, position: int) -> bool:
    pattern = [is_number(cell) for j, cell in enumerate(row.cells) if j != position]
    first = [is_number(cell) for j, cell in enumerate(model.cells) if j != position]
    return any(pattern) and pattern == first


def bad_date(row: Row, position: int) -> TsbreaksError:
    cell = row.at(position)
    if re.fullmatch(r"[1-6]\d{4}(\.\d+)?", cell):
        return TsbreaksError(
            f"Line {row.line}: {cell} looks like a day number, whose origin depends on the "
            "program. "
            + say(
                "Format the column as dates and save it again, or pass {}.", Option("time", False)
            )
        )
    what = f"{quoted(cell)} is not a date" if cell else f"{quoted(row.text())} has no date"
    return Misfit(
        f"Line {row.line}: {what}. "
        + say(
            "Write dates like 1981, 1981Q4, 1981-12 or 1981-12-31, remove the line, or name the "
            "date column with {} ({} if there is none).",
            Option("time"),
            Option("time", False),
        )
    )


def _columns(header: Row | None, body: list[Row], notes: list[str], fixed: bool) -> list[Column]:
    """``fixed`` says that the heading of the dates shows a short header to lack its last names."""
    widths = Counter(len(row.cells) for row in body)
    width = max(widths)
    check_cells(width * len(body))
    names = header.cells if header else [""] * widths.most_common(1)[0][0]
    if header and width > len(names) and lacks_first(names, [row.cells for row in body]):
        names = ["", *names]
        notes.append(f"Line {header.line} has no heading for the first column.")
    named = max((j + 1 for j, name in enumerate(names) if name), default=len(names))
    long = (
        [r for r in body if len(r.cells) > len(names) and any(r.cells[named:])]
        if width > len(names)
        else []
    )
    for row in long:
        # A number too many in only some rows is a fault. A word may be a flag or a unit.
        if not (fixed and len(widths) == 1) and any(map(is_number, row.cells[len(names) :])):
            raise too_wide(row, len(names))
    if long and header:
        notes.append(f"Line {header.line} has no headings for the columns after {len(names)}.")
    if short := [row.line for row in body if len(row.cells) < named]:
        notes.append(f"Cells lacking at the end of line {listing(short)} were read as missing.")
    lines = [row.line for row in body]
    padded = names + [""] * (width - len(names))
    columns = zip_longest(*(row.cells for row in body), fillvalue="")
    return [Column(name, list(cells), lines) for name, cells in zip(padded, columns, strict=False)]


def too_wide(row: Row, width: int) -> Misfit:
    return Misfit(
        f"Line {row.line} has {len(row.cells)} cells where {width} were expected: "
        f"{quoted(row.text())}. Put quotes around values that hold the separator, such "
        "as decimal commas, or give every column a heading."
    )


def numbers_rows(cells: list[str]) -> bool:
    """Whether cells count the rows, if perhaps after some were taken out."""
    if len(cells) < 2 or not all(map(str.isdecimal, cells)) or len(cells[0]) > 3:
        return False
    steps = [int(b) - int(a) for a, b in pairwise(cells)]
    most = len(steps) / 2 if int(cells[0]) < 100 else len(steps)
    return min(steps) == 1 and steps.count(1) >= most


def _filled(columns: list[Column], notes: list[str], numbered: bool = False) -> list[Column]:
    if empty := [quoted(c.name) for c in columns if c.name and not any(c.cells)]:
        notes.append(f"Left out empty columns: {listing(empty)}.")
    kept = [column for column in columns if any(column.cells)]
    unnamed = len(kept) > 1 and not kept[0].name and kept[1].name
    if unnamed and (numbered or numbers_rows(kept[0].cells)):
        notes.append("Left out the first column, which numbers the rows.")
        return kept[1:]
    return kept


def _add_clock(dates: Column, columns: list[Column], notes: list[str]) -> None:
    if date_kind(dates.cells[0]) != "D" or ":" in dates.cells[0]:
        return
    for column in columns:
        timed = plain(column.name) in ("", "time", "hour", "hora", "heure", "zeit", "uhrzeit")
        if timed and all(map(_CLOCK.fullmatch, column.cells)):
            dates.cells = [" ".join(pair) for pair in zip(dates.cells, column.cells, strict=True)]
            notes.append(f"Times of day come from column {quoted(column.name)}.")
            columns.remove(column)
            return


def _undated(rows: list[Row], spaced: bool) -> Table:
    """Take the rows from the first number to the last, in the order of the file."""
    counts = Counter(j for row in spread(rows) for j, c in enumerate(row.cells) if is_number(c))
    most = max(counts.values(), default=0)
    numeric = [j for j, count in counts.items() if 2 * count > most]
    width = Counter(len(r.cells) for r in spread(rows) if has_numbers(r)).most_common(1)

    def is_data(row: Row) -> bool:
        cells = [] if row.is_comment else [cell for j in numeric if (cell := row.at(j))]
        values = sum(is_number(cell) or is_missing(cell) for cell in cells)
        return 2 * values > len(cells) or (2 * values == len(cells) > 0 and row is not rows[0])

    hits = [i for i, row in enumerate(rows) if is_data(row)]
    if not hits or not width:
        raise NoTable("The file has no column of numbers.")
    above, body, below = rows[: hits[0]], rows[hits[0] : hits[-1] + 1], rows[hits[-1] + 1 :]
    if len(body) > 1 and any(SUMMARY.match(plain(cell)) for cell in body[-1].cells):
        below.insert(0, body.pop())
    header = find_header(above, body, -1, spaced)
    if header and (again := next((row for row in body if row.cells == header.cells), None)):
        raise another_table(again)
    notes = skipped([r for r in above if not header or r.line != header.line], "above the data")
    notes += skipped([row for row in body if row.is_comment], "among the data")
    notes += skipped(below, "below the data")
    comments = {row.line for row in body if row.is_comment}
    body = [row for row in body if row.line not in comments]
    span = [line for line in range(body[0].line, body[-1].line + 1) if line not in comments]
    if width[0][0] == 1 and len(body) < len(span) < 2 * len(body) - 1:
        # In a single column an empty line is an empty cell; dropping it would shift the rest.
        present = {row.line: row for row in body}
        body = [present.get(line, Row(line, [""])) for line in span]
        notes.append("Empty lines among the values were read as missing.")
    columns = _columns(header, body, notes, False)
    notes.append(UNDATED)
    return Table(None, _filled(columns, notes), notes, header)
