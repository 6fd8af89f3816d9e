"""One series laid out as a grid: years by seasons, or lines of values as R prints them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from tsbreaks.data.dates import looks_like_dates
from tsbreaks.data.spellings import date_kind, fiscal_year, month_number, plain
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.reader.cells import (
    TOP,
    Column,
    Misfit,
    Row,
    Table,
    another_table,
    quoted,
    skipped,
    spread,
    unmarked,
    wrong_width,
)
from tsbreaks.reader.date_columns import counts_time
from tsbreaks.reader.numbers import is_missing, is_number

_ROMAN = ("I", "II", "III", "IV")
_MONTHS = [f"{month:02}" for month in range(1, 13)]
_QUARTERS = ["Q1", "Q2", "Q3", "Q4"]
_QUARTER_WORD = r"(?:q|t|qtr|quarter|quartal|trim|trimestre)\.?"
_QUARTER = re.compile(
    rf"{_QUARTER_WORD} ?([1-4])|([1-4])(?:st|nd|rd|th|o|er|e|\.)? ?{_QUARTER_WORD}"
)
_MONTH = re.compile(r"m(0?[1-9]|1[012])|(0?[1-9]|1[012])月")


def season_of(cell: str) -> str | None:
    """A month as 01 to 12, or a quarter as Q1 to Q4."""
    text = plain(cell[:20])
    if quarter := _QUARTER.fullmatch(text):
        return f"Q{quarter[1] or quarter[2]}"
    if cell in _ROMAN:
        return f"Q{_ROMAN.index(cell) + 1}"
    numbered = _MONTH.fullmatch(text)
    month = int(numbered[1] or numbered[2]) if numbered else month_number(text)
    return f"{month:02}" if month else None


def one_cycle(cells: Sequence[str]) -> dict[int, str]:
    """Where the twelve months stand, or else the four quarters, among totals and the like.

    A season that comes again, as in "Dec-Dec", is a total too. Two whole cycles are two series.
    """
    seasons = {j: season for j, cell in enumerate(cells) if (season := season_of(cell))}
    for cycle in (_MONTHS, _QUARTERS):
        places = [j for j, season in seasons.items() if season in cycle]
        if [seasons[j] for j in places[: len(cycle)]] == cycle and len(places) < 2 * len(cycle):
            return dict(zip(places, cycle, strict=False))
    return {}


def years_by_seasons(rows: list[Row], spaced: bool) -> Table | None:
    """Read a table with a row for each year and a column for each month or quarter."""
    for top, header in enumerate(rows[: min(TOP, len(rows) - 1)]):
        header = _with_months_named(header, rows[top + 1], spaced and not top)
        seasons = one_cycle(header.cells)
        if not seasons:
            continue
        below = rows[top + 1 :]
        if min(seasons) == 0 and (spaced or len(below[0].cells) == len(header.cells) + 1):
            header = Row(header.line, ["", *header.cells])  # Nothing stands over the years.
            seasons = {j + 1: season for j, season in seasons.items()}
        side = _years(header, below, seasons)
        if side is None:
            return None
        for row in below:
            row.cells[side : side + 1] = map(unmarked, row.cells[side : side + 1])
        body = [row for row in below if date_kind(row.at(side)) == "Y"]
        others = [row for row in below if date_kind(row.at(side)) != "Y"]
        _check_others(others, body[-1].line, rows[top], side, seasons)
        width = max(len(header.cells), Counter(len(r.cells) for r in body).most_common(1)[0][0])
        if spaced:
            _fill_last_year(body, width, max(seasons) + 1)
        extra = [
            j for j in range(max(len(r.cells) for r in body)) if j != side and j not in seasons
        ]
        extra = [j for j in extra if header.at(j) or any(row.at(j) for row in body)]
        # Where years repeat, the grid holds several series, and their names must stay.
        several = len({row.at(side) for row in body}) < len(body)
        keys = [j for j in extra if several and _holds_names([row.at(j) for row in body], j < side)]
        notes = skipped(rows[:top], "above the data") + skipped(others, "without a year")
        if unused := [quoted(header.at(j) or f"number {j + 1}") for j in extra if j not in keys]:
            notes.append(f"Left out columns that are not seasons: {listing(unused)}.")
        cells = [
            (f"{row.at(side).removesuffix('.0')}-{season}", row.at(j), row)
            for row in body
            for j, season in seasons.items()
        ]
        return one_series(cells, notes, header, keys, [r for r in others if r.line > body[-1].line])
    return None


def fiscal_years(rows: list[Row]) -> Table | None:
    """Read a grid whose months run into the next year, if its rows name both, as in 2019-20."""
    for top, header in enumerate(rows[:TOP]):
        months = {j: s for j, cell in enumerate(header.cells) if (s := season_of(cell)) in _MONTHS}
        if len(months) != 12 or 0 in months:
            continue
        start = _MONTHS.index(months[min(months)])
        years = [re.search("[-/]", r.at(0)) and fiscal_year(r.at(0)) for r in rows[top + 1 :]]
        body = [(year, row) for year, row in zip(years, rows[top + 1 :], strict=True) if year]
        in_turn = list(months.values()) == _MONTHS[start:] + _MONTHS[:start]
        if not in_turn or not body or not all(years[: len(body)]) or len(dict(body)) < len(body):
            return None
        others = rows[top + 1 + len(body) :]
        _check_others(others, body[-1][1].line, header, 0, months)
        notes = skipped(rows[:top], "above the data") + skipped(others, "without a year")
        if unused := [quoted(c) for j, c in enumerate(header.cells) if c and j and j not in months]:
            notes.append(f"Left out columns that are not seasons: {listing(unused)}.")
        cells = [
            (f"{year + (month < _MONTHS[start])}-{month}", row.at(j), row)
            for year, row in body
            for j, month in months.items()
        ]
        return one_series(cells, notes, header, [], others)
    return None


def _check_others(
    rows: list[Row], end: int, header: Row, side: int, seasons: dict[int, str]
) -> None:
    """Rows without a year may repeat the header, or give means after the last year, at ``end``."""
    for row in rows:
        if row.cells == header.cells:
            continue
        if row.line < end and one_cycle(row.cells) not in ({}, seasons, one_cycle(header.cells)):
            raise another_table(row)
        dated = re.match(r"\d{4}(?! ?[-–] ?\d{4})", row.at(side))
        if (row.line < end or dated) and any(is_number(row.at(j)) for j in seasons):
            raise Misfit(
                f"Line {row.line}: {quoted(row.at(side))} is not a year. Correct or remove it."
            )


def _with_months_named(header: Row, first: Row, opens_spaced: bool) -> Row:
    """Months may be numbered. NOAA's tables have only their first and last year for a heading."""
    words = list(filter(None, header.cells))
    if opens_spaced and len(first.cells) == 13 and [date_kind(w) for w in words] == ["Y", "Y"]:
        return Row(header.line, ["year", *(f"M{month}" for month in _MONTHS)])
    numbers = [cell.zfill(2) for cell in header.cells if cell.isdecimal()]
    if numbers == _MONTHS and "year" in map(date_role, words):
        return Row(header.line, [f"M{c}" if c.isdecimal() else c for c in header.cells])
    return header


def _years(header: Row, rows: list[Row], seasons: dict[int, str]) -> int | None:
    """The column of years, which totals of about 2000 must not pass for."""
    ranks = {}
    for j in (j for j in range(min(len(header.cells), TOP)) if j not in seasons):
        years = [cell for row in rows[:400] if date_kind(cell := unmarked(row.at(j))) == "Y"]
        named = date_role(header.at(j)) == "year"
        even = bool(years) and counts_time(years)
        beside = j == min(seasons) - 1 and (not header.at(j) or looks_like_dates(years))
        if years and (named or even or beside):
            ranks[j] = (not even, not named, j)
    return min(ranks, key=ranks.__getitem__, default=None)


def _holds_names(cells: list[str], leading: bool) -> bool:
    """Whether cells are words or, before the years, code numbers."""
    return leading or any(not is_number(cell) and not is_missing(cell) for cell in spread(cells))


def one_series(
    cells: list[tuple[str, str, Row]],
    notes: list[str],
    header: Row,
    keys: list[int],
    unused: list[Row],
) -> Table:
    """A table from each value with its date and its row. ``keys`` are columns that go with it."""
    cells.sort(key=lambda cell: cell[0])
    lines = [row.line for _, _, row in cells]
    columns = [Column(header.at(j), [r.at(j) for *_, r in cells], lines, text=True) for j in keys]
    columns.append(Column("value", [value for _, value, _ in cells], lines))
    notes.append(f"The table of years by seasons was read as one {'column' if keys else 'series'}.")
    dates = Column("", [date for date, _, _ in cells], lines)
    return Table(dates, columns, notes, header, unused=unused)


def _fill_last_year(body: list[Row], width: int, end: int) -> None:
    """The latest year may stop early, if no totals follow the seasons to be taken for them."""
    latest = max(body, key=lambda row: row.cells[0])
    if (
        width == end
        and len(body) > 1
        and not any("**" in cell.lstrip("*") for cell in latest.cells)
    ):
        latest.cells.extend([""] * (width - len(latest.cells)))
    for row in body:
        if len(row.cells) > width or len(row.cells) < end:
            raise wrong_width(row, width)


def printed_vector(rows: list[Row]) -> Table | None:
    """Read a vector or an annual series as R prints it, with [n] before each line's values."""
    lines = {row.line: " ".join(row.cells).split() for row in rows[:20]}
    if not any(words[:1] == ["[1]"] for words in lines.values()):
        return None
    about = " ".join(word for words in lines.values() for word in words)
    values: list[str] = []
    places: list[int] = []
    others = []
    for row in rows:
        first, *cells = " ".join(row.cells).split()
        if not re.fullmatch(r"\[\d+\]", first):
            others.append(row)
        elif first == f"[{len(values) + 1}]":
            values += cells
            places += [row.line] * len(cells)
        else:
            raise TsbreaksError(f"Line {row.line} should start with [{len(values) + 1}].")
    notes, dates = skipped(others, "beside the values"), None
    if start := re.search(r"Start = (\d{4}) End = \d{4} Frequency = 1 ", about):
        dates = Column("", [str(int(start[1]) + i) for i in range(len(values))], places)
    else:
        notes.append("The file has no dates, so values are taken in the order given.")
    return Table(dates, [Column("value", values, places)], notes, rectangular=False)
