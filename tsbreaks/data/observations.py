"""Users' frames, series and arrays, brought to one form: sorted rows on a calendar."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks.data.calendar import FIRST_YEAR, LAST_YEAR, Calendar
from tsbreaks.data.dates import looks_like_dates, parse_dates, to_periods
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.numerics.linalg import Array

_TIME_NAMES = {"date", "data", "time", "year", "ano", "period", "month", "quarter", "day"}


@dataclass(frozen=True, eq=False)
class Observations:
    """A private copy of the data, oldest row first.

    Attributes
    ----------
    frame
        The columns, under the index that results carry.
    bare
        Whether one series was given alone, so that a formula may call it anything.
    """

    frame: pd.DataFrame
    calendar: Calendar
    notes: tuple[str, ...] = ()
    bare: bool = False

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.frame.columns.tolist()):
            positions.setdefault(str(name), []).append(position)
        return positions

    @property
    def names(self) -> list[str]:
        return list(self._positions)

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    def column(self, name: str) -> pd.Series:
        first, *others = self._positions[name]
        if others:
            raise TsbreaksError(f"The data have {len(others) + 1} columns called {name!r}.")
        return self.frame.iloc[:, first]

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN where it is missing."""
        column = self.column(name)
        if types.is_complex_dtype(column.dtype) or column.dtype.kind in "mM":
            raise TsbreaksError(f"Column {name!r} holds {column.dtype} values, not real numbers.")
        if not (types.is_numeric_dtype(column.dtype) or types.is_bool_dtype(column.dtype)):
            cells = column.astype(object)
            column = pd.to_numeric(cells, errors="coerce")
            text = np.flatnonzero(column.isna().to_numpy() & cells.notna().to_numpy())
            if text.size:
                raise TsbreaksError(
                    f"Column {name!r} holds {cells.iloc[text[0]]!r} at "
                    f"{self.calendar.label(text[0])}, which is not a number. For categories "
                    "use C(...); tsb.read_table converts the numbers in a file."
                )
        return column.to_numpy(dtype=float, na_value=np.nan)

    def numeric_names(self) -> list[str]:
        dtypes = self.frame.dtypes.tolist()
        return [n for n, at in self._positions.items() if types.is_numeric_dtype(dtypes[at[0]])]

    def rows(self, rows: Any) -> Observations:
        return Observations(self.frame.iloc[rows], self.calendar[rows], self.notes, self.bare)


def as_frame(data: Any) -> pd.DataFrame:
    """View the data as a pandas frame."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("y" if data.name is None else data.name)
    if isinstance(data, (str, os.PathLike)) or data is None:
        raise TsbreaksError(
            f"The data must be a frame, a series or an array, not {data!r}. "
            "Read a file with tsb.read_table, or a bundled set with tsb.datasets.load."
        )
    try:
        if hasattr(data, "column_names"):  # Arrow
            return data.to_pandas()
        if hasattr(data, "columns"):  # polars
            return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data))
        values = data if isinstance(data, np.ndarray) else np.asarray(data)
        if values.dtype.names:
            return pd.DataFrame(values)
        if values.ndim == 1 or values.shape[1:] == (1,):
            return pd.DataFrame({"y": values.ravel()})
    except (TypeError, ValueError) as error:
        raise TsbreaksError(f"The data do not form a table: {error}") from None
    raise TsbreaksError(
        f"The data have shape {values.shape}. Give one series, or a frame with named columns."
    )


def observe(data: Any, time: Any = None) -> Observations:
    """Find the time axis of the data, and sort by it."""
    if isinstance(data, Observations):
        return data
    frame = as_frame(data)
    if frame.empty:
        raise TsbreaksError("The data are empty.")
    bare = not (hasattr(data, "columns") or isinstance(data, Mapping)) and frame.shape[1] == 1
    frame, notes = with_time_index(frame, time)
    dates = _calendar_dates(frame.index)
    if not isinstance(frame.index, (pd.DatetimeIndex, pd.PeriodIndex)):
        frame.index = dates
    if not dates.is_monotonic_increasing:
        if dates.is_unique and row_numbers(dates):
            raise TsbreaksError(
                "The index holds row numbers that are out of order, so it is unclear which order "
                "is time. Name a column with time=, or call reset_index(drop=True) or sort_index()."
            )
        order = dates.argsort()
        frame, dates = frame.iloc[order], dates[order]
        notes.append("The rows were sorted by their dates or labels.")
    if not dates.is_unique:
        _refuse_repeats(frame, dates)
    return Observations(frame, Calendar.of(dates), tuple(notes), bare)


def row_numbers(index: pd.Index) -> bool:
    """Whether an index is of integers that are neither named nor years."""
    if not types.is_integer_dtype(index.dtype) or index.name is not None:
        return False
    return not (index.min() > FIRST_YEAR and index.max() < LAST_YEAR)


def with_time_index(frame: pd.DataFrame, time: Any) -> tuple[pd.DataFrame, list[str]]:
    """Copy the frame, with its dates as the index and in the order given."""
    notes = []
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(allow_duplicates=True)
    if time is None and not isinstance(frame.index, (pd.DatetimeIndex, pd.PeriodIndex)):
        time = _date_column(frame)
        if time is not None:
            notes.append(f"Dates were taken from the column {time!r}.")
    frame = frame.copy()
    if time is None or (types.is_hashable(time) and time == frame.index.name):
        return frame, notes
    if not types.is_hashable(time) or list(frame.columns).count(time) != 1:
        raise TsbreaksError(
            f"time={time!r} does not name one column.{did_you_mean(time, frame.columns)} "
            f"The columns are {listing(frame.columns)}."
        )
    column = frame.pop(time)
    counter = types.is_integer_dtype(column.dtype) and not looks_like_dates(column)
    if counter and not column.hasnans:
        frame.index = pd.Index(column.to_numpy(np.int64), name=time)
    else:
        frame.index = parse_dates(column).rename(time)
    return frame, notes


def _date_column(frame: pd.DataFrame) -> Any:
    """The one column that plainly holds dates, unless the index does."""
    if not types.is_integer_dtype(frame.index.dtype) and looks_like_dates(frame.index):
        return None
    found = []
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        named = str(name).strip().lower() in _TIME_NAMES
        # Numbers that could be years are dates only if the column says so.
        plausible = not types.is_numeric_dtype(dtype) or (named and str(name).lower() != "data")
        if plausible and looks_like_dates(frame.iloc[:, position]):
            found.append(name)
    if len(found) > 1:
        raise TsbreaksError(
            f"Several columns hold dates: {listing(map(repr, found))}. Name one with time=."
        )
    return found[0] if found else None


def _calendar_dates(index: pd.Index) -> pd.Index:
    """Periods for years, quarters and months; time stamps for finer dates; else integers."""
    if not isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        if types.is_integer_dtype(index.dtype) and not index.hasnans:
            return index if index.dtype == np.int64 else index.astype(np.int64)
        if not looks_like_dates(index):
            return pd.RangeIndex(len(index))
        index = parse_dates(index).rename(index.name)
    if index.hasnans:
        row = np.flatnonzero(index.isna())[0] + 1
        raise TsbreaksError(f"The date in row {row} is missing. Fill it, or drop the row.")
    if isinstance(index, pd.PeriodIndex):
        if index.freq.n == 1 and index.freqstr.partition("-")[0] in ("Y", "Q", "M"):
            return index
        index = index.to_timestamp()
    periods = to_periods(index)
    return index if periods is None else periods.rename(index.name)


def _refuse_repeats(frame: pd.DataFrame, dates: pd.Index) -> None:
    repeated = dates.duplicated()
    message = f"The date {dates[repeated][0]} occurs more than once."
    if repeated.mean() < 0.25:
        raise TsbreaksError(f"{message} Keep one row for each date.")
    groups = [name for name, dtype in frame.dtypes.items() if not types.is_float_dtype(dtype)]
    raise TsbreaksError(
        f"{message} The data look like a panel: select one series, or test them all with "
        f"tsb.screen(formula, data, by={groups[0] if groups else 'group'!r}). If the rows are "
        "months or quarters, give them full dates."
    )
