"""What time is, and which row comes first: for one series, stacked series and new rows alike.

Time is the first of these that the data have: the column that the user names; an index or columns
of dates; a column that counts the periods; an index of integers; the order of the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks.advice import Option, say
from tsbreaks.data.calendar import FIRST_YEAR, LAST_YEAR
from tsbreaks.data.counters import Counter, counters, gap_note, named_for_time
from tsbreaks.data.dates import looks_like_dates, parse_with_notes, to_periods
from tsbreaks.data.time_columns import (
    date_role,
    find_time,
    hints_at_time,
    joined_dates,
    refuse_fiscal_order,
    row_order_note,
    unread_time,
    with_one_clock,
)
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.numerics.linalg import Array

_STAMPED = (pd.DatetimeIndex, pd.PeriodIndex)
# Of stacked series without dates, so many are searched for labels that may be their time.
_UNITS_SEARCHED = 20


class Dated(NamedTuple):
    """A copy of a frame, with time as its index.

    Attributes
    ----------
    date_parts
        The columns from which the index was made and which stay, such as a year and a month.
    units
        For each row the number of its series, in order of first appearance. Those of a series
        are together.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    date_parts: tuple[Any, ...] = ()
    units: Array | None = None


def in_time_order(frame: pd.DataFrame, time: Any, keys: Sequence[Any] = ()) -> Dated:
    """Give the rows their time, and sort each series by it. ``keys`` tell stacked series apart."""
    if frame.empty:
        raise TsbreaksError("The data are empty.")
    if time is None and not keys and _only_numbers(frame):
        return Dated(frame.copy(), units=np.zeros(len(frame), dtype=int))
    frame, notes, parts = _with_time_index(frame, time, keys)
    frame, units = _by_unit(frame, keys, notes)
    labels = frame.index
    frame.index = _sortable(labels, notes)
    if time is None and not names_time(frame.index):
        counter = _without_dates(frame, labels, units, keys, notes)
        if counter is not None:
            frame.index = pd.Index(counter.values, name=counter.name)
            parts = (counter.name,)
    if _goes_back(frame.index, units):
        frame = frame.iloc[np.lexsort([_ordinals(frame.index), units])]
        notes.append("The rows were sorted by their dates or labels.")
    return Dated(frame, tuple(notes), parts, units)


def _only_numbers(frame: pd.DataFrame) -> bool:
    """Whether nothing could be time. Looking for it would take a quarter of a short test's time."""
    index = frame.index
    if not isinstance(index, pd.RangeIndex) or index.name is not None:
        return False
    if (index.start, index.step) != (0, 1):
        return False
    if any(hints_at_time(str(name)) or named_for_time(name) for name in frame.columns.tolist()):
        return False
    if any(dtype != np.float64 for dtype in frame.dtypes.tolist()):
        return False
    # Dates in falling order may come under any name.
    return bool((np.diff(frame.to_numpy()[:50], axis=0) > 0).any(axis=0).all())


def row_numbers(index: pd.Index) -> bool:
    """Whether an index is of integers that are neither named nor years."""
    if not types.is_integer_dtype(index.dtype) or index.name is not None:
        return False
    return not (index.min() > FIRST_YEAR and index.max() < LAST_YEAR)


def names_time(index: pd.Index) -> bool:
    """Whether an index holds dates or years, or says that it is time."""
    return bool(date_role(str(index.name))) or not row_numbers(index.rename(None))


def calendar_dates(index: pd.Index) -> pd.Index:
    """Periods for years, quarters and months; time stamps for finer dates; else integers."""
    if not isinstance(index, _STAMPED):
        return index
    if index.hasnans:
        row = np.flatnonzero(index.isna())[0] + 1
        raise TsbreaksError(f"The date in row {row} is missing. Fill it, or drop the row.")
    if isinstance(index, pd.PeriodIndex):
        if index.freq.n == 1 and index.freqstr.partition("-")[0] in ("Y", "Q", "M"):
            return index
        index = index.to_timestamp()
    periods = to_periods(index)
    return index if periods is None else periods.rename(index.name)


def _with_time_index(
    frame: pd.DataFrame, time: Any, keys: Sequence[Any]
) -> tuple[pd.DataFrame, list[str], tuple[Any, ...]]:
    """A copy with any columns of dates as its index; notes; and those of the columns that stay."""
    notes = []
    if isinstance(frame.index, pd.MultiIndex) or frame.index.name in keys:
        frame = frame.reset_index(allow_duplicates=True)
    for key in keys:
        _check_column(frame, Option("by", key))
    if keys:
        frame = with_one_clock(frame, keys)
    if time is None and not isinstance(frame.index, _STAMPED):
        if date_role(str(frame.index.name)) == "year" and not frame.index.is_unique:
            unpacked = frame.reset_index(allow_duplicates=True)
            frame = unpacked if isinstance(find_time(unpacked, keys), list) else frame
        time = find_time(frame, keys)
        if isinstance(time, list):
            notes.append(f"Dates were made from the columns {listing(map(repr, time))}.")
        elif time is not None:
            notes.append(f"Dates were taken from the column {time!r}.")
    frame = frame.copy()
    if time is None or (types.is_hashable(time) and time == frame.index.name):
        return frame, notes, ()
    names = time if isinstance(time, list) and 0 < len(time) <= 3 else [time]
    for name in names:
        _check_column(frame, Option("time", name))
    if len(names) > 1:  # These columns stay, for terms such as C(month).
        dates, inferred = parse_with_notes(joined_dates(frame, names), None)
        refuse_fiscal_order(dates, names)
        return frame.set_axis(dates.rename("date")), notes + inferred, tuple(names)
    if names[0] in keys:
        raise TsbreaksError(
            "{} and {} name the same column. Give each its own.", Option("time"), Option("by")
        )
    column = frame.pop(names[0])
    counter = types.is_integer_dtype(column.dtype) and not looks_like_dates(column)
    if counter and not column.hasnans:
        frame.index = pd.Index(column.to_numpy(np.int64), name=names[0])
        return frame, notes, ()
    dates, inferred = parse_with_notes(column, None)
    frame.index = dates.rename(names[0])
    return frame, notes + inferred, ()


def _check_column(frame: pd.DataFrame, option: Option) -> None:
    if not types.is_hashable(option.value) or list(frame.columns).count(option.value) != 1:
        raise TsbreaksError(
            "{} does not name one column.{} The columns are {}.",
            option,
            did_you_mean(option.value, frame.columns),
            listing(frame.columns),
        )


def _by_unit(
    frame: pd.DataFrame, keys: Sequence[Any], notes: list[str]
) -> tuple[pd.DataFrame, Array]:
    """The rows of each series together, in the order given; and the series' numbers."""
    if not keys:
        return frame, np.zeros(len(frame), dtype=int)
    nameless = np.logical_and.reduce([_blank(frame[key]) for key in keys])
    names = listing(map(repr, keys))
    if nameless.all():
        raise TsbreaksError(f"No row has a value for {names}. Name the series in every row.")
    if nameless.any():
        notes.append(f"{nameless.sum():,} rows were left out, since their {names} is missing.")
        frame = frame[~nameless]
    # An empty key among several may be a name, as an empty sector is that of the total.
    notes += [
        f"{key!r} is missing in {count:,} rows, which count as one more value of it."
        for key in keys
        if (count := _blank(frame[key]).sum())
    ]
    groups = frame.groupby(list(keys), sort=False, dropna=False, observed=True)
    units = pd.factorize(groups.ngroup().to_numpy())[0]
    order = np.argsort(units, kind="stable")
    return frame.iloc[order], units[order]


def _blank(column: pd.Series) -> Array:
    spaces = [name for name in column.dropna().unique() if not str(name).strip()]
    return np.asarray(column.isna() | column.isin(spaces))


def _sortable(index: pd.Index, notes: list[str]) -> pd.Index:
    """Dates or integers. Other labels give way to the rows' numbers."""
    if isinstance(index, _STAMPED):
        return index
    if types.is_integer_dtype(index.dtype) and not index.hasnans:
        return index if index.dtype == np.int64 else index.astype(np.int64)
    if not looks_like_dates(index):
        return pd.RangeIndex(len(index))
    dates, inferred = parse_with_notes(index, None)
    notes += inferred
    return dates.rename(index.name)


def _ordinals(index: pd.Index) -> Array:
    return np.asarray(index.asi8 if isinstance(index, _STAMPED) else index)


def _goes_back(index: pd.Index, units: Array) -> bool:
    """Whether a series has a row before an earlier one. A missing date is refused later."""
    if index.is_monotonic_increasing:
        return False
    undated = np.isin(units, units[index.isna()])
    ordinals = _ordinals(index)
    return bool(((ordinals[1:] < ordinals[:-1]) & (np.diff(units) == 0) & ~undated[1:]).any())


def _without_dates(
    frame: pd.DataFrame, labels: pd.Index, units: Array, keys: Sequence[Any], notes: list[str]
) -> Counter | None:
    """The counter that is time, if any. Otherwise a note or an error where the order is in doubt.

    ``labels`` are the user's own index.
    """
    found = counters(frame, units, keys)
    for counter in found:
        if counter.is_time:
            notes.append(
                f"The column {counter.name!r} counts the periods, and was taken for time in place "
                "of row order. If it is not time, rename it."
            )
            return counter
    if row_numbers(frame.index) and frame.index.is_unique and _goes_back(frame.index, units):
        if not any(counter.in_order for counter in found):
            raise TsbreaksError(
                "The index holds row numbers that are out of order, so it is unclear which "
                "order is time. "
                + say(
                    "Name a column with {}, or call reset_index(drop=True) or sort_index().",
                    Option("time"),
                )
            )
        frame.index = pd.RangeIndex(len(frame))  # The rows were sorted by that counter.
    edges = np.searchsorted(units, np.arange(min(units[-1] + 1, _UNITS_SEARCHED) + 1))
    others = frame.drop(columns=list(keys)).set_axis(labels) if keys else frame.set_axis(labels)
    doubts = (unread_time(others.iloc[a:b]) for a, b in pairwise(edges))
    note = next(filter(None, doubts), None)
    if note is None and found and not any(counter.in_order for counter in found):
        note = row_order_note(f"The column {found[0].name!r}", found[0].disorder)
    notes += filter(None, [note or gap_note(found)])
    return None
