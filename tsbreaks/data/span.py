"""The rows from ``start=`` to ``end=``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Option
from tsbreaks.data.calendar import Calendar, Date
from tsbreaks.errors import TsbreaksError


def between(dates: pd.Index, start: Any, end: Any) -> np.ndarray:
    """Which of these dates, which may repeat, lie in the span. An end that is None is open."""
    calendar = Calendar.of(dates.unique().sort_values())
    positions = {"start": 1, "end": len(calendar)}
    for name, date in (("start", start), ("end", end)):
        if date is None:
            continue
        try:
            position = calendar.locate(Date.parse(str(date)), opening=name == "start")
        except TsbreaksError as error:
            raise TsbreaksError("{}: {}", Option(name), error) from None
        if position is None:
            raise TsbreaksError("{} is outside the data, {}.", Option(name, date), calendar.span())
        positions[name] = position
    if positions["start"] > positions["end"]:
        raise TsbreaksError(
            "No observation lies from {} to {}.", Option("start", start), Option("end", end)
        )
    return np.asarray(dates.isin(calendar.index[positions["start"] - 1 : positions["end"]]))
