"""Users' frames, series and arrays, brought to one form: sorted rows on a calendar."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks.advice import Phrase, say, screen_by
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.groups import identifying_columns
from tsbreaks.data.span import between
from tsbreaks.data.time_axis import Dated, calendar_dates, in_time_order
from tsbreaks.errors import TsbreaksError
from tsbreaks.numerics.exact import was_single
from tsbreaks.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Observations:
    """A private copy of the data, oldest row first.

    Attributes
    ----------
    frame
        The columns, under the index that results carry.
    bare
        Whether one series was given alone, so that a formula may call it anything.
    date_parts
        The columns from which the dates were made, such as a year and a month.
    """

    frame: pd.DataFrame
    calendar: Calendar
    notes: tuple[str, ...] = ()
    bare: bool = False
    date_parts: tuple[Any, ...] = ()
    _taken: dict[str, pd.Series] = field(default_factory=dict, init=False)

    @cached_property
    def _labels(self) -> list[Any]:
        return self.frame.columns.tolist()

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self._labels):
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
        if name not in self._taken:
            plain = isinstance(self._labels[first], str)  # Then its name is twice as fast.
            self._taken[name] = self.frame[name] if plain else self.frame.iloc[:, first]
        return self._taken[name]

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN where it is missing."""
        column = self.column(name)
        if column.dtype == np.float64:
            return column.to_numpy()
        if types.is_complex_dtype(column.dtype) or column.dtype.kind in "mM":
            raise TsbreaksError(f"Column {name!r} holds {column.dtype} values, not real numbers.")
        if not (types.is_numeric_dtype(column.dtype) or types.is_bool_dtype(column.dtype)):
            cells = column.astype(object)
            column = pd.to_numeric(cells, errors="coerce")
            text = np.flatnonzero(column.isna().to_numpy() & cells.notna().to_numpy())
            if text.size:
                raise TsbreaksError(
                    f"Column {name!r} holds {cells.iloc[text[0]]!r} at "
                    f"{self.calendar.label(text[0])}, which is not a number. "
                    + say(
                        "For categories use C(...){}.",
                        Phrase("; tsb.read_table converts the numbers in a file"),
                    )
                )
        return column.to_numpy(dtype=float, na_value=np.nan)

    def precision(self, name: str) -> float:
        """The relative rounding error of a column's type; 0 if it holds no floats."""
        dtype = self.column(name).dtype
        if dtype.kind != "f" or isinstance(dtype, pd.SparseDtype):
            return 0.0
        if was_single(self.numbers(name)):
            return max(float(np.finfo(np.float32).eps), _epsilon(dtype))
        return _epsilon(dtype)

    def numeric_names(self) -> list[str]:
        dtypes = self.frame.dtypes.tolist()
        names = [n for n, at in self._positions.items() if types.is_numeric_dtype(dtypes[at[0]])]
        return [name for name in names if name not in map(str, self.date_parts)]

    def rows(self, rows: Any) -> Observations:
        return replace(self, frame=self.frame.iloc[rows], calendar=self.calendar[rows])


def _epsilon(dtype: Any) -> float:
    return float(np.finfo(getattr(dtype, "numpy_dtype", dtype)).eps)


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
    """Find the time axis of one series' data, and sort by it."""
    if isinstance(data, Observations):
        return data
    frame = as_frame(data)
    bare = not (hasattr(data, "columns") or isinstance(data, Mapping)) and frame.shape[1] == 1
    return on_calendar(in_time_order(frame, time), bare)


def within(data: Any, time: Any = None, start: Any = None, end: Any = None) -> Observations:
    """As `observe`, with only the rows from ``start`` to ``end``."""
    found = observe(data, time)
    if start is None and end is None:
        return found
    (rows,) = np.nonzero(between(found.calendar.index, start, end))
    return found.rows(slice(rows[0], rows[-1] + 1))


def on_calendar(dated: Dated, bare: bool = False) -> Observations:
    """The rows of one series, which are in time order already."""
    frame, dates = dated.frame, calendar_dates(dated.frame.index)
    if not dates.is_unique:
        _refuse_repeats(frame, dates)
    return Observations(frame, Calendar.of(dates), dated.notes, bare, dated.date_parts)


def _refuse_repeats(frame: pd.DataFrame, dates: pd.Index) -> None:
    repeated = dates.duplicated()
    message = f"The date {dates[repeated][0]} occurs more than once."
    if repeated.mean() < 0.25:
        if (
            isinstance(dates, pd.DatetimeIndex)
            and dates.tz is None
            and 0 < dates[repeated][0].hour < 4
        ):
            message += " If the clocks went back then, give the times their zone with tz_localize."
        raise TsbreaksError(f"{message} Keep one row for each date.")
    groups = identifying_columns(frame, dates)
    if not groups:
        raise TsbreaksError(
            f"{message} Give each row a full date of its own. If several series are stacked, "
            "select one."
        )
    raise TsbreaksError(
        "{} The data look like a panel: select one series, or test them all with {}. If "
        "the rows are months or quarters, give them full dates.",
        message,
        screen_by(groups),
    )
