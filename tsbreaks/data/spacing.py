"""How time stamps are spaced: evenly, by months, twice a month, or by business days."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas import offsets

from tsbreaks.numerics.linalg import Array

# Spacings are whole nanoseconds.
SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR
WEEK = 7 * DAY
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}


class Spacing(NamedTuple):
    """The fields of a `Calendar` that follow from its stamps."""

    ticks: Array
    step: int
    offset: offsets.BaseOffset | None = None
    months: float | None = None


def instants(index: pd.DatetimeIndex) -> Array:
    """The stamps as NumPy times, in UTC if they have a zone."""
    return (index if index.tz is None else index.tz_convert(None)).to_numpy()


def spacing_of(index: pd.DatetimeIndex) -> Spacing:
    """Place sorted, distinct stamps on a regular grid."""
    consecutive = np.arange(len(index))
    if len(index) < 2:
        return Spacing(consecutive, DAY)
    gaps = np.diff(index.asi8) * float(UNITS[index.unit])
    step = int(np.median(np.diff(index.asi8))) * UNITS[index.unit]
    if step > SECOND and np.ptp(gaps):
        step -= step % SECOND
    # A change to summer time lengthens or shortens a gap by an hour.
    even = step > DAY + HOUR and np.ptp(gaps) <= 2 * HOUR
    offset = None if even else anchored_offset(index)
    if step < 5 * DAY and not even:  # Trading days and hours are consecutive.
        return Spacing(consecutive, min(step, DAY), offset)

    wall = index.tz_localize(None)
    month = _month_numbers(wall)
    if isinstance(offset, (offsets.SemiMonthBegin, offsets.SemiMonthEnd)):
        middle = offset.day_of_month + isinstance(offset, offsets.SemiMonthEnd)
        return Spacing(2 * month + (wall.day.to_numpy() >= middle), step, offset, 0.5)
    months = int(np.gcd.reduce(np.diff(month)))
    if months > 1 and not even:
        return Spacing(month // months, step, offset or pd.DateOffset(months=months), months)
    if offset is not None:
        grid = pd.date_range(wall[0], wall[-1], freq=offset)
        return Spacing(grid.searchsorted(wall), step, offset)
    moves = np.maximum(np.rint(gaps / step), 1).astype(int)
    return Spacing(np.concatenate([[0], np.cumsum(moves)]), step)


def anchored_offset(index: pd.DatetimeIndex) -> offsets.BaseOffset | None:
    """The pandas offset that the stamps follow, perhaps with gaps, if its length varies."""
    if index.freq is not None:
        return None if isinstance(index.freq, (offsets.Tick, offsets.Day)) else index.freq
    wall = index.tz_localize(None)
    if len(wall) < 3 or np.median(np.diff(wall.to_numpy())) < np.timedelta64(2, "D"):
        return None
    for offset in _candidates(wall):
        grid = pd.date_range(wall[0], wall[-1], freq=offset)
        if len(grid) < 2 * len(wall) and wall.isin(grid).all():
            return offset
    return None


def _candidates(wall: pd.DatetimeIndex) -> Iterator[offsets.BaseOffset]:
    """pandas infers neither multiples of business days, nor half months, nor across a gap."""
    moves = np.diff(_month_numbers(wall))
    if moves.min() > 0:
        months = int(np.gcd.reduce(moves))
        yield from (offsets.MonthBegin(months), offsets.MonthEnd(months))
        yield from (offsets.BusinessMonthBegin(months), offsets.BusinessMonthEnd(months))
        yield offsets.WeekOfMonth(
            months, week=min((wall[0].day - 1) // 7, 3), weekday=wall[0].day_of_week
        )
        yield offsets.LastWeekOfMonth(months, weekday=wall[0].day_of_week)
    if len(inner := wall.day[(wall.day > 1) & (wall.day < 28)].unique()) == 1 and not moves.min():
        yield offsets.SemiMonthBegin(day_of_month=inner[0])
        yield offsets.SemiMonthEnd(day_of_month=inner[0])
    days = wall.to_numpy().astype("datetime64[D]")
    business = int(np.gcd.reduce(np.busday_count(days[:-1], days[1:])))
    if business > 1 and business % 5:
        yield offsets.BusinessDay(business)


def _month_numbers(wall: pd.DatetimeIndex) -> Array:
    return wall.to_numpy().astype("datetime64[M]").astype(np.int64)


def stamps_after(last: pd.Timestamp, move: offsets.BaseOffset, count: int) -> pd.DatetimeIndex:
    """The next stamps on the wall clock, which they keep through a change to summer time."""
    wall = last.tz_localize(None)
    stamps = pd.DatetimeIndex([wall + k * move for k in range(1, count + 1)]).as_unit(last.unit)
    return stamps.tz_localize(last.tz, nonexistent="shift_forward", ambiguous=True)
