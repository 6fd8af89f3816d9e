"""Columns that count the periods, in data without dates."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.data.time_columns import date_role
from tsbreaks.numerics.linalg import Array

_NAMES = ("t", "wave", "round", "obs", "step")
# Fewer whole numbers than this may be evenly spaced by chance.
_FEWEST = 6
# A counter may skip periods, but takes its own step at least this often.
_REGULAR = 0.8
# A wide table of counts is not searched beyond so many columns.
_MOST_COLUMNS = 50


@dataclass(frozen=True, eq=False)
class Counter:
    """Whole numbers that are distinct and evenly spaced in each series, in some order.

    ``units`` numbers the series of each row. ``complete`` is False if periods are skipped.
    """

    name: Any
    values: Array
    units: Array
    complete: bool

    @property
    def _back(self) -> Array:
        """The rows that come after a later one."""
        return 1 + np.flatnonzero((np.diff(self.values) < 0) & (np.diff(self.units) == 0))

    @property
    def in_order(self) -> bool:
        return not self._back.size

    @property
    def disorder(self) -> pd.Series:
        """Its values in the first series that is out of order."""
        return pd.Series(self.values[self.units == self.units[self._back[0]]])

    @property
    def is_time(self) -> bool:
        """Whether it is named for time, and tells something that the rows' numbers do not.

        That is another order, the years, or where each series starts. A counter that merely runs
        beside the rows stays a column, so that a date in a formula still means a row's label.
        """
        if not named_for_time(self.name):
            return False
        starts = np.flatnonzero(np.diff(self.units, prepend=-1))
        if not self.in_order:
            # The seasons of one fiscal year come round once, and so do years of two digits. They
            # are in order for all that.
            short_years = self.values.min() == 0 and self.values.max() == 99
            wraps = len(self._back) == len(starts) and (len(self.disorder) <= 53 or short_years)
            return not (wraps and self.disorder.iloc[-1] < self.disorder.iloc[0])
        years = self.complete and date_role(str(self.name)) == "year"
        # A count of all rows, on from one series to the next, says nothing of their dates.
        overlap = len(np.unique(self.values)) < len(self.values)
        return years or (overlap and bool(np.ptp(self.values[starts])))


def gap_note(found: list[Counter]) -> str | None:
    """For a counter that is named for time and runs beside the rows, but skips periods."""
    for counter in found:
        if named_for_time(counter.name) and counter.in_order and not counter.complete:
            return (
                f"The column {counter.name!r} skips some numbers. If it counts the periods, the "
                "rows on both sides of a gap count as consecutive."
            )
    return None


def named_for_time(name: Any) -> bool:
    plain = str(name).strip().lower()
    return plain in _NAMES or (plain != "data" and date_role(plain) in ("date", "year"))


def counters(frame: pd.DataFrame, units: Array, besides: Collection[Any]) -> list[Counter]:
    """The frame's counters, those named for time first. The rows of a series are together."""
    if len(frame) < _FEWEST * (units[-1] + 1) or not frame.columns.is_unique:
        return []
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items() if name not in besides}
    named = [name for name, kind in kinds.items() if kind in "fiu" and named_for_time(name)]
    whole = [name for name, kind in kinds.items() if kind in "iu" and name not in named]
    found = []
    for name in [*named, *whole][:_MOST_COLUMNS]:
        values = frame[name].to_numpy(float, na_value=np.nan)
        if not (np.abs(values) < 2**53).all() or (values % 1).any():
            continue
        steps = np.diff(values[np.lexsort([values, units])])[np.diff(units) == 0]
        regular = np.mean(steps == steps.min())
        if steps.min() > 0 and regular >= _REGULAR:
            found.append(Counter(name, values.astype(np.int64), units, regular == 1))
    return found
