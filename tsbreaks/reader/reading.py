"""From the rows of one sheet to a frame that has passed the audit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.calendar import FIRST_YEAR
from tsbreaks.errors import TsbreaksError, refuse_options
from tsbreaks.reader import audit, panels, selection, stacks
from tsbreaks.reader.cells import Column, Misfit, NoTable, Row, Sheet, Table
from tsbreaks.reader.codes import blank_codes
from tsbreaks.reader.date_columns import side_by_side
from tsbreaks.reader.index import OtherFrequency, date_index, frequency_of
from tsbreaks.reader.layout import UNDATED, find_table
from tsbreaks.reader.names import labels_of, name_columns, name_series
from tsbreaks.reader.numbers import convert


@dataclass(frozen=True)
class Reading:
    """The user's options. ``time`` is empty for no dates; ``plain_csv`` is as for `convert`."""

    time: list[str] | None
    frequency: str | None
    decimal: str | None
    dayfirst: bool | None
    na_values: frozenset[str] | None
    by: list[str] = field(default_factory=list)
    where: selection.Where = field(default_factory=dict)
    table: int | str | None = None
    plain_csv: bool = False

    def frame(self, sheet: Sheet) -> pd.DataFrame:
        """The sheet's table, with its notes and labels in ``attrs``."""
        if self.table is not None:
            tables = stacks.tables_below(sheet)
            if len(tables) < 2:
                refuse_options("a file with one table", table=self.table)
            return self._one_of(sheet, tables, [stacks.table_number(tables, self.table)])
        try:
            return self._whole(sheet)
        except Misfit:
            if (counted := self._counted(sheet)) is not None:
                return counted
            tables = stacks.tables_below(sheet)
            if not tables or (len(tables) == 1 and len(tables[0].rows) == len(sheet.rows)):
                raise
        return self._one_of(sheet, tables, list(range(1, len(tables) + 1)))

    def _counted(self, sheet: Sheet) -> pd.DataFrame | None:
        """The table, if the column that is named for time counts the periods."""
        if self.time is None or len(self.time) != 1:
            return None
        try:
            frame = replace(self, time=[])._whole(sheet)
        except TsbreaksError:
            return None
        name = self.time[0]
        if name not in frame or frame[name].dtype.kind not in "if":
            return None
        # Large numbers may be the days of a spreadsheet's calendar, or dates with a fault.
        if frame[name].median() >= FIRST_YEAR or not (frame[name] % 1 == 0).all():
            return None
        counted = frame.astype({name: np.int64}).set_index(name).sort_index(kind="stable")
        notes = [note for note in frame.attrs["notes"] if note != UNDATED]
        counted.attrs = frame.attrs | {"notes": [*notes, f"Rows are in the order of {name!r}."]}
        return counted

    def _one_of(self, sheet: Sheet, tables: list[stacks.Block], numbers: list[int]) -> pd.DataFrame:
        """Read the first of these tables that has the frequency."""
        for number in numbers:
            try:
                frame = self._whole(sheet._replace(rows=tables[number - 1].rows))
                break
            except (OtherFrequency, NoTable):
                if number == numbers[-1]:
                    raise
        note = "The table is in several parts, one below another, which were joined."
        if others := [n for n in range(1, len(tables) + 1) if n != number]:
            note = say(
                "Tables stand one below another. Read {}, not {}; choose with {}.",
                stacks.described(tables, [number]),
                stacks.described(tables, others),
                Option("table", others[0]),
            )
        frame.attrs["notes"].insert(0, note)
        return frame

    def _whole(self, sheet: Sheet) -> pd.DataFrame:
        starts = side_by_side(sheet.rows, bool(self.time)) if sheet.rows and self.time != [] else []
        if starts and not sheet.spaced:
            return self._joined(sheet, starts)
        table = find_table(sheet.rows, self.time, sheet.spaced)
        audit.check_rows(sheet, table, self.time is None)
        notes = [*sheet.notes, *table.notes]
        heading = table.dates.name if table.dates else ""
        if table.keys is None:
            for column in table.columns:
                column.label = sheet.labels.get(column.name, column.label)
            name_columns(table.columns, notes)
            if self.where:
                table.keep_rows(selection.chosen_rows(table.columns, self.where, notes, heading))
        else:
            self._choose_series(table, table.keys, notes)
        index = date_index(table, self.frequency, self.dayfirst, notes)
        if heading in sheet.periods and isinstance(index, pd.PeriodIndex):
            periods = pd.arrays.PeriodArray(index.asi8, dtype=sheet.periods[heading])
            index = pd.PeriodIndex(periods, name=index.name)
        ordered = index is None or index.is_monotonic_increasing
        lines = table.dates.lines if table.dates else []
        if table.keys is not None and self.by and index is not None:
            index = index[np.tile(np.arange(len(index)), len(table.columns))]
            table.columns = panels.lengthened(table, notes)
            lines = table.columns[0].lines
        by = [selection.find_column("by", name, table.columns, heading).name for name in self.by]
        missing = self.na_values or frozenset()
        arrays = convert(table.columns, self.decimal, missing, self.plain_csv, notes)
        columns = {column.name: array for column, array in zip(table.columns, arrays, strict=True)}
        blank = self.na_values is None or any(self.na_values)
        if blank:
            blank_codes(columns, notes)
        if not ordered:
            notes.append("Rows were sorted, oldest first.")
        frame = pd.DataFrame(columns, index=index)
        frame.attrs = {"labels": labels_of(table.columns), "notes": notes}
        groups = audit.check_dates(frame, lines, by)
        if groups and by:
            frame = panels.by_indicator(frame, by, groups, blank)
        elif groups:
            notes.append(panels.several_series(frame, groups))
        return frame.sort_index(kind="stable")

    def _choose_series(self, table: Table, keys: list[Column], notes: list[str]) -> None:
        """Keep the wanted rows of a table with dates across. Without ``by``, each is a column."""
        parted = panels.parted_keys(keys)
        table.keys = parted if self.by or self.where else keys
        if self.where:
            table.keep_series(selection.chosen_rows(parted, self.where, notes))
        if self.by:
            table.keep_series(panels.holding_values(table, notes))
            return
        notes += panels.suggestion(parted)
        name_series(table.columns, table.keys)
        if self.where and len(table.columns) == 1:
            table.columns[0].name = "value"
        name_columns(table.columns, notes)

    def _joined(self, sheet: Sheet, starts: list[int]) -> pd.DataFrame:
        """Read each of the tables that stand side by side, and join those of one frequency."""
        found = []
        for start, stop in pairwise([*starts, None]):
            rows = [Row(line, cells[start:stop]) for line, cells in sheet.rows]
            rows = [row for row in rows if any(row.cells)]
            named = self.time and any(self.time[0] in row.cells for row in rows)
            own = replace(self, frequency=None, time=self.time if named else None)
            found.append(own._whole(sheet._replace(rows=rows)))
        kinds = [frequency_of(f.index) if is_dated(f) else "undated" for f in found]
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
        read = "one was read" if len(frames) == 1 else "ones were joined by date"
        notes.append(f"Of {len(found)} tables side by side, the {wanted} {read}.")
        columns = [Column(n, [], [], f.attrs["labels"].get(n, "")) for f in frames for n in f]
        name_columns(columns, notes)
        joined = pd.concat(frames, axis=1, sort=True).set_axis([c.name for c in columns], axis=1)
        joined.attrs = {"labels": labels_of(columns), "notes": list(dict.fromkeys(notes))}
        return joined


def is_dated(frame: pd.DataFrame) -> bool:
    return not isinstance(frame.index, pd.RangeIndex)
