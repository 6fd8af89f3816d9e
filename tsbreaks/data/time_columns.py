"""Which of a table's columns tell the time, by their names and their values."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks.advice import Option, say
from tsbreaks.data.calendar import FIRST_YEAR, LAST_YEAR
from tsbreaks.data.dates import looks_like_dates, parse_dates
from tsbreaks.data.spellings import are_fiscal_years, date_kind, month_number, plain
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.numerics.linalg import Array

_ROLES = {
    word: role
    for role, words in {
        "year": "year, years, yr, yyyy, ano, annee, an, jahr, anno, jaar",
        "quarter": "quarter, qtr, trimestre, trim, quartal, kwartaal",
        "month": "month, mon, mo, mm, mes, mois, monat, mese, maand",
        "day": "day, dd, dia, jour, tag, giorno, dag",
        "date": "date, dates, data, fecha, datum, datetime, timestamp, observation date, ref date, "
        "time, time period, period, periodo, periode, zeit, yearmon, yyyymm, year month, mes ano",
    }.items()
    for word in words.split(", ")
}
# Under these names, numbers such as 1998 or 199801 are dates.
_TIME_NAMES = {"date", "time", "year", "ano", "period", "month", "quarter", "day", "time period"}
# Names that may stand for time, though not surely enough to read numbers as dates.
_TIME_LIKE = re.compile(r"\b(t|q|fy|years?|dates?|week|wk|semester|half|hour|time|period)\b")


@lru_cache(maxsize=1024)
def date_role(name: str) -> str | None:
    """Tell whether a heading announces a date, a year, a quarter, a month or a day."""
    return _ROLES.get(re.sub(r"[\s_/#-]+", " ", plain(name[:40])).strip())


def joined_date(parts: Sequence[str], quarterly: bool) -> str:
    """One date from the texts of a year, a month or quarter, and perhaps a day."""
    year, middle, *day = (part.removesuffix(".0") for part in parts)
    if quarterly and middle.isdigit():
        middle = "Q" + middle
    elif month := month_number(middle):
        middle = f"{month:02}"
    elif middle.isdigit():
        middle = middle.zfill(2)
    text = "-".join(filter(None, [year, middle, *day]))
    # The month column may have the year too.
    return middle if not date_kind(text) and date_kind(middle) else text


def joined_dates(frame: pd.DataFrame, names: Sequence[Any]) -> pd.Series:
    """The same for each row of a frame; missing where a part is."""
    parts = frame[list(names)]
    quarterly = date_role(str(names[1])) == "quarter"
    texts = [
        joined_date([str(part).strip() for part in row], quarterly)
        for row in parts.to_numpy(object)
    ]
    return pd.Series(texts, dtype=object).mask(parts.isna().any(axis=1).to_numpy())


def refuse_fiscal_order(dates: pd.Index, names: Sequence[Any]) -> None:
    """Refuse rows that run on from December to January under one year, and change year later."""
    months = np.asarray(dates.year * 12 + dates.month, dtype=float)
    moves = np.diff(months) * np.sign(months[-1] - months[0])
    for step in (1, 3):
        if set(moves[moves != 0]) == {step, step - 12, step + 12}:
            raise TsbreaksError(
                "{!r} changes in the middle of the year, as a fiscal year does, so it does not "
                "give dates with {!r}. Give the rows full dates, or calendar years.",
                *names[:2],
            )


def is_time_like(name: Any) -> bool:
    """Whether a heading is a word for time or for a part of a date."""
    words = _words(name)
    return words != "data" and bool(date_role(str(name)) or _TIME_LIKE.fullmatch(words))


@lru_cache(maxsize=1024)
@lru_cache(maxsize=1024)
def hints_at_time(name: str) -> bool:
    """Whether any rule that looks for time would take notice of this name."""
    words = _words(name)
    return bool(date_role(name) or words in _TIME_NAMES or _TIME_LIKE.search(words))


def _words(name: Any) -> str:
    return re.sub(r"[\W_]+", " ", plain(str(name))).strip()


def find_time(frame: pd.DataFrame, besides: Collection[Any] = ()) -> Any:
    """The column that plainly holds dates; a list for a year, month and day; or None."""
    if not types.is_integer_dtype(frame.index.dtype) and looks_like_dates(frame.index):
        return None
    found = []
    by_role: dict[str | None, Any] = {}
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        if name in besides:
            continue
        by_role.setdefault(date_role(str(name)), name)
        # Numbers that could be years are dates only if the column says so.
        plausible = not types.is_numeric_dtype(dtype) or _words(name) in _TIME_NAMES
        column = frame.iloc[:, position]
        if plausible and looks_like_dates(column) and _moves(column, frame, besides):
            found.append(name)
    found = _finest(frame, found, besides)
    if len(found) > 1:
        raise TsbreaksError(
            f"Several columns hold dates: {listing(map(repr, found))}. "
            + say("Name one with {}.", Option("time"))
        )
    parts = _date_parts(frame, by_role, besides)
    if parts and (found == parts[:1] or not (found or _repeat(frame, parts, besides))):
        return parts
    return found[0] if found else None


def with_one_clock(frame: pd.DataFrame, keys: Sequence[Any]) -> pd.DataFrame:
    """Time stamps for dates in text, where stacked series differ in their frequency."""
    for name in frame.columns if frame.columns.is_unique else ():
        if name in keys or not is_time_like(name) or not types.is_string_dtype(frame[name]):
            continue
        column = frame[name]
        kinds = column.map({text: date_kind(str(text)) for text in column.unique()})
        if kinds.nunique() < 2 or column.hasnans or not kinds.astype(bool).all():
            continue
        if (kinds.groupby([frame[key].to_numpy() for key in keys]).nunique() > 1).any():
            continue
        stamps = np.empty(len(frame), dtype="datetime64[us]")
        for kind in kinds.unique():
            rows = (kinds == kind).to_numpy()
            dates = parse_dates(column[rows])
            stamps[rows] = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        frame = frame.copy()
        frame[name] = stamps
    return frame


def _moves(column: pd.Series, frame: pd.DataFrame, keys: Collection[Any]) -> bool:
    """Whether dates change within a series. A stamp such as that of the last update does not."""
    series = len(frame[list(keys)].drop_duplicates()) if keys else 1
    if len(frame) == series or column.nunique() > series:
        return True
    pairs = pd.concat([frame[list(keys)], column], axis=1, ignore_index=True)
    return len(pairs.dropna(subset=len(keys)).drop_duplicates()) > series


def _repeat(frame: pd.DataFrame, names: Sequence[Any], keys: Collection[Any]) -> bool:
    """Whether one series has the same values of these columns in two rows."""
    return bool(frame.duplicated([*names, *(key for key in keys if key in frame)]).any())


def _finest(frame: pd.DataFrame, names: list[Any], keys: Collection[Any]) -> list[Any]:
    """Columns of dates, less those that only label the rows, as the year beside full dates does."""
    if not frame.columns.is_unique:
        return names
    fiscal = [n for n in names if are_fiscal_years(frame[n].dropna().iloc[:200].map(str).tolist())]
    names = [name for name in names if name not in fiscal] or [
        name for name in fiscal if not _repeat(frame, [name], keys)
    ]
    counts = [frame[name].nunique() for name in names]
    return [name for name, count in zip(names, counts, strict=True) if 2 * count > max(counts)]


def _date_parts(
    frame: pd.DataFrame, by_role: dict[str | None, Any], keys: Collection[Any]
) -> list[Any]:
    """The columns for the year, the month or quarter, and the day, if years alone repeat."""
    roles = ["year", "month", "day"] if "month" in by_role else ["year", "quarter"]
    names = [by_role[role] for role in roles if role in by_role]
    if "year" not in by_role or len(names) < 2 or not frame.columns.is_unique:
        return []
    if not _repeat(frame, names[:1], keys):
        return []
    return (
        names if looks_like_dates(joined_dates(frame.iloc[:: len(frame) // 40 + 1], names)) else []
    )


def unread_time(frame: pd.DataFrame) -> str | None:
    """A note for rows that are taken in their order, although something looks like their time."""
    index = frame.index
    if not types.is_integer_dtype(index.dtype):
        return row_order_note("The index", index.to_series())
    for position, name in enumerate(frame.columns.tolist()):
        surely = is_time_like(name)
        if surely or _TIME_LIKE.search(_words(name)):
            column = frame.iloc[:, position]
            if _may_be_time(column, surely) and (
                note := row_order_note(f"The column {name!r}", column)
            ):
                return note
    kinds = [dtype.kind for dtype in frame.dtypes.tolist()]
    numeric = [kind in "fiu" for kind in kinds]
    numbers = frame if all(numeric) else frame.iloc[:, numeric]
    moves = np.diff(numbers[:50].to_numpy(float, na_value=np.nan), axis=0)
    for position in np.flatnonzero((moves <= 0).all(axis=0) & moves.any(axis=0)).tolist():
        column = numbers.iloc[:, position]
        if column.is_monotonic_decreasing and _calendar_like(column.to_numpy(float)):
            return row_order_note(f"The column {column.name!r}", column)
    for position in np.flatnonzero([kind not in "fiubc" for kind in kinds]).tolist():
        column = frame.iloc[:, position]
        cells = column.iloc[:200].astype(str)
        # Labels that differ from row to row and hold a number, such as "H1 2019".
        if (
            cells.is_unique
            and cells.str.contains(r"\d").mean() > 0.9
            and pd.to_numeric(cells, errors="coerce").isna().any()
        ):
            return row_order_note(f"The column {column.name!r}", column)
    return None


def _may_be_time(column: pd.Series, surely_named: bool) -> bool:
    """Whether the values bear out the name. A treasury bill's rate under t_bill does not."""
    if not types.is_numeric_dtype(column.dtype):
        return True
    values = column.dropna().to_numpy(float)
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    moves = np.diff(values)
    if len(set(values)) <= 53 and np.sum(moves == 1) > 2.5 * np.sum(moves < 0) > 0:
        return False  # Seasons that come round in order.
    ordered = bool((moves >= 0).all() or (moves <= 0).all())
    return _calendar_like(values) or (surely_named and (ordered or not (values % 1).any()))


def _calendar_like(values: Array) -> bool:
    """Whether numbers are evenly spaced, or are years with or without digits for their parts."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    if len(gaps) > 4 and gaps.max() < 1.5 * gaps.min():
        return True
    years = distinct / 10 ** (len(f"{abs(distinct[0]):.0f}") - 4)
    dated = years[0] > FIRST_YEAR and years[-1] < LAST_YEAR and distinct[0] > FIRST_YEAR
    return bool(dated and len(gaps) > 0 and not (distinct % 1).any() and len(set(gaps)) <= 24)


def row_order_note(subject: str, labels: pd.Series) -> str | None:
    if types.is_numeric_dtype(labels.dtype) and not labels.hasnans and len(labels) > 1:
        moves = np.diff(labels.to_numpy(float))
        if 0 < moves.max() < 1.5 * moves.min():  # It rises evenly, as the rows do.
            return None
    first, last = str(labels.iloc[0])[:30], str(labels.iloc[-1])[:30]
    return (
        f"{subject} was not read as dates, so row order was used: time runs from {first!r} to "
        f"{last!r}. "
        + say("If that is wrong, sort the rows, or name a column of dates with {}.", Option("time"))
    )
