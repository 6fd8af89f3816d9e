"""`read_table`: its options, and the frame that it builds."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import IO, Literal

import pandas as pd

from tsbreaks.advice import Option, say, screen_by
from tsbreaks.data.dates import (
    FREQUENCIES,
    DateError,
    are_fiscal_years,
    date_kind,
    parse_with_notes,
    to_periods,
)
from tsbreaks.data.reader import source
from tsbreaks.data.reader.cells import Column, NoTable, Row, Table, quoted
from tsbreaks.data.reader.layout import find_table
from tsbreaks.data.reader.names import short_names
from tsbreaks.data.reader.numbers import convert, is_number
from tsbreaks.data.reader.splitting import split
from tsbreaks.errors import TsbreaksError, check_choice, check_flag, listing, refuse_options


def read_table(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    *,
    time: str | Sequence[str] | Literal[False] | None = None,
    frequency: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    na_values: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or Excel file into a frame indexed by date, oldest first.

    The encoding, separator, decimal mark, header and dates are found from the file. No option is
    needed unless the file can be read in two ways; the error then names the one that settles it.

    Parameters
    ----------
    path : path or open file
        A text file (plain or gzipped) or an ``.xlsx`` workbook. URLs are not fetched.
    time : str, list of str or False, optional
        The heading of the date column; or of the year, month (or quarter) and day columns, in
        that order; or False to read no dates.
    frequency : {"annual", "quarterly", "monthly", "daily"}, optional
        Which rows to keep, if the file stacks several frequencies. Nothing is aggregated.
    decimal : {".", ","}, optional
        The decimal mark. The other mark then separates thousands.
    dayfirst : bool, optional
        Whether ``03/12/2021`` is 3 December.
    na_values : str or list of str, optional
        Cells that mean a missing value, as written in the file, besides the usual ones.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows-1252.
    sheet : str, optional
        The name of the sheet to read. By default, the first with dates and numbers.

    Returns
    -------
    DataFrame
        Numbers as floats, other columns as text. The index, ``date``, is a PeriodIndex for years,
        quarters and months and a DatetimeIndex otherwise; a file with no dates gets a RangeIndex.
        ``attrs["notes"]`` says what was inferred or skipped, and ``attrs["labels"]`` maps each
        shortened column name to its original.

    Raises
    ------
    TsbreaksError
        If the file cannot be read, or is ambiguous.

    Examples
    --------
    >>> import io
    >>> import tsbreaks as tsb
    >>> text = "Data;IPCA\\n04/2011;0,77\\n03/2011;0,79\\nFonte;IBGE\\n"
    >>> data = tsb.read_table(io.StringIO(text))
    >>> data
             IPCA
    date
    2011-03  0.79
    2011-04  0.77
    >>> data.attrs["notes"][1]
    "Skipped line 4 ('Fonte, IBGE') below the data."
    """
    if frequency is not None:
        check_choice("frequency", frequency, FREQUENCIES.values())
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    if dayfirst is not None:
        check_flag("dayfirst", dayfirst)
    if sheet is not None and not isinstance(sheet, str):
        raise TsbreaksError(f"sheet must be the name of a sheet, not {sheet!r}.")
    missing = frozenset(() if na_values is None else _texts("na_values", na_values))
    headings = None if time is None else [] if time is False else _texts("time", time)
    if headings and len(headings) > 3:
        raise TsbreaksError(
            "{} takes at most three columns: the year, the month and the day.", Option("time")
        )

    notes: list[str] = []
    content = source.load(path)
    if isinstance(content, bytes) and source.is_archive(content):
        refuse_options("a workbook", encoding=encoding)
        table = _from_sheets(source.read_sheets(content, sheet), headings, decimal, notes)
        plain_csv = False
    else:
        refuse_options("a text file", sheet=sheet)
        text = source.decode(content, encoding, notes)
        rows, separator = split(text, decimal, notes)
        table = find_table(rows, headings)
        # Portals that put points between thousands quote their numbers.
        plain_csv = separator == "," and not re.search(r',"-?\d{1,3}\.\d{3}"', text)
    notes += table.notes

    index = _index(table, frequency, dayfirst, notes)
    names, labels = short_names(table.columns, notes)
    for column, name in zip(table.columns, names, strict=True):
        column.name = name
    arrays = convert(table.columns, decimal, missing, plain_csv, notes)
    frame = pd.DataFrame(dict(zip(names, arrays, strict=True)), index=index)
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
        notes.append("Rows were sorted, oldest first.")
    if frame.index.has_duplicates:
        notes.append(_repeats(frame))
    frame.attrs = {"labels": labels, "notes": notes}
    return frame


def _texts(option: str, value: object) -> list[str]:
    items = list(value) if isinstance(value, list | tuple | set) else [value]
    if not all(isinstance(item, str | int | float) and item is not True for item in items):
        raise TsbreaksError(f"{option} must be text or a list of texts, not {value!r}.")
    return [str(item).strip() for item in items]


def _from_sheets(
    sheets: dict[str, list[Row]], time: list[str] | None, decimal: str | None, notes: list[str]
) -> Table:
    """Read the first sheet with dates and numbers or, failing that, with numbers."""
    filled = {name: rows for name, rows in sheets.items() if rows}
    tables = {}
    for name, rows in filled.items():
        if time and len(filled) > 1 and not any(time[0] in row.cells for row in rows):
            continue
        try:
            tables[name] = table = find_table(_split_column(rows, decimal, notes), time)
        except NoTable:
            continue
        except TsbreaksError as error:
            if len(filled) == 1:
                raise
            raise TsbreaksError(
                "Sheet {!r} (choose another with {}): {}", name, Option("sheet"), error
            ) from None
        if table.dates is not None and table.columns:
            tables = {name: table}
            break
    if not tables:
        wanted = f"a column {time[0]!r} and numbers" if time else "numbers"
        raise TsbreaksError(f"No sheet holds {wanted}. Looked in {listing(map(repr, sheets))}.")
    name = next(iter(tables))
    if others := [repr(other) for other in filled if other != name]:
        notes.append(
            say("Read sheet {!r}, not {}; choose with {}.", name, listing(others), Option("sheet"))
        )
    return tables[name]


def _split_column(rows: list[Row], decimal: str | None, notes: list[str]) -> list[Row]:
    """Part the lines of a CSV file that a spreadsheet opened into a single column."""
    if len(rows[0].cells) > 1 or any(is_number(row.cells[0]) for row in rows):
        return rows
    lines = {row.line: row.cells[0].replace("\n", " ") for row in rows}
    text = "\n".join(lines.get(line, "") for line in range(1, rows[-1].line + 1))
    return split(text, decimal, [])[0] if re.search(r"\d[,;\t]", text) else rows


def _index(
    table: Table, frequency: str | None, dayfirst: bool | None, notes: list[str]
) -> pd.Index | None:
    if table.dates is None:
        refuse_options("a file with no dates", frequency=frequency)
        return None
    dates = table.dates
    if not are_fiscal_years(dates.cells):  # Some of those look like months.
        _keep_one_frequency(dates, table.columns, frequency, notes)
    try:
        index, inferred = parse_with_notes(dates.cells, dayfirst)
    except DateError as error:
        line = dates.lines[dates.cells.index(error.text)]
        raise TsbreaksError("Line {}: {}", line, error) from None
    notes += inferred
    if isinstance(index, pd.DatetimeIndex) and frequency != "daily":
        periods = to_periods(index)
        if periods is not None:
            index = periods
            notes.append(f"The dates are written as days, but are {_frequency(index)}.")
    if frequency not in (None, _frequency(index)):
        raise TsbreaksError(
            "The dates are {}, not {}. {} only chooses among frequencies that the file has; "
            "leave it out.",
            _frequency(index),
            frequency,
            Option("frequency"),
        )
    return index.rename("date")


def _frequency(index: pd.Index) -> str:
    return FREQUENCIES[index.freqstr[0] if isinstance(index, pd.PeriodIndex) else "D"]


def _keep_one_frequency(
    dates: Column, columns: list[Column], frequency: str | None, notes: list[str]
) -> None:
    kinds = {cell: FREQUENCIES.get(date_kind(cell) or "") for cell in dict.fromkeys(dates.cells)}
    counts = Counter(filter(None, map(kinds.get, dates.cells)))
    # 1988, 1988.25, 1988.5 is one frequency, however it is spelled.
    if len(counts) < 2 or all(re.fullmatch(r"\d{4}([.,]\d+)?", cell) for cell in kinds):
        return
    held = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    if frequency not in counts:
        row = next(i for i, cell in enumerate(dates.cells) if kinds[cell] != kinds[dates.cells[0]])
        raise TsbreaksError(
            f"Line {dates.lines[row]}: the frequency changes at {quoted(dates.cells[row])}; the "
            f"file has {held} rows. "
            + say("Choose with {}.", Option("frequency", counts.most_common(1)[0][0]))
        )
    keep = [kinds[cell] in (frequency, None) for cell in dates.cells]
    for column in (dates, *columns):
        column.cells = list(compress(column.cells, keep))
        column.lines = list(compress(column.lines, keep))
    notes.append(f"Of {held} rows, kept the {frequency} ones.")


def _repeats(frame: pd.DataFrame) -> str:
    groups = frame.index.value_counts().max()
    for name in frame:
        few = frame[name].dtype != float or frame[name].nunique() == groups
        if few and not pd.MultiIndex.from_arrays([frame.index, frame[name]]).has_duplicates:
            return say(
                "Dates repeat, once for each {}: test the groups with {}.", name, screen_by(name)
            )
    return f"Some dates occur more than once, first {frame.index[frame.index.duplicated()][0]}."
