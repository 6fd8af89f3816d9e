"""Tables with their dates across the top, and a series in each row."""

from __future__ import annotations

import re
from bisect import bisect
from itertools import pairwise

from tsbreaks.data.dates import looks_like_dates
from tsbreaks.data.spellings import date_kind
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.reader.cells import (
    HALF_YEAR,
    TOP,
    Column,
    Misfit,
    Row,
    Table,
    another_table,
    check_cells,
    quoted,
    skipped,
    unmarked,
)
from tsbreaks.reader.crosstabs import one_cycle, one_series, season_of
from tsbreaks.reader.numbers import is_missing, is_number

# Programs whose names cannot start with a digit write X1990 or Y1990.
_PREFIX = re.compile(r"(?:[XYF]|YR|yr)(?=[12]\d{3})")


def with_whole_headings(rows: list[Row]) -> list[Row]:
    """The rows with each date across the top in one plain cell.

    A year may have a mark, or stand once for its seasons: over them, before them or after them.
    """
    for top, (above, row) in enumerate(pairwise(rows[:TOP])):
        cells = list(map(_plain_date, above.cells))
        years = [j for j, cell in enumerate(cells) if date_kind(cell) == "Y"]
        if not years:
            continue
        seasons = {j: season for j, cell in enumerate(row.cells) if (season := season_of(cell))}
        if len(seasons) > 2 and (years[0] == min(seasons) or years[0] < min(seasons) < years[-1]):
            merged = [row.at(j) or above.at(j) for j in range(years[0])]
            year = ""
            for j in range(years[0], max(len(cells), len(row.cells))):
                year = cells[j] if j in years else year
                merged.append(f"{year}-{seasons[j]}" if j in seasons else row.at(j) or above.at(j))
            return [*rows[:top], Row(row.line, merged), *rows[top + 2 :]]
        seasons = {j: season for j, cell in enumerate(cells) if (season := season_of(cell))}
        if (
            len(seasons) > 2
            and all(j + 1 in seasons for j in years[:-1])
            and years[0] < min(seasons)
        ):
            for j, season in seasons.items():
                cells[j] = f"{cells[max(y for y in years if y < j)]}-{season}"
        elif len(seasons) > 2 and all(j - 1 in seasons for j in years) and years[-1] > max(seasons):
            for j, season in seasons.items():
                cells[j] = f"{cells[min(y for y in years if y > j)]}-{season}"
        elif len(years) < 2 or is_number(cells[0]):
            continue
        if cells != above.cells:
            return [*rows[:top], Row(above.line, cells), *rows[top + 1 :]]
    return rows


def _plain_date(cell: str) -> str:
    bare = unmarked(cell[prefix.end() :] if (prefix := _PREFIX.match(cell)) else cell)
    return bare if bare != cell and date_kind(bare) else cell


def dates_across(rows: list[Row]) -> int | None:
    """Find the row whose cells are the dates, if the table starts with one."""
    for top, row in enumerate(rows[:-1]):
        dates = {j: cell for j, cell in enumerate(row.cells) if date_kind(cell)}
        numbers = [cell for cell in row.cells if is_number(cell)]
        if len(dates) < 2 and len(numbers) < 2:
            continue
        if len(set(dates.values())) < max(2, len(dates)) or not all(map(date_kind, numbers)):
            return None
        # Bare numbers under a full row of names are data, however much they look like years.
        headed = top and all(rows[top - 1].at(j) for j, cell in enumerate(row.cells) if cell)
        if headed and numbers and (len(numbers) == len(dates) or len(dates) < 4):
            return None
        for kind in set(map(date_kind, numbers)):  # Years may stand among their months.
            same = [cell for cell in numbers if date_kind(cell) == kind]
            if sorted(same) not in (same, same[::-1]) or not looks_like_dates(same):
                return None
        below = map(rows[top + 1].at, dates)
        if any(date_kind(cell) and not is_number(cell) for cell in below):
            if numbers:
                return None
        elif len(dates) > 2 or len(dates) + 4 >= len(row.cells):
            return top
    return None


def is_row_of_dates(row: Row, header: Row) -> bool:
    """Whether a row under the dates of ``header`` has dates too, and not values that look so."""
    start = next(j for j, cell in enumerate(header.cells) if date_kind(cell))
    if not date_kind(row.at(start)):
        return False
    dates = [cell for cell in row.cells[start:] if date_kind(cell) or is_number(cell)]
    if len(dates) < 2 or not all(map(date_kind, dates)):
        return False
    if not all(map(str.isdecimal, dates)):
        return not all(map(is_number, dates))
    steps = {int(b) - int(a) for a, b in pairwise(dates)}
    titled = row.cells[:start] == header.cells[:start] and (any(row.cells[:start]) or steps == {1})
    return titled or (len(dates) > 2 and (steps in ({1}, {-1}) or dates == header.cells[start:]))


def series_in_rows(rows: list[Row], top: int) -> Table:
    """Turn each row under the dates into a column, and the cells before its values into keys."""
    header = rows[top]
    rest = rows[top + 1 :]
    if date_kind(header.cells[0]) and all(len(r.cells) == len(header.cells) + 1 for r in rest):
        header = Row(header.line, ["", *header.cells])  # Nothing stands over the rows' names.
    across = [j for j, cell in enumerate(header.cells) if date_kind(cell)]
    check_cells(len(across) * len(rest))
    for cell in header.cells[across[0] : across[-1]]:
        if cell[:1].isdigit() and not date_kind(cell) and not HALF_YEAR.fullmatch(cell):
            raise TsbreaksError(f"Line {header.line}: {quoted(cell)} is not a date. Correct it.")
    hits = [i for i, row in enumerate(rest) if any(is_number(row.at(j)) for j in across)]
    if not hits:
        raise TsbreaksError(f"There are no numbers under the dates in line {header.line}.")
    for j in range(across[0], len(header.cells)):
        if not header.at(j) and any(is_number(rest[i].at(j)) for i in hits):
            raise Misfit(
                f"Line {header.line} has no date over the numbers in column {j + 1}. Give each "
                "column a full date of its own."
            )
    places = [j for j in range(across[0]) if any(rest[i].at(j) for i in hits)]
    if not places:  # The names may come last.
        after = range(across[-1] + 1, len(header.cells))
        places = [j for j in after if not any(is_number(rest[i].at(j)) for i in hits)]
        places = [j for j in places if all(rest[i].at(j) for i in hits)]
    body: list[Row] = []
    others: list[Row] = []
    for i, row in enumerate(rest):
        if is_row_of_dates(row, header):
            raise another_table(row)
        cells = [cell for j in across if (cell := row.at(j))]
        named = len(places) > 1 and all(map(row.at, places))  # a series, if one with no values
        inside = hits[0] <= i <= hits[-1]
        series = named or (cells and (inside or all(map(is_missing, cells))))
        timed = i == 0 and any(date_role(header.at(j)) for j in places)
        if timed and not cells and all(map(row.at, places)):
            # "TIME" names the dates to its right, and the next row names the keys.
            header = Row(header.line, [*map(row.at, range(across[0])), *header.cells[across[0] :]])
            series = False
        (body if series else others).append(row)
        if series and any(row.cells[len(header.cells) :]):
            raise Misfit(
                f"Line {row.line} has more cells than the dates in line {header.line}. "
                "Put quotes around values that hold the separator."
            )
    notes = skipped(rows[:top], "above the data") + skipped(others, "without values")
    extra = [header.at(j) for j in range(across[0], len(header.cells)) if j not in places]
    if unused := [quoted(cell) for cell in extra if cell and not date_kind(cell)]:
        notes.append(f"Left out columns that are not dates: {listing(unused)}.")
    dates = Column("", [header.cells[j] for j in across], [header.line] * len(across))
    cycle = len(places) == 1 and one_cycle([row.at(places[0]) for row in body])
    if cycle and all(date_kind(cell) == "Y" for cell in dates.cells):
        notes += skipped([row for i, row in enumerate(body) if i not in cycle], "as no seasons")
        cells_by_date = [
            (f"{header.cells[j]}-{season}", body[i].at(j), body[i])
            for i, season in cycle.items()
            for j in across
        ]
        return one_series(cells_by_date, notes, header, [], body)
    notes.append(f"Dates run across line {header.line}, and each row is a series.")
    columns = [Column("", [row.at(j) for j in across], [row.line] * len(across)) for row in body]
    keys = _keys(header, body, places, others, notes)
    return Table(dates, columns, notes, header, keys=keys)


def _keys(
    header: Row, body: list[Row], places: list[int], titles: list[Row], notes: list[str]
) -> list[Column]:
    """The columns that say what each row is, with what the table gives only once filled in."""
    lines = [row.line for row in body]
    keys = [Column(header.at(j), [row.at(j) for row in body], lines) for j in places]

    def repeat(columns: list[Column]) -> bool:
        return len(set(zip(*(column.cells for column in columns), strict=True))) < len(body)

    # A name that spans several rows stands only in the first of them.
    opens = [i == 0 for i in range(len(body))]
    for k, key in enumerate(keys[:-1]):
        opens = [start or bool(cell) for start, cell in zip(opens, key.cells, strict=True)]
        if all(opens) or not key.cells[0] or not repeat(keys[k + 1 :]):
            break
        for i in (i for i, start in enumerate(opens) if not start):
            key.cells[i] = key.cells[i - 1]
        notes.append(f"Empty cells in column {places[k] + 1} were given the name above them.")
    titles = [row for row in titles if row.line < lines[-1]]
    if keys and repeat(keys) and len(titles) > 1 and titles[0].line < lines[0]:
        starts = [row.line for row in titles]
        sections = [titles[bisect(starts, line) - 1].text() for line in lines]
        keys.insert(0, Column("section", sections, lines))
        notes.append("The lines without values were taken for the titles of sections.")
    return keys
