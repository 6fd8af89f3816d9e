"""From the rows of one sheet to a frame that has passed the audit."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import FREQUENCIES, DateError, parse_with_notes, to_periods
from tsbreaks.data.reader import audit
from tsbreaks.data.reader.cells import Column, Row, Sheet, Table, quoted
from tsbreaks.data.reader.codes import blank_codes
from tsbreaks.data.reader.date_columns import side_by_side
from tsbreaks.data.reader.layout import find_table
from tsbreaks.data.reader.names import short_names
from tsbreaks.data.reader.numbers import convert
from tsbreaks.data.spellings import are_fiscal_years, date_kinds
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError, refuse_options


@dataclass(frozen=True)
class Reading:
    """The user's options. ``time`` is empty for no dates; ``plain_csv`` is as for `convert`."""

    time: list[str] | None
    frequency: str | None
    decimal: str | None
    dayfirst: bool | None
    na_values: frozenset[str] | None
    plain_csv: bool = False

    def frame(self, sheet: Sheet) -> pd.DataFrame:
        """The sheet's table, with its notes and labels in ``attrs``."""
        starts = side_by_side(sheet.rows) if sheet.rows and self.time != [] else []
        if starts and not sheet.spaced:
            return self._joined(sheet, starts)
        notes = list(sheet.notes)
        table = find_table(sheet.rows, self.time, sheet.spaced)
        audit.check_rows(sheet, table, self.time is None)
        notes += table.notes
        index = _index(table, self.frequency, self.dayfirst, notes)
        if table.dates and table.dates.name in sheet.periods and isinstance(index, pd.PeriodIndex):
            periods = pd.arrays.PeriodArray(index.asi8, dtype=sheet.periods[table.dates.name])
            index = pd.PeriodIndex(periods, name=index.name)
        for column in table.columns:
            column.label = sheet.labels.get(column.name, column.label)
        names, labels = short_names(table.columns, notes)
        for column, name in zip(table.columns, names, strict=True):
            column.name = name
        missing = self.na_values or frozenset()
        arrays = convert(table.columns, self.decimal, missing, self.plain_csv, notes)
        columns = dict(zip(names, arrays, strict=True))
        if self.na_values is None or any(self.na_values):
            blank_codes(columns, notes)
        frame = pd.DataFrame(columns, index=index)
        if not frame.index.is_monotonic_increasing:
            notes.append("Rows were sorted, oldest first.")
        if table.dates:
            audit.check_dates(frame, table.dates.lines, notes)
        frame = frame.sort_index(kind="stable")
        frame.attrs = {"labels": labels, "notes": notes}
        return frame

    def _joined(self, sheet: Sheet, starts: list[int]) -> pd.DataFrame:
        """Read each of the tables that stand side by side, and join those of one frequency."""
        found = []
        for start, stop in pairwise([*starts, None]):
            rows = [Row(line, cells[start:stop]) for line, cells in sheet.rows]
            rows = [row for row in rows if any(row.cells)]
            named = self.time and any(self.time[0] in row.cells for row in rows)
            own = replace(self, frequency=None, time=self.time if named else None)
            found.append(own.frame(sheet._replace(rows=rows)))
        kinds = [_frequency(f.index) if is_dated(f) else "undated" for f in found]
        wanted = self.frequency or kinds[0]
        if wanted not in kinds or (self.frequency is None and len(set(kinds)) > 1):
            raise TsbreaksError(
                "Tables of {} dates stand side by side. Choose with {}.",
                " and ".join(dict.fromkeys(kinds)),
                Option("frequency", kinds[int(np.argmax([len(frame) for frame in found]))]),
            )
        frames = [frame for frame, kind in zip(found, kinds, strict=True) if kind == wanted]
        if wanted == "undated" or (len(frames) > 1 and any(f.index.has_duplicates for f in frames)):
            raise TsbreaksError("Save the tables that stand side by side as separate files.")
        notes = [note for frame in frames for note in frame.attrs["notes"]]
        notes.append(
            f"Of {len(found)} tables side by side, read the {len(frames)} {wanted}, by date."
        )
        columns = [Column(n, [], [], f.attrs["labels"].get(n, "")) for f in frames for n in f]
        names, labels = short_names(columns, notes)
        joined = pd.concat(frames, axis=1, sort=True).set_axis(names, axis=1)
        joined.attrs = {"labels": labels, "notes": list(dict.fromkeys(notes))}
        return joined


def is_dated(frame: pd.DataFrame) -> bool:
    return not isinstance(frame.index, pd.RangeIndex)


def _index(
    table: Table, frequency: str | None, dayfirst: bool | None, notes: list[str]
) -> pd.Index | None:
    if table.dates is None:
        refuse_options("a file with no dates", frequency=frequency)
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
            notes.append(f"The dates are written as days, but are {_frequency(index)}.")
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
    if frequency not in (None, _frequency(index)):
        raise TsbreaksError(
            "The dates are {}, not {}. {} only chooses among frequencies that the file has; "
            "leave it out.",
            _frequency(index),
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
    if not isinstance(index, pd.PeriodIndex) or _frequency(index) != "monthly":
        return False
    if set(index.month) != {1, 2, 3, 4} or len(index.unique()) < 7:
        return False
    named = any(date_role(part) == "month" for part in dates.name.split(" + "))
    return not named and bool(re.fullmatch(r"\d{4}\W?\d\d", dates.cells[0]))


def _frequency(index: pd.Index) -> str:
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
    held = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    if frequency not in counts:
        row = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise TsbreaksError(
            f"Line {dates.lines[row]}: the frequency changes at {quoted(dates.cells[row])}; the "
            f"file has {held} rows. "
            + say("Choose with {}.", Option("frequency", counts.most_common(1)[0][0]))
        )
    keep = [kind in (frequency, None) for kind in kinds]
    for column in (dates, *table.columns):
        column.cells = list(compress(column.cells, keep))
        column.lines = list(compress(column.lines, keep))
    notes.append(f"Of {held} rows, kept the {frequency} ones.")
