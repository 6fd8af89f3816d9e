"""What every result has: a summary, a table, its answer as plain data, and notes."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from tsbreaks.report.blocks import Cell, Table, count, notes, number
from tsbreaks.report.summary import Printable, Savable, Summary
from tsbreaks.report.words import date, series_name


class Result(Printable):
    """What all results share. Printing one shows its summary.

    Attributes
    ----------
    notes : tuple of str
        The cautions that the summary prints.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).find_breaks()
    >>> isinstance(found, tsb.results.Result), found.to_dict()["break_dates"]
    (True, ['1898'])
    """

    # The attributes that answer the user's question.
    _answer: ClassVar[tuple[str, ...]]

    if TYPE_CHECKING:  # It is a field of some results, and a property of others.

        @property
        def notes(self) -> tuple[str, ...]: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table, with numbers in full."""

    def to_dict(self) -> dict[str, Any]:
        """The answer, the ``notes``, and the rows of `to_frame` as ``table``; ready for JSON."""
        answer = {name: plain(getattr(self, name)) for name in self._answer}
        frame = self.to_frame()
        heading = str(frame.index.name or "index")
        rows = [
            {heading: plain(label)} | plain(dict(zip(frame.columns, row, strict=True)))
            for label, *row in frame.itertuples()
        ]
        return answer | {"notes": list(self.notes), "table": rows}


class ResultFrame(pd.DataFrame, Savable):
    """A result that is a DataFrame, and so keeps pandas's ``to_dict()`` and other exports.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> ahead = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).forecast(2)
    >>> ahead.notes, ahead.to_frame().shape
    ((), (2, 4))
    """

    _title: ClassVar[str]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return tuple(self.attrs.get("notes", ()))

    def to_frame(self) -> pd.DataFrame:
        """A copy as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    def summary(self) -> Summary:
        """The table and its notes, for any of a summary's formats."""
        headers = [str(self.index.name or ""), *map(series_name, self.columns)]
        rows = [list(map(cell_of, row)) for row in self.itertuples()]
        for row, label in zip(rows, self.index, strict=True):
            row[0] = series_name(label)
        return Summary(self._title, [Table(headers, rows), *notes(self.notes)])


def cell_of(value: Any) -> Cell:
    """A cell of a summary, from one of a frame."""
    if isinstance(value, tuple):
        return ", ".join(map(date, value))
    if pd.isna(value):
        return ""
    if isinstance(value, Real):
        return count(int(value)) if isinstance(value, Integral) else number(float(value))
    return date(value)


def plain(value: Any) -> Any:
    """As numbers, text, lists and dicts. JSON has no NaN or infinity, so those become None."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, (Mapping, pd.Series, pd.DataFrame)):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, (str, int, float, type(None))) else str(value)
