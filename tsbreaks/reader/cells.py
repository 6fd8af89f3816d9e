"""What the reader's stages hand to each other."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from itertools import compress
from types import MappingProxyType
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, listing

_Item = TypeVar("_Item")
_FOOTNOTE_MARK = re.compile(
    r"(?<=\w)(?: ?\*+| ?\((?:\w{1,2}|[A-Za-z. ]{3,15})\)| ?\[\w{1,2}\]| \d\d?/|(?<=\d) ?[pPeErR])$"
)
HALF_YEAR = re.compile(r"\d{4}\W?(?:[HS]0?[123]|HALF[12])")  # S03 is the mean of both
TOP = 100  # the header is looked for in this many rows
_COMMENT = re.compile(r"#(?![A-Z/0]{2,}[!?]?(?: N/A)?$)|//|% ")  # but not #N/A or #REF!


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


class NoTable(TsbreaksError):
    """The rows hold no numbers; in a workbook, another sheet may."""


class Misfit(TsbreaksError):
    """A line does not fit the reading. Parting the cells or the rows anew may mend that."""


class Row(NamedTuple):
    """A line that is not empty, with its cells trimmed."""

    line: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def text(self) -> str:
        return ", ".join(filter(None, self.cells))

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))


class Sheet(NamedTuple):
    """Rows, and what their source tells of them.

    Attributes
    ----------
    separator
        That of a text's cells.
    labels
        A description for some of the headings.
    periods
        The type of each column of stored periods, which says when their years end.
    """

    rows: list[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()
    labels: Mapping[str, str] = MappingProxyType({})
    periods: Mapping[str, pd.PeriodDtype] = MappingProxyType({})

    @property
    def spaced(self) -> bool:
        """Whether spaces part the cells, so that an empty one leaves no trace."""
        return self.separator.startswith(" ")


@dataclass
class Column:
    """One variable, still as text, with the line of each cell. A ``text`` one stays so."""

    name: str
    cells: list[str]
    lines: Sequence[int]
    label: str = ""
    text: bool = False

    def keep(self, chosen: Sequence[bool]) -> None:
        self.cells = list(compress(self.cells, chosen))
        self.lines = list(compress(self.lines, chosen))


@dataclass
class Table:
    """The data of a file, without its titles and footnotes."""

    dates: Column | None
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    header: Row | None = None
    kinds: list[str | None] | None = None  # of each date, if they are known already
    rectangular: bool = True  # whether each line should have as many cells
    keys: list[Column] | None = None  # if dates run across, with a cell for each of the columns
    unused: Sequence[Row] = ()  # rows of totals or half-years, which a note has named

    def keep_rows(self, chosen: Sequence[bool]) -> None:
        for column in filter(None, (self.dates, *self.columns)):
            column.keep(chosen)
        self.kinds = self.kinds and list(compress(self.kinds, chosen))

    def keep_series(self, chosen: Sequence[bool]) -> None:
        self.columns = list(compress(self.columns, chosen))
        for key in self.keys or []:
            key.keep(chosen)


def quoted(text: str, most: int = 60) -> str:
    """Quote a piece of the file on one line of bounded length."""
    text = " ".join(text[: 4 * most].split())
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def spread(items: Sequence[_Item], most: int = 200) -> Sequence[_Item]:
    """Take an evenly spaced sample."""
    return items[:: len(items) // most + 1]


def skipped(rows: Sequence[Row], where: str) -> list[str]:
    """Make the note, if one is due, on rows that are not data."""
    if not rows:
        return []
    lines = "line" if len(rows) == 1 else "lines"
    shown = listing((f"{row.line} ({quoted(row.text(), 40)})" for row in rows), 3)
    return [f"Skipped {lines} {shown} {where}."]


def check_cells(count: int, stored: bool = False) -> None:
    """Refuse a table that would outgrow the size limit once unpacked, or once its gaps are filled.

    A cell counts as two bytes of text, or as the eight of a ``stored`` number.
    """
    most = limits.FILE_BYTES // (8 if stored else 2)
    if count > most:
        raise TsbreaksError(
            f"The table has more than the limit of {most:,} cells, empty ones included. "
            "Keep only the rows and columns that you need."
        )


def cell_of(value: object) -> str:
    """A value that a file stores with its type."""
    if isinstance(value, Stored):
        return value
    if isinstance(value, int | float):  # Adding 0 turns TRUE into 1.
        return Stored(repr(value + 0).removesuffix(".0")) if value == value else ""
    if isinstance(value, Decimal):
        return Stored(format(value, "f"))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()


def time_cells(stamps: pd.DatetimeIndex, unknown_zone: bool = False) -> list[str]:
    """A column of stored times. Those of an ``unknown_zone`` are in UTC, and are marked with Z."""
    local = stamps.tz_localize(None)
    if (local.isna() | (local == local.normalize())).all():
        texts = np.datetime_as_string(local.to_numpy(), "D").tolist()
    elif stamps.tz is None:
        texts = (local.astype(str) + ("Z" if unknown_zone else "")).tolist()
    else:
        texts = list(map(str, stamps))
    return ["" if lost else text for text, lost in zip(texts, stamps.isna(), strict=True)]


def sheet_of(columns: Sequence[tuple[str, list[str]]], notes: Sequence[str]) -> Sheet:
    """A row of headings and a row for each record, as a workbook would hold them."""
    records = enumerate(zip(*(cells for _, cells in columns), strict=True), 2)
    rows = [Row(line, list(cells)) for line, cells in records]
    header = [Row(1, [name for name, _ in columns])] if columns else []
    return Sheet(header + rows, notes=tuple(notes))


def retitled(first: list[Row], later: list[Row]) -> bool:
    """Whether lines between two parts of a table give the second a title of its own.

    A new page repeats the title, if with its number or the word "continued".
    """

    def words(rows: list[Row]) -> set[str]:
        titles = (row.text().lower() for row in rows if sum(map(bool, row.cells)) == 1)
        return {word for title in titles for word in re.findall(r"[^\W\d]{3,}", title)}

    old, new = words(first), words(later)
    return bool(old - new and new - old - {"continued", "cont", "contd", "page"})


def another_table(row: Row) -> Misfit:
    return Misfit(f"Line {row.line} starts another table. Save each table as a file of its own.")


def wrong_width(row: Row, width: int) -> Misfit:
    return Misfit(
        f"Line {row.line} has {len(row.cells)} values where others have {width}, and spaces do not "
        "show which columns they are in. Write NA for each missing one."
    )


def unmarked(cell: str) -> str:
    """A date without its footnote mark."""
    return cell if cell[-1:].isdigit() else _FOOTNOTE_MARK.sub("", cell[:100])
