"""From a table's column of dates to an index of one frequency."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import FREQUENCIES, DateError, parse_with_notes, to_periods
from tsbreaks.data.spellings import ISO, are_fiscal_years, date_kinds
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import Column, Table, quoted


class OtherFrequency(TsbreaksError):
    """A table lacks the frequency that was asked for. One below it may have it."""


def date_index(
    table: Table, frequency: str | None, dayfirst: bool | None, notes: list[str]
) -> pd.Index | None:
    """The dates in the order of the file. The table loses its rows of other frequencies."""
    if table.dates is None:
        if frequency is not None:
            raise OtherFrequency(
                "{} does not apply to a file with no dates. Leave it out.", Option("frequency")
            )
        return None
    dates = table.dates
    if not are_fiscal_years(dates.cells):  # Some of those look like months.
        _keep_one_frequency(dates, table, frequency, notes)
    try:
        index, inferred = parse_with_notes(dates.cells, dayfirst)
    except DateError as error:
        line = dates.lines[dates.cells.index(error.text)]
        raise TsbreaksError("Line {}: {}", line, error) from None
    notes += inferred
    if isinstance(index, pd.DatetimeIndex) and frequency != "daily":
        if dates.cells[0].endswith("Z"):
            index = _local_months(index, notes)
        periods = to_periods(index)
        if periods is not None:
            index = periods
            notes.append(f"The dates are written as days, but are {frequency_of(index)}.")
    if frequency != "monthly" and _numbers_quarters(dates, index):
        assert isinstance(index, pd.PeriodIndex)
        index = pd.PeriodIndex.from_ordinals(4 * (index.year - 1970) + index.month - 1, freq="Q")
        notes.append(
            say(
                "Only the periods 1 to 4 occur, so they were read as quarters; if they are months, "
                "pass {}.",
                Option("frequency", "monthly"),
            )
        )
    if frequency not in (None, frequency_of(index)):
        raise OtherFrequency(
            "The dates are {}, not {}. {} only chooses among frequencies that the file has; "
            "leave it out.",
            frequency_of(index),
            frequency,
            Option("frequency"),
        )
    if isinstance(index, pd.PeriodIndex) and index.year.min() < 1000:
        notes.append("Some years are before 1000, so the dates are plain numbers.")
        index = pd.Index(index.year, dtype=np.int64)
    return index.rename("date")


def _local_months(stamps: pd.DatetimeIndex, notes: list[str]) -> pd.DatetimeIndex:
    """East of Greenwich, each month starts on the last day of the month before in UTC."""
    days = stamps.ceil("D")
    hours = set((days - stamps) / pd.Timedelta(hours=1))
    # Zones are up to 14 hours ahead, by quarters. Noon all the year round is meant as written.
    if (days.day == 1).all() and all(h <= 14 and not h % 0.25 for h in hours) and hours != {12}:
        if any(hours):
            notes.append(
                say(
                    "Times such as {} UTC were taken for the start of the next month in another "
                    "time zone. To keep them, pass {}.",
                    str(stamps[stamps != days][0]),
                    Option("frequency", "daily"),
                )
            )
        return days
    if (stamps != days).any():
        notes.append("The times are in UTC, since the file names no other time zone.")
    return stamps


def _numbers_quarters(dates: Column, index: pd.Index) -> bool:
    """Whether what passed for months are the numbers 1 to 4, year after year."""
    if not isinstance(index, pd.PeriodIndex) or frequency_of(index) != "monthly":
        return False
    if set(index.month) != {1, 2, 3, 4} or len(index.unique()) < 7:
        return False
    named = any(date_role(part) == "month" for part in dates.name.split(" + "))
    return not named and bool(re.fullmatch(r"\d{4}\W?\d\d", dates.cells[0]))


def frequency_of(index: pd.Index) -> str:
    if isinstance(index, pd.PeriodIndex):
        return FREQUENCIES[index.freqstr[0]]
    return FREQUENCIES["D" if isinstance(index, pd.DatetimeIndex) else "Y"]


def _keep_one_frequency(
    dates: Column, table: Table, frequency: str | None, notes: list[str]
) -> None:
    kinds = [FREQUENCIES.get(kind or "") for kind in table.kinds or date_kinds(dates.cells)]
    counts = Counter(filter(None, kinds))
    # 1988, 1988.25, 1988.5 is one frequency, however it is spelled.
    if len(counts) < 2 or all(re.fullmatch(r"\d{4}([.,]\d+)?", cell) for cell in dates.cells):
        return
    days = [cell for cell, kind in zip(dates.cells, kinds, strict=True) if kind == "daily"]
    if days and frequency != "daily" and all(map(ISO.fullmatch, days)):
        # A spreadsheet keeps "Jan 1990" as a day, and "1990" as a number.
        periods = to_periods(pd.DatetimeIndex(pd.to_datetime(days, errors="coerce")))
        if periods is not None and frequency_of(periods) not in counts:
            kinds = [frequency_of(periods) if kind == "daily" else kind for kind in kinds]
            counts = Counter(filter(None, kinds))
    held = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    if frequency not in counts:
        row = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise TsbreaksError(
            f"Line {dates.lines[row]}: the frequency changes at {quoted(dates.cells[row])}; the "
            f"file has {held} dates. "
            + say("Choose with {}.", Option("frequency", counts.most_common(1)[0][0]))
        )
    table.keep_rows([kind in (frequency, None) for kind in kinds])
    notes.append(f"Of {held} dates, kept the {frequency} ones.")
