"""Many series in one table: a column each (wide), or stacked and told apart by a key (long)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.advice import Option
from tsbreaks.data.observations import Observations, as_frame, on_calendar, within
from tsbreaks.data.span import between
from tsbreaks.data.time_axis import Dated, calendar_dates, in_time_order, row_numbers
from tsbreaks.errors import TsbreaksError
from tsbreaks.numerics.linalg import Array


class Block(NamedTuple):
    """Series on one calendar.

    Attributes
    ----------
    shared
        The columns that all of them have.
    values
        A row for each series, with NaN where it has no value.
    spans
        For each, the first of the calendar's rows that it has, and the one after its last.
    """

    shared: Observations
    values: Array
    spans: Array


class Panel(ABC):
    """Series that can each be taken alone and, where they allow it, all on one calendar."""

    labels: pd.Index
    index: pd.Index
    columns: list[Any]

    @abstractmethod
    def alone(self, item: int) -> Observations:
        """The data that a single call would get. Its dates may be refused."""

    @abstractmethod
    def together(self) -> Block | None:
        """All series, with NaN throughout for one that must be taken alone."""


class Wide(Panel):
    """Each column is a series, to be called ``name``, except the ``shared`` ones."""

    def __init__(
        self, data: Any, time: Any, name: str, shared: list[str], span: tuple[Any, Any]
    ) -> None:
        if getattr(data, "ndim", 1) == 2 and isinstance(data, np.ndarray):
            data = pd.DataFrame(data)
        self.data, self.name = within(as_frame(data), time, *span), name
        columns = self.data.frame.columns
        common = np.array([str(column) in shared for column in columns.tolist()], dtype=bool)
        common |= [column in self.data.date_parts for column in columns.tolist()]
        self.series, self.shared = self.data.frame.loc[:, ~common], self.data.frame.loc[:, common]
        self.index = self.series.index
        self.columns = [*self.shared.columns, name]
        self.labels = self.series.columns
        if self.labels.nlevels == 1:
            self.labels = self.labels.rename("series")
        if not len(self.labels):
            raise TsbreaksError("The formula's right-hand side uses every column: none is left.")

    def alone(self, item: int) -> Observations:
        frame = self.shared.set_axis([str(c) for c in self.shared.columns], axis=1)
        frame = frame.assign(**{self.name: self.series.iloc[:, item]})
        return Observations(frame, self.data.calendar, self.data.notes)

    def together(self) -> Block:
        dtypes = self.series.dtypes.tolist()
        plain = np.array([_is_real(dtype) for dtype in dtypes])
        values = np.full(self.series.shape[::-1], np.nan)
        values[plain] = self.series.loc[:, plain].to_numpy(dtype=float, na_value=np.nan).T
        shared = self.shared.set_axis([str(c) for c in self.shared.columns], axis=1)
        spans = np.tile([0, len(shared)], (len(values), 1))
        return Block(Observations(shared, self.data.calendar, self.data.notes), values, spans)


class Long(Panel):
    """Rows with the same ``by`` are a series. ``name`` is its column, if it needs only one."""

    def __init__(
        self, data: Any, time: Any, by: Any, name: str | None, span: tuple[Any, Any]
    ) -> None:
        keys = (by or [None]) if isinstance(by, list) else [by]
        frame, self.notes, self.date_parts, units = in_time_order(as_frame(data), time, keys)
        assert units is not None
        self.units = units
        self.edges = np.concatenate([[0], np.cumsum(np.bincount(units))])
        self.undated = row_numbers(frame.index) and frame.index.is_unique
        if self.undated:  # Each series counts its own rows.
            frame.index = pd.Index(np.arange(len(frame)) - self.edges[units])
        self.labels = frame.iloc[self.edges[:-1]].set_index(keys).index
        if any(date is not None for date in span):
            inside = between(calendar_dates(frame.index), *span)
            frame, self.units = frame[inside], units[inside]
            self.edges = np.append(0, np.bincount(self.units, minlength=len(self.labels)).cumsum())
        self.frame = frame.drop(columns=keys)
        self.index = frame.index
        self.columns = list(self.frame.columns)
        self.name = name

    def alone(self, item: int) -> Observations:
        rows = self.frame.iloc[self.edges[item] : self.edges[item + 1]]
        if rows.index.empty:
            raise TsbreaksError("It has no row from {} to {}.", Option("start"), Option("end"))
        return on_calendar(Dated(rows, self.notes, self.date_parts))

    def together(self) -> Block | None:
        frame = self.frame
        if self.columns.count(self.name) != 1 or not _is_real(frame[self.name].dtype):
            return None
        if not np.diff(self.edges).all():
            return None
        places, dates = pd.factorize(frame.index, sort=True, use_na_sentinel=False)
        if len(dates) * len(self.labels) > 20 * len(frame):
            return None
        try:
            data = on_calendar(Dated(pd.DataFrame(index=dates), self.notes))
        except TsbreaksError:
            return None
        if data.calendar.has_holidays and len(dates) * len(self.labels) != len(frame):
            return None
        values = np.full((len(self.labels), len(dates)), np.nan)
        values[self.units, places] = frame[self.name].to_numpy(dtype=float, na_value=np.nan)
        # Repeated dates, or gaps that may mean another frequency, need a series' own calendar.
        uneven = (np.diff(places) != 1) & (np.diff(self.units) == 0)
        values[self.units[1:][uneven]] = np.nan
        spans = np.column_stack([places[self.edges[:-1]], places[self.edges[1:] - 1] + 1])
        return Block(data, values, spans)


def _is_real(dtype: Any) -> bool:
    return dtype.kind in "fiub"
