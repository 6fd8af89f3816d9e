"""What the reader's stages hand to each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from tsbreaks.errors import TsbreaksError, listing

_Item = TypeVar("_Item")


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


class NoTable(TsbreaksError):
    """The rows hold no numbers; in a workbook, another sheet may."""


class Row(NamedTuple):
    """A line that is not empty, with its cells trimmed."""

    line: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def text(self) -> str:
        return ", ".join(filter(None, self.cells))


@dataclass
class Column:
    """One variable, still as text, with the line of each cell."""

    name: str
    cells: list[str]
    lines: Sequence[int]
    label: str = ""


@dataclass
class Table:
    """The data of a file, without its titles and footnotes."""

    dates: Column | None
    columns: list[Column]
    notes: list[str] = field(default_factory=list)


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
