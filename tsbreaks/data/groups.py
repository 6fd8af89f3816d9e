"""The columns of stacked series: those that tell them apart, and those that hold their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks.data.spellings import date_kind, plain
from tsbreaks.data.time_columns import is_time_like

_MOST_CANDIDATES = 50
# Headings of what describes a series, and may tell series apart only by chance.
_REMARK = re.compile(r"\b(units?|unidade|scale|flags?|status|notes?|footnotes?|source|currency)\b")
_CODE = re.compile(r"\b(codes?|codigo|id|flags?|decimals|mult)\b")
_VALUE = re.compile(r"(obs )?value|valor|valeur|wert")


def group_codes(frame: pd.DataFrame, names: Sequence[Any], dates: Any = None) -> np.ndarray:
    """Number the rows alike that agree in these columns and dates, in order of appearance."""
    columns = [frame[name] for name in names] + ([] if dates is None else [dates])
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for column in columns]
    return _combined(np.zeros(len(frame), dtype=np.int64), codes)


def _combined(codes: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    for other in others:
        codes = pd.factorize(codes * (other.max(initial=0) + 1) + other)[0]
    return codes


def is_constant_within(column: pd.Series, groups: np.ndarray) -> bool:
    codes = pd.factorize(column)[0]
    return bool((codes == codes[np.unique(groups, return_index=True)[1]][groups]).all())


def identifying_columns(
    frame: pd.DataFrame, dates: pd.Index, given: Sequence[Any] = ()
) -> list[Any]:
    """A few columns of labels or codes within whose groups no date repeats; none if none do.

    Those are the columns that are needed besides the ``given`` ones.
    """
    if not frame.columns.is_unique:
        return []
    times = pd.factorize(dates, use_na_sentinel=False)[0]
    repeats = np.bincount(times)
    mostly = (repeats[times] > 1).mean() >= 0.25
    if given:
        times = group_codes(frame, given, times)
    codes = {}
    ranks = {}
    for name, column in frame.items():
        numeric = types.is_numeric_dtype(column.dtype)
        if numeric:
            # A code number has about as many values as a date has rows. A measurement has more.
            values = column.to_numpy(float, na_value=np.nan)
            whole = np.isfinite(values).all() and not (values % 1).any()
            if not (mostly and whole and column.nunique() <= 2 * repeats.max()):
                continue
            if _VALUE.fullmatch(_words(name)):
                continue
        code, levels = pd.factorize(column.astype(str), use_na_sentinel=False)
        if 1 < len(levels) <= max(len(frame) / 2, repeats.max()) and not is_time_like(name):
            codes[name] = code
            remark = bool(_REMARK.search(_words(name)) or date_kind(str(levels[0])))
            coded = numeric or all(str(level).isdecimal() for level in levels)
            # Names come before code numbers, those before remarks, and fewer groups before more.
            ranks[name] = (remark and not coded, coded, len(levels))

    def identify(names: list[Any]) -> bool:
        return bool(_combined(times, [codes[name] for name in names]).max() == len(frame) - 1)

    chosen = sorted(ranks, key=ranks.__getitem__)[:_MOST_CANDIDATES]
    names = [name for name in chosen if not ranks[name][0]]
    if single := next(([name] for name in names if identify([name])), None):
        return single
    if not identify(chosen):
        return []
    for name in reversed(chosen.copy()):
        if identify(rest := [other for other in chosen if other != name]):
            chosen = rest
    return [name for name in frame if name in chosen]


def measured_columns(frame: pd.DataFrame, keys: Sequence[Any]) -> list[Any]:
    """The columns of observations, as against codes, counters and copies of the dates.

    ``keys`` tell the series apart. A column headed as the values comes first.
    """
    series = group_codes(frame, keys)
    found = []
    for name, column in frame.select_dtypes("number").items():
        if name in keys or _CODE.search(_words(name)):
            continue
        values = column.to_numpy(float, na_value=np.nan)
        steps = pd.Series(values).groupby(series).diff().dropna()
        even = steps.nunique() == 1 and (len(steps) > 5 or not steps.any())
        if _VALUE.fullmatch(_words(name)) or not (
            steps.empty or even or _is_time(values, frame.index)
        ):
            found.append(name)
    return sorted(found, key=lambda name: not _VALUE.fullmatch(_words(name)))


def _is_time(values: np.ndarray, dates: pd.Index) -> bool:
    """Whether numbers are the dates again, as in 1990.5 or 199007, or number their seasons."""
    if not isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex):
        return np.array_equal(values, dates)
    if any((np.abs(values // scale - dates.year) <= 1).all() for scale in (1, 10, 100, 10_000)):
        return True
    parts = (dates.quarter, dates.month, dates.day, dates.day_of_week, dates.day_of_year)
    return any(np.ptp(values - part.to_numpy()) == 0 for part in parts)


def _words(name: Any) -> str:
    return re.sub(r"[\W_]+", " ", plain(str(name))).strip()
