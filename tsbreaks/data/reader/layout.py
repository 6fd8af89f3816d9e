"""From rows to columns: finding the dates, the header, and where the data start and end."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import date_kind, looks_like_dates, parse_dates, plain
from tsbreaks.data.reader import crosstabs
from tsbreaks.data.reader.cells import Column, NoTable, Row, Table, quoted, skipped, spread
from tsbreaks.data.reader.numbers import is_missing, is_number
from tsbreaks.data.reader.source import check_cells
from tsbreaks.data.time_columns import date_role, joined_date
from tsbreaks.errors import TsbreaksError, did_you_mean, listing

_TOP = 100  # the header is looked for in this many rows
_FOOTNOTE_MARK = re.compile(r"(?<=\w)(?: ?\*+| ?\(\w{1,2}\)| ?\[\w{1,2}\]|(?<=\d) ?[pPeErR])$")
_SUMMARY = re.compile(r"(?:sub|grand )?(?:total|sum|soma|mean|average|media)\b")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?")


def find_table(rows: list[Row], time: Sequence[str] | None) -> Table:
    """Find the data. ``time`` names the date columns; empty means none, and None means look."""
    if not any(is_number(cell) for row in (*spread(rows), *rows[-_TOP:]) for cell in row.cells):
        seen = f" Line {rows[-1].line} reads {quoted(rows[-1].text())}." if rows else ""
        raise NoTable(f"The file has no numbers.{seen}" if rows else "The file is empty.")
    if time is not None:
        return _by_name(rows, time) if time else _undated(rows, check=False)
    top = crosstabs.dates_across(rows[:_TOP])
    if top is not None and not _date_columns(rows[top + 1 :]):
        return crosstabs.series_in_rows(rows, top)
    if (grid := crosstabs.years_by_seasons(rows, _TOP)) is not None:
        return grid
    found = _date_columns(rows)
    if all(date_kind(_typical(rows, position)) == "Y" for position in found):
        for top, row in enumerate(rows[:_TOP]):
            roles = {date_role(cell): position for position, cell in enumerate(row.cells)}
            if "date" in roles and re.fullmatch(r"[MQ]\d\d?", _middle(rows).at(roles["date"])):
                roles["month"] = roles["date"]  # a "Period" column of M01, M02, ...
            season = "month" if "month" in roles else "quarter"
            if "year" in roles and season in roles:
                parts = ("year", season, "day") if season == "month" else ("year", season)
                return _from_parts(rows, top, [roles[part] for part in parts if part in roles])
    return _choose_dates(rows, found) if found else _undated(rows, check=True)


def _unmarked(cell: str) -> str:
    return cell if cell[-1:].isdigit() else _FOOTNOTE_MARK.sub("", cell[:100])


def _middle(rows: list[Row]) -> Row:
    return rows[len(rows) // 2]


def _typical(rows: list[Row], position: int) -> str:
    cells = [cell for row in spread(rows) if date_kind(cell := _unmarked(row.at(position)))]
    return cells[len(cells) // 2]


def _has_numbers(row: Row, besides: int = -1) -> bool:
    return any(is_number(cell) for j, cell in enumerate(row.cells) if j != besides)


def _date_columns(rows: list[Row]) -> list[int]:
    """List the columns that may hold the dates, the likeliest first."""
    block = rows if len(rows) <= 400 else rows[len(rows) // 2 :][:400]
    block = [r for r in block if _has_numbers(r) or any(map(is_missing, filter(None, r.cells)))]
    width = max((len(row.cells) for row in block), default=0)
    ranks = {}
    for position in range(min(_TOP, width) if width > 1 else 0):
        cells = [_unmarked(cell) for row in block if (cell := row.at(position))]
        if not cells or not any(map(date_kind, spread(cells, 10))):
            continue
        dates = [cell for cell in cells if date_kind(cell)]
        named = any(date_role(row.at(position)) for row in rows[:_TOP])
        if 2 * len(dates) + named <= len(cells):
            continue
        bare = all(map(is_number, dates))
        if (named or 2 * len(dates) > len(block)) and (not bare or named or _counts_time(dates)):
            ranks[position] = (bare and date_kind(dates[0]) == "Y", not named, position)
    return sorted(ranks, key=ranks.__getitem__)


def _counts_time(cells: list[str]) -> bool:
    """Tell years and the like from measurements of the same size, by their even steps."""
    if not looks_like_dates(cells):
        return False
    try:
        dates = parse_dates(cells)
    except TsbreaksError:
        return False
    daily = isinstance(dates, pd.DatetimeIndex)
    steps = np.diff((dates.to_period("D") if isinstance(dates, pd.DatetimeIndex) else dates).asi8)
    steps = steps[steps != 0]
    if len(steps) < 2:
        return False
    step, count = Counter(steps.tolist()).most_common(1)[0]
    return daily or (count >= 0.7 * len(steps) and abs(step) in (1, 3, 5, 10, 12))


def _choose_dates(rows: list[Row], found: list[int]) -> Table:
    table = _dated(rows, found[0])
    assert table.dates is not None
    for column in list(table.columns) if len(found) > 1 else []:
        filled = [cell for cell in spread(column.cells) if cell]
        if all(map(is_number, filled)) or not all(map(date_kind, filled)):
            continue
        if _same_dates(table.dates, column):
            table.columns.remove(column)
            table.notes.append(f"Left out column {quoted(column.name)}, which repeats the dates.")
        elif column.name == table.dates.name:
            raise TsbreaksError(
                f"Two columns headed {quoted(column.name)} hold different dates. Save tables "
                "that stand side by side as separate files."
            )
        elif date_role(table.dates.name) and not date_role(column.name):
            table.notes.append(
                say(
                    "Dates come from {}, not {}; see {}.",
                    quoted(table.dates.name),
                    quoted(column.name),
                    Option("time"),
                )
            )
        else:
            raise TsbreaksError(
                f"Columns {quoted(table.dates.name)} and {quoted(column.name)} both hold dates. "
                + say("Choose one, as in {}.", Option("time", table.dates.name))
            )
    return table


def _same_dates(first: Column, second: Column) -> bool:
    try:
        one, other = parse_dates(first.cells), parse_dates(second.cells)
    except TsbreaksError:
        return first.cells == second.cells
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        one = one.to_period(other.freq)
    return bool(one.equals(other))


def _by_name(rows: list[Row], time: Sequence[str]) -> Table:
    for top, row in enumerate(rows[:_TOP]):
        if all(name in row.cells for name in time):
            positions = [row.cells.index(name) for name in time]
            if len(positions) > 1:
                return _from_parts(rows, top, positions)
            return _dated(rows, positions[0], top)
    headings = [row for row in rows[:_TOP] if not _has_numbers(row)] or rows[:1]
    known = list(filter(None, max(headings, key=lambda row: sum(map(bool, row.cells))).cells))
    name = next((name for name in time if name not in known), time[0])
    raise TsbreaksError(
        "{} names {!r}, which is not a column.{} The file has {}.",
        Option("time"),
        name,
        did_you_mean(name, known),
        listing(map(quoted, known)),
    )


def _from_parts(rows: list[Row], top: int, positions: list[int]) -> Table:
    """Join columns for the year, the month or quarter, and perhaps the day."""
    header = rows[top]
    quarterly = date_role(header.at(positions[1])) == "quarter"
    name = " + ".join(header.at(position) for position in positions)
    joined, year = [], ""
    for row in rows[top:]:
        parts = [_unmarked(row.at(position)) for position in positions]
        # Printed tables give the year once, beside its first month.
        year = parts[0] = parts[0] or (year if parts[1] else "")
        text = joined_date(parts, quarterly)
        rest = [cell for j, cell in enumerate(row.cells) if j not in positions]
        joined.append(Row(row.line, [name if row.cells == header.cells else text, *rest]))
    table = _dated(rows[:top] + joined, 0, top)
    table.notes.append(f"Dates were made from the columns {name}.")
    return table


def _dated(rows: list[Row], position: int, top: int | None = None) -> Table:
    """Take the rows with a date at ``position``; ``top`` is the header's row, if known."""
    texts = [_unmarked(row.at(position)) for row in rows]
    valid = {text for text in set(texts) if date_kind(text)}
    start = 0 if top is None else top + 1
    hits = [i for i in range(start, len(rows)) if texts[i] in valid]
    # A date with no numbers beside it, apart from the rest, belongs to a title or a footnote.
    for end, inward in ((0, 1), (-1, -1)):
        while len(hits) > 1 and hits[end + inward] != hits[end] + inward:
            if _has_numbers(rows[hits[end]], position):
                break
            hits.pop(end)
    if not hits:
        raise _bad_date(rows[min(start, len(rows) - 1)], position)
    above, below = rows[: hits[0]], rows[hits[-1] + 1 :]
    for row in above[max(start, len(above) - 1) :] + below:
        if re.match(r"\d|\w+\W+\d+$", row.at(position)) and _has_numbers(row, position):
            raise _bad_date(row, position)
    body = [rows[i] for i in hits]
    header = _find_header(above, body, position) if top is None else rows[top]
    if above and above[-1] is not header and _like_data(above[-1], body[0], position):
        under_header = len(above) > 1 and above[-2] is header
        if under_header or is_missing(above[-1].at(position)):
            raise _bad_date(above[-1], position)
    # An empty date in the last row is how spreadsheets show a sum; "n/a" is a lost date.
    lost = below and below[0].at(position) and is_missing(below[0].at(position))
    if lost and _like_data(below[0], body[-1], position):
        raise _bad_date(below[0], position)
    inside = [rows[i] for i in range(hits[0], hits[-1]) if texts[i] not in valid]
    for row in inside:
        aside = row.cells[0].startswith("#") and not is_missing(row.cells[0])
        if aside or (header and row.cells == header.cells) or _SUMMARY.match(plain(row.text())):
            continue
        if sum(map(bool, row.cells)) > 1 or _has_numbers(row):
            raise _bad_date(row, position)
    titles = [row for row in above if row is not header]
    notes = skipped(titles, "above the data") + skipped(inside, "among the data")
    notes += skipped(below, "below the data")
    columns = _columns(header, body, notes)
    dates = columns.pop(position)
    if dates.cells != (clean := [texts[i] for i in hits]):
        notes.append("Dropped the footnote marks after dates.")
    dates.cells = clean
    _add_clock(dates, columns, notes)
    _label(columns, titles, position)
    return Table(dates, _filled(columns, notes), notes)


def _like_data(row: Row, model: Row, position: int) -> bool:
    pattern = [is_number(cell) for j, cell in enumerate(row.cells) if j != position]
    first = [is_number(cell) for j, cell in enumerate(model.cells) if j != position]
    return any(pattern) and pattern == first


def _bad_date(row: Row, position: int) -> TsbreaksError:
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
    return TsbreaksError(
        f"Line {row.line}: {what}. "
        + say(
            "Write dates like 1981, 1981Q4, 1981-12 or 1981-12-31, remove the line, or name the "
            "date column with {} ({} if there is none).",
            Option("time"),
            Option("time", False),
        )
    )


def _find_header(above: list[Row], body: list[Row], position: int) -> Row | None:
    """Pick, among the rows above the data, the one that best names its columns."""
    used = {j for row in spread(body) for j, cell in enumerate(row.cells) if cell} - {position}

    def rank(row: Row) -> tuple[bool, bool, int, int]:
        names = [row.at(j) for j in used if row.at(j)]
        dated = position >= 0 and bool(date_role(row.at(position))) and len(names) == len(used)
        words = {name for name in names if not is_number(name)}
        # The UK statistics office gives no header, but a code for each series.
        return row.cells[0] == "CDID", dated, len(words), row.line

    best = max(above[-_TOP:], key=rank, default=None)
    if best is None or any(rank(best)[:3]):
        return best
    last = above[-1]
    # Headings may be numbers, such as maturities, if a word stands over the dates.
    word = last.at(position) if position >= 0 and len(last.cells) > 1 else ""
    return last if word.replace(" ", "").isalpha() and not is_missing(word) else None


def _columns(header: Row | None, body: list[Row], notes: list[str]) -> list[Column]:
    widths = Counter(len(row.cells) for row in body)
    width = max(widths)
    check_cells(width * len(body))
    names = header.cells if header else [""] * widths.most_common(1)[0][0]
    if header and set(widths) == {len(names) + 1} and _counts_rows([r.cells[0] for r in body]):
        names = ["", *names]  # R writes no heading over its row numbers
    named = max((j + 1 for j, name in enumerate(names) if name), default=len(names))
    for row in body if width > len(names) else []:
        if len(row.cells) > len(names) and any(row.cells[named:]):
            raise TsbreaksError(
                f"Line {row.line} has {len(row.cells)} cells where {len(names)} were expected: "
                f"{quoted(row.text())}. Put quotes around values that hold the separator, such "
                "as decimal commas, or give every column a heading."
            )
    if short := [row.line for row in body if len(row.cells) < named]:
        notes.append(f"Cells lacking at the end of line {listing(short)} were read as missing.")
    lines = [row.line for row in body]
    padded = names + [""] * (width - len(names))
    return [Column(padded[j], [row.at(j) for row in body], lines) for j in range(width)]


def _counts_rows(cells: list[str]) -> bool:
    start = int(cells[0] == "1")
    return len(cells) > 1 and all(cell == str(n) for n, cell in enumerate(cells, start))


def _filled(columns: list[Column], notes: list[str]) -> list[Column]:
    if empty := [quoted(c.name) for c in columns if c.name and not any(c.cells)]:
        notes.append(f"Left out empty columns: {listing(empty)}.")
    kept = [column for column in columns if any(column.cells)]
    if len(kept) > 1 and not kept[0].name and kept[1].name and _counts_rows(kept[0].cells):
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


def _label(columns: list[Column], titles: list[Row], position: int) -> None:
    """Describe columns from the title lines, where the header does not."""
    for row in titles:
        if row.cells[0] == "Title" and position == 0 and len(row.cells) == len(columns) + 1:
            for column, title in zip(columns, row.cells[1:], strict=True):
                column.label = title
            return
    if titles and len(columns) == 1 and not columns[0].name:
        columns[0].label = titles[-1].text()


def _undated(rows: list[Row], check: bool) -> Table:
    """Take the rows from the first number to the last, in the order of the file."""
    counts = Counter(j for row in spread(rows) for j, c in enumerate(row.cells) if is_number(c))
    most = max(counts.values(), default=0)
    numeric = [j for j, count in counts.items() if 2 * count > most]
    width = Counter(len(r.cells) for r in spread(rows) if _has_numbers(r)).most_common(1)

    def is_data(row: Row) -> bool:
        cells = [cell for j in numeric if (cell := row.at(j))]
        values = sum(is_number(cell) or is_missing(cell) for cell in cells)
        return 2 * values > len(cells) or (2 * values == len(cells) > 0 and row is not rows[0])

    hits = [i for i, row in enumerate(rows) if is_data(row)]
    if not hits or not width:
        raise NoTable("The file has no column of numbers.")
    above, body, below = rows[: hits[0]], rows[hits[0] : hits[-1] + 1], rows[hits[-1] + 1 :]
    if len(body) > 1 and any(_SUMMARY.match(plain(cell)) for cell in body[-1].cells):
        below.insert(0, body.pop())
    header = _find_header(above, body, -1)
    notes = skipped([row for row in above if row is not header], "above the data")
    notes += skipped(below, "below the data")
    span = range(body[0].line, body[-1].line + 1)
    if width[0][0] == 1 and len(body) < len(span) < 2 * len(body) - 1:
        # In a single column an empty line is an empty cell; dropping it would shift the rest.
        present = {row.line: row for row in body}
        body = [present.get(line, Row(line, [""])) for line in span]
        notes.append("Empty lines among the values were read as missing.")
    columns = _columns(header, body, notes)
    for position, column in enumerate(columns if check and len(columns) > 1 else []):
        # A column headed "date" must not pass as data, unless it is a count such as 1, 2, 3.
        strays = [row for row in spread(body) if not date_kind(row.at(position))]
        serial = all(re.fullmatch(r"\d{5,}(\.\d+)?", cell) for cell in spread(column.cells))
        worded = any(re.search(r"\d", c) and not is_number(c) for c in spread(column.cells))
        # Years that a spreadsheet has formatted as amounts: 1,871 or 1.871E+03.
        dressed = all(
            re.fullmatch(r"[12]\D\d{3}(E\+0?3)?", c, re.I) for c in spread(column.cells)[:9]
        )
        if strays and date_role(column.name) in ("date", "year") and (serial or worded or dressed):
            raise _bad_date(strays[0], position)
    notes.append("The file has no dates, so rows are taken in the order given.")
    return Table(None, _filled(columns, notes), notes)
