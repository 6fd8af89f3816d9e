"""Which columns hold the dates: whole, in parts, or once for each of several tables."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd

from tsbreaks.data.dates import looks_like_dates, parse_dates
from tsbreaks.data.spellings import date_kind, month_number, plain
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import TOP, Column, Row, spread, unmarked
from tsbreaks.reader.numbers import is_missing, is_number

_SEASON = re.compile(r"(?i)m\d\d?|(?:q|t|qtr) ?0?[1-5]|[1-4] ?[qt]|i{1,3}|iv")
_SEASON_HEADING = re.compile(
    r"m[aeio]?n|m[eo]i?s|mie|maan|qu?t|quarter|[ck]vart|per|trim|season|[月季]|v\d|col|x\d"
)
# Headings of the dates on which data were published or fetched.
_STAMP = re.compile(
    r"updat|modifi|revis|releas|publi[cs]|retriev|download|extract|creat|vintage|real.?time|as.?of\b"
    r"|a[ck]?tuali[sz]|aggiorn|mise a jour|\bstand\b"
)
_SMALL = re.compile(r"\d\d?")
_ENDS = 2000  # the rows from each end of a file in which columns of dates are compared
_SHORT_ROLES = {"m": "month", "mn": "month", "mth": "month", "q": "quarter", "period": "month"}
_SHORT_ROLES |= {"months": "month", "meses": "month", "quarters": "quarter"}
_SHORT_ROLES |= dict.fromkeys(["week", "wk", "semana", "woche"], "week")
_SHORT_ROLES |= dict.fromkeys(["hour", "hr", "hh", "hora"], "hour")


def typical(rows: list[Row], position: int) -> str:
    cells = [cell for row in spread(rows) if date_kind(cell := unmarked(row.at(position)))]
    return cells[len(cells) // 2]


def has_numbers(row: Row, besides: int = -1) -> bool:
    return any(is_number(cell) for j, cell in enumerate(row.cells) if j != besides)


def date_columns(rows: list[Row]) -> list[int]:
    """List the columns that may hold the dates, the likeliest first."""
    block = rows if len(rows) <= 400 else rows[len(rows) // 2 :][:400]
    block = [r for r in block if has_numbers(r) or any(map(is_missing, filter(None, r.cells)))]
    width = max((len(row.cells) for row in block), default=0)
    found = {}
    for position in range(min(TOP, width) if width > 1 else 0):
        cells = [unmarked(cell) for row in block if (cell := row.at(position))]
        if not cells or not any(map(date_kind, spread(cells, 10))) or _numbers_rows(rows, position):
            continue
        dates = [cell for cell in cells if date_kind(cell)]
        named = any(date_role(row.at(position)) for row in rows[:TOP])
        if 2 * len(dates) + named <= len(cells):
            continue
        bare = all(map(is_number, dates))
        if (named or 2 * len(dates) > len(block)) and (not bare or named or counts_time(dates)):
            found[position] = (named, bare and date_kind(dates[0]) == "Y")
    kept = _without_stamps(rows, found)
    finer = [position for position in kept if not found[position][1]]

    def rank(position: int) -> tuple[bool, bool, bool, int]:
        named, years = found[position]
        # Beside full dates, the year that they fall in is a label.
        label = years and any(
            all(r.at(position)[-2:] in r.at(j) for r in block[1:-1]) for j in finer
        )
        return label, not named, years, position

    return sorted(kept, key=rank)


def _without_stamps(rows: list[Row], found: dict[int, tuple[bool, bool]]) -> list[int]:
    """Those columns of dates that date the rows, and not the file or its series.

    Time is what tells the rows of one series apart, which a date of the last update does not.
    ``found`` says of each column whether it is headed as time, and whether it holds bare years.
    """
    sample = rows if len(rows) <= 2 * _ENDS else rows[:_ENDS] + rows[-_ENDS:]
    dated = {j: [row for row in sample if date_kind(unmarked(row.at(j)))] for j in found}
    start = max((own[0].line for own in dated.values() if own), default=0)
    above = [row for row in rows[:TOP] if row.line < start and all(map(row.at, found))]
    above = [
        row for row in above if not row.is_comment and not any(date_kind(row.at(j)) for j in found)
    ]
    stamps = [j for j in found if above and _STAMP.search(plain(above[-1].at(j)))]
    constant = [j for j, own in dated.items() if len({row.at(j) for row in own}) == 1 < len(own)]
    kept = [j for j in found if j not in stamps and (j not in constant or found[j][0])]
    if len(kept) == 1 or not found:
        return kept
    body = max(dated.values(), key=len)
    labels = [j for j in _labels(body, max(12, len(body) // 2)) if j not in found]
    if not kept:  # Releases may be the very events that a file lists.
        return [
            j
            for j in stamps
            if _told(dated[j], [j]) == len(dated[j])
            or _told(dated[j], [*labels, j]) > _told(dated[j], labels)
        ]
    shares = {j: _told(dated[j], [*labels, j]) / max(len(dated[j]), 1) for j in kept}
    kept = [j for j in kept if j not in constant] or kept
    # A heading such as "date" yields only to another such heading.
    rivals = {j: [k for k in kept if found[k][0] or found[j] != (True, False)] for j in kept}
    return [j for j in kept if all(2 * shares[j] > shares[k] for k in rivals[j])] or kept


def _labels(rows: list[Row], most: int) -> list[int]:
    """The columns with no more than so many different words or whole numbers."""
    found = []
    for position in range(min(TOP, max((len(row.cells) for row in rows), default=0))):
        cells = {row.at(position) for row in rows}
        if len(cells) <= most and all(c.isdecimal() or not is_number(c) for c in cells):
            found.append(position)
    return found


def _told(rows: list[Row], positions: list[int]) -> int:
    """How many rows these columns tell apart."""
    return len({tuple(map(row.at, positions)) for row in rows})


def dates_run_down(header: Row, rows: list[Row]) -> bool:
    """Whether rows under a header of dates need dates of their own, as a table of vintages does."""
    found = [j for j in date_columns(rows) if not date_kind(header.at(j))]
    if not found or _STAMP.search(plain(header.at(found[0]))):
        return False
    body = [row for row in rows[:_ENDS] if date_kind(unmarked(row.at(found[0])))]
    labels = [j for j in _labels(body, len(body)) if j not in found and not date_kind(header.at(j))]
    labels = [j for j in labels if j < found[0] or not is_number(body[0].at(j))]
    return found[0] == 0 or _told(body, [*labels, found[0]]) > _told(body, labels)


def _numbers_rows(rows: list[Row], position: int) -> bool:
    """Whether a column counts the rows, which in a long table passes through the years."""
    return len(rows) > 1000 and rows[-1].at(position) in (str(len(rows) - n) for n in (0, 1, 2))


def counts_time(cells: list[str]) -> bool:
    """Tell years and the like from measurements of the same size, by their even steps."""
    # Years may follow the months of the same table.
    kind = Counter(map(date_kind, cells)).most_common(1)[0][0]
    if any("." in cell or "," in cell for cell in cells):
        kind = None
    cells = [cell for cell in cells if kind in (None, date_kind(cell))]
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


def same_dates(first: Column, second: Column, coarser: bool = False) -> bool:
    """With ``coarser``, the second may also give the periods that those of the first fall in."""
    try:
        one, other = parse_dates(first.cells), parse_dates(second.cells)
    except TsbreaksError:
        return first.cells == second.cells
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        one = one.to_period(other.freq)
    elif isinstance(one, pd.PeriodIndex) and isinstance(other, pd.PeriodIndex) and coarser:
        one = one.asfreq(other.freq)
    return bool(one.equals(other))


def role_of(heading: str) -> str | None:
    return _SHORT_ROLES.get(plain(heading[:20])) or date_role(heading)


def named_parts(rows: list[Row]) -> tuple[int, list[int]] | None:
    """The row that heads columns as the year and its parts, and those columns in order."""
    for top, row in enumerate(rows[:TOP]):
        roles = {role_of(cell): position for position, cell in enumerate(row.cells)}
        if "year" not in roles:
            continue
        if "date" in roles and _SEASON.fullmatch(rows[len(rows) // 2].at(roles["date"])):
            roles["month"] = roles["date"]
        for parts in (["month", "day", "hour"], ["quarter"], ["week"]):
            if parts[0] in roles and _labels_seasons(rows[top + 1 :], roles[parts[0]]):
                present = takewhile(roles.__contains__, parts)
                return top, [roles["year"], *(roles[part] for part in present)]
    return None


def _labels_seasons(rows: list[Row], position: int) -> bool:
    """Whether a column bears out its heading. Money under "m" does not."""
    cells = [cell for row in spread(rows) if (cell := row.at(position))]
    return 2 * sum(not is_number(c) or bool(re.fullmatch(r"\d\d?(\.0)?", c)) for c in cells) > len(
        cells
    )


def unnamed_parts(rows: list[Row], year: int) -> tuple[list[int], bool] | None:
    """The columns beside the years whose cells show them to be seasons and days.

    The flag tells whether the seasons are quarters. Under a heading that is no word for a season,
    numbers that come round with each year are the units of a panel.
    """
    start = next((i for i, row in enumerate(rows) if date_kind(row.at(year)) == "Y"), 0)
    above, body = rows[max(0, start - TOP) : start], rows[start:][:2000]
    body = [row for row in body if has_numbers(row) and len(row.cells) > 2 and not row.is_comment]
    for position in (year + 1, year - 1) if year else (1,):
        cells = [unmarked(row.at(position)) for row in body]
        heading = "".join(
            r.at(position) for r in above[-1:] if body and len(r.cells) == len(body[0].cells)
        )
        other = bool(heading) and not _SEASON_HEADING.match(plain(heading))
        worded = sum(
            bool(month_number(c[:20]) or (not other and _SEASON.fullmatch(c))) for c in cells
        )
        if len(set(cells)) > 1 and worded > 0.7 * len(cells):
            return [year, position], False
        if other or len(cells) < 3 or not all(map(_SMALL.fullmatch, cells)):
            continue
        years = [row.at(year) for row in body]
        if not all(date_kind(text) == "Y" and text.isdecimal() for text in years):
            continue
        seasons = np.array(cells, dtype=int)
        length = 4 if seasons.max() <= 4 else 12
        steps = np.diff(np.array(years, dtype=int) * length + seasons)
        if seasons.min() < 1 or seasons.max() > 12 or len(set(years)) == len(years):
            continue
        if max((steps == 1).mean(), (steps == -1).mean()) >= 0.9:
            return [year, position], length == 4
        days = [row.at(position + 1) for row in body]
        daily = all(map(_SMALL.fullmatch, days)) and max(map(int, days)) <= 31
        if daily and position > year and set(np.abs(steps)) <= {0, 1}:
            return [year, position, position + 1], False
    return None


def side_by_side(rows: list[Row], chosen: bool) -> list[int]:
    """Where each table starts, if several with dates of their own stand beside each other.

    ``chosen`` says that the user has named a column of dates.
    """
    block = rows[: 3 * TOP]
    width = min(max(len(row.cells) for row in block), 10 * TOP)
    found: dict[int, dict[int, str]] = {}  # Each column of dates, by line.
    numeric = set()
    for position in range(width if width > 3 else 0):
        cells = {row.line: unmarked(cell) for row in block if (cell := row.at(position))}
        sample = spread(list(cells.values())[-len(cells) * 3 // 4 :], 8)
        dates = {}
        if 2 * sum(map(bool, map(date_kind, sample))) > len(sample):
            dates = {line: cell for line, cell in cells.items() if date_kind(cell)}
        texts = list(dates.values())
        named = any(date_role(cell) == "year" for cell in list(cells.values())[:20])
        if texts and (not all(map(is_number, texts)) or named or counts_time(texts)):
            found[position] = dates
        elif any(map(is_number, sample)):
            numeric.add(position)

    roles = dict.fromkeys(found, (False, False))
    found = {j: found[j] for j in (_without_stamps(block, roles) if len(found) > 1 else found)}

    def heading(position: int) -> str:
        above = [row.at(position) for row in block if row.line < min(found[position])]
        return re.sub(r"[\W_\d]+$", "", above[-1]) if above else ""

    starts = list(found)[:1]
    for (_, position), end in zip(pairwise(found), [*list(found)[2:], width], strict=False):
        last = starts[-1]
        if numeric.isdisjoint(range(last, position)) or numeric.isdisjoint(range(position, end)):
            continue
        one, other = found[last], found[position]
        header = max((row.line for row in block if row.line < min(other)), default=0)
        lines = {header, *one, *other}
        parted = not any(row.at(position - 1) for row in block if row.line in lines)
        kinds = {date_kind(next(reversed(dates.values()))) for dates in (one, other)}
        # Beside full dates, the year that they fall in is a label.
        own = len(kinds) > 1 and all(len(set(d.values())) > 0.9 * len(d) for d in (one, other))
        own = own and not (chosen and one.keys() == other.keys())
        if (parted or own or heading(last) == heading(position)) and not _agree(one, other):
            starts.append(position)
    return [0, *starts[1:]] if len(starts) > 1 else []


def _agree(one: dict[int, str], other: dict[int, str]) -> bool:
    """Whether two columns give the same dates, if perhaps one more finely."""
    if one.keys() != other.keys():
        return False
    first, second = (Column("", list(dates.values()), []) for dates in (one, other))
    return same_dates(first, second, True) or same_dates(second, first, True)


def early_years(rows: list[Row]) -> list[Row]:
    """The rows with the years under that heading marked as such, if some are before 1000."""
    for top, header in enumerate(rows[:TOP]):
        position = next((j for j, c in enumerate(header.cells) if date_role(c) == "year"), None)
        if position is None or has_numbers(header):
            continue
        cells = {row.at(position) for row in rows[top + 1 :]}
        years = [int(cell) for cell in cells if re.fullmatch(r"-?\d{1,5}", cell)]
        # Without a year of three digits or more, they are a count, or years of two digits.
        if not years or min(years) >= 1000 or not 200 < max(years) < 3000:
            return rows
        if min(years) > 0 and sorted(years) == list(range(1, len(years) + 1)) and max(years) < 1000:
            return rows
        marked = {str(year): f"{year} CE" for year in years}
        return rows[: top + 1] + [
            Row(line, [marked.get(c, c) if j == position else c for j, c in enumerate(cells)])
            for line, cells in rows[top + 1 :]
        ]
    return rows
