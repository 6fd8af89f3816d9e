"""`read_table`: its options, and the choice among a file's sheets and ways to part its text."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Literal

import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.dates import FREQUENCIES
from tsbreaks.errors import TsbreaksError, check_choice, check_flag, listing, refuse_options
from tsbreaks.reader.cells import TOP, Misfit, NoTable, Sheet, spread
from tsbreaks.reader.formats import stored_sheets
from tsbreaks.reader.numbers import is_number
from tsbreaks.reader.reading import Reading, is_dated
from tsbreaks.reader.records import is_json, json_sheet
from tsbreaks.reader.source import load
from tsbreaks.reader.splitting import splits
from tsbreaks.reader.text import decode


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
    table: int | str | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """Read a data file into a frame indexed by date, oldest first.

    The encoding, separator, decimal mark, header and dates are found from the file. No option is
    needed unless the file can be read in two ways; the error then names the one that settles it.

    Parameters
    ----------
    path : path or open file
        Text, JSON, a workbook, or a Stata, Parquet or R file, compressed or not. URLs are not
        fetched.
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
        Cells that mean a missing value, as written in the file, besides the usual ones. An empty
        list keeps codes such as -99.99 as data.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows-1252.
    sheet : str, optional
        A workbook's sheet, a file in a zip archive, or an object in an R file. By default, the
        first with dates and numbers.
    table : int or str, optional
        Which of the tables that stand one below another: its number from 1, or words from its
        title. By default the first, or the first of ``frequency``.
    by : str or list of str, optional
        The columns that name the units of a panel. The result has a row for each unit and date,
        for ``by=`` in `fit_panel` or `screen`. If a unit has several indicators, each becomes a
        column; a single one keeps the name of its values, or is called ``value``.
    where : dict, optional
        The rows to keep: for each column, a value or a list of values, as written in the file.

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

    Rows of unit and indicator become a panel:

    >>> text = "land,item,2020,2021\\nPeru,gdp,1,2\\nPeru,cpi,3,4\\nChad,gdp,5,6\\nChad,cpi,7,8"
    >>> tsb.read_table(io.StringIO(text), by="land")
          land  gdp  cpi
    date
    2020  Peru  1.0  3.0
    2020  Chad  5.0  7.0
    2021  Peru  2.0  4.0
    2021  Chad  6.0  8.0
    """
    if frequency is not None:
        check_choice("frequency", frequency, FREQUENCIES.values())
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    if dayfirst is not None:
        check_flag("dayfirst", dayfirst)
    if sheet is not None and not isinstance(sheet, str):
        raise TsbreaksError(f"sheet must be the name of a sheet, not {sheet!r}.")
    missing = None if na_values is None else frozenset(_texts("na_values", na_values))
    headings = None if time is None else [] if time is False else _texts("time", time)
    if headings and len(headings) > 3:
        raise TsbreaksError(
            "{} takes at most three columns: the year, the month and the day.", Option("time")
        )

    if isinstance(table, bool) or not isinstance(table, int | str | None):
        raise TsbreaksError(f"table must be a table's number or its title, not {table!r}.")
    if not isinstance(where, Mapping | None):
        raise TsbreaksError(f"where must be a dict, such as {{'geo': 'Peru'}}, not {where!r}.")
    units = [] if by is None else list(dict.fromkeys(_texts("by", by)))
    wanted = {str(name): _texts("where", values) for name, values in (where or {}).items()}
    if not all(wanted.values()):
        raise TsbreaksError(f"where needs a value for each column, which {where!r} lacks.")

    reading = Reading(headings, frequency, decimal, dayfirst, missing, units, wanted, table)
    notes: list[str] = []
    content, sheet = load(path, sheet, notes)
    with _collector_paused():
        sheets = stored_sheets(content, sheet, encoding) if isinstance(content, bytes) else None
        if sheets is None:
            refuse_options("a text file", sheet=sheet)
            frame = _from_text(decode(content, encoding, notes), reading)
        else:
            frame = _from_sheets(sheets, reading, notes)
    frame.attrs["notes"][:0] = notes
    return frame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some takes a third of the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _texts(option: str, value: object) -> list[str]:
    items = list(value) if isinstance(value, list | tuple | set) else [value]
    if not all(isinstance(item, str | int | float) and item is not True for item in items):
        raise TsbreaksError(f"{option} must be text or a list of texts, not {value!r}.")
    return [str(item).strip() for item in items]


def _from_text(text: str, reading: Reading) -> pd.DataFrame:
    if is_json(text):
        return replace(reading, plain_csv=True).frame(json_sheet(text))
    misfits = []
    for sheet in splits(text, reading.decimal):
        # Portals that put points between thousands quote their numbers.
        plain_csv = sheet.separator == "," and not re.search(r',"-?\d{1,3}\.\d{3}"', text)
        try:
            return replace(reading, plain_csv=plain_csv).frame(sheet)
        except TsbreaksError as error:
            misfits.append(error)
            if not isinstance(error, Misfit):
                break
    raise misfits[0]


def _from_sheets(sheets: dict[str, Sheet], reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Read the first sheet with dates and numbers or, failing that, with numbers."""
    filled, time = {name: sheet for name, sheet in sheets.items() if sheet.rows}, reading.time
    if len(sheets) == 1:
        return _from_sheet(next(iter(sheets.values())), reading)
    frames = {}
    for name in _contents_last(filled):
        if (
            time
            and len(filled) > 1
            and not any(time[0] in r.cells for r in filled[name].rows[:TOP])
        ):
            continue
        try:
            frames[name] = _from_sheet(filled[name], reading)
        except NoTable:
            continue
        except TsbreaksError as error:
            if len(filled) == 1:
                raise
            raise TsbreaksError(
                "Sheet {!r} (choose another with {}): {}", name, Option("sheet"), error
            ) from None
        if is_dated(frames[name]):
            frames = {name: frames[name]}
            break
    if not frames:
        wanted = f"a column {time[0]!r} and numbers" if time else "numbers"
        raise TsbreaksError(f"No sheet holds {wanted}. Looked in {listing(map(repr, sheets))}.")
    name = next(iter(frames))
    if others := [repr(other) for other in filled if other != name]:
        notes.append(
            say("Read sheet {!r}, not {}; choose with {}.", name, listing(others), Option("sheet"))
        )
    return frames[name]


def _contents_last(sheets: dict[str, Sheet]) -> list[str]:
    """The names in order, but for sheets that are mostly words beside one with far more numbers."""
    shares, numbers = {}, {}
    for name, sheet in sheets.items():
        sample = spread(sheet.rows)
        cells = [cell for row in sample for cell in row.cells[:TOP] if cell]
        shares[name] = sum(map(is_number, cells)) / max(len(cells), 1)
        numbers[name] = shares[name] * len(cells) * len(sheet.rows) / len(sample)
    most = max(numbers.values(), default=0)
    return sorted(sheets, key=lambda name: shares[name] < 0.35 and 3 * numbers[name] < most)


def _from_sheet(sheet: Sheet, reading: Reading) -> pd.DataFrame:
    rows = sheet.rows
    if rows and len(rows[0].cells) == 1 and not any(is_number(row.cells[0]) for row in rows):
        # A spreadsheet may have opened a CSV file into a single column.
        lines = {row.line: row.cells[0].replace("\n", " ") for row in rows}
        text = "\n".join(lines.get(line, "") for line in range(1, rows[-1].line + 1))
        if re.search(r"\d[,;\t]", text):
            sheet = next(splits(text, reading.decimal))._replace(notes=())
    return reading.frame(sheet)
