"""The parts that a summary is made of, whatever format it is written in."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

_DIGITS = 4


class Figure(NamedTuple):
    """A number in full, and how a writer is to round it.

    Attributes
    ----------
    digits
        Significant ones, or decimals, as the ``style`` has it.
    floor
        The smallest p-value that its distribution can give.
    before, after
        Marks around it, such as brackets or stars.
    """

    value: float
    style: Literal["significant", "general", "fixed", "percent", "probability"]
    digits: int
    floor: float = 0.0
    before: str = ""
    after: str = ""

    @property
    def text(self) -> str:
        """As it is shown. A missing number is blank."""
        return "" if math.isnan(self.value) else f"{self.before}{self._rounded}{self.after}"

    @property
    def _rounded(self) -> str:
        value, style, digits = self[:3]
        if style == "probability" and self.floor > 1e-4 and value <= self.floor * 1.0001:
            return f"<{math.ceil(self.floor * 1e4) / 1e4:.4f}"
        if style == "probability":
            return "<0.0001" if value < 1e-4 else f"{value:.{digits}f}"
        if style == "general":
            return f"{value:.{digits}g}"
        if style == "percent" and abs(value) < 1e5:
            return f"{value:.{digits}%}"
        if style == "fixed" and (abs(value) < 1e9 or isinstance(value, int)):
            return f"{value:.{digits}f}"
        return _significant(value, digits if style == "significant" else _DIGITS)

    def marked(self, before: str = "", after: str = "") -> Figure:
        return self._replace(before=before, after=after)


def _significant(value: float, digits: int) -> str:
    size = abs(value)
    if size == 0 or math.isinf(size):
        return f"{value:g}"
    if not 1e-4 <= size < 1e7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(size)), 0)}f}"


Cell = str | Figure


@dataclass(frozen=True)
class Fields:
    """Labelled values, one a line."""

    rows: Sequence[tuple[str, Cell]]
    title: str = ""


@dataclass(frozen=True)
class Table:
    """A table whose first ``labels`` columns are text and whose others align right.

    Attributes
    ----------
    groups
        For each column, the heading that it shares with its neighbours, if any.
    rules
        The rows that have a line above them.
    aligned
        Whether plain text too lines its numbers up at their decimal points.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    labels: int = 1
    groups: Sequence[str] = ()
    rules: Sequence[int] = ()
    aligned: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Prose, which may open with a label such as "Note"."""

    text: str
    label: str = ""


Block = Fields | Table | Paragraph


class Part(NamedTuple):
    """A result in a document. CSV and JSON take the ``stored`` blocks, and JSON the ``answer``."""

    title: str
    blocks: Sequence[Block]
    stored: Sequence[Block]
    answer: dict[str, Any]
    label: str | None = None


class Picture(NamedTuple):
    """A plot, which is ``encoded`` as "png", "pdf" or "svg", and may belong to the part before."""

    title: str
    encoded: Callable[[str], bytes]
    follows: bool = False


def shown(cell: Cell) -> str:
    return cell.text if isinstance(cell, Figure) else cell


def number(value: float | None, digits: int = _DIGITS) -> Figure:
    """A number to so many significant digits."""
    return Figure(math.nan if value is None else float(value), "significant", digits)


def fixed(value: float, decimals: int = 2) -> Figure:
    return Figure(float(value), "fixed", decimals)


def count(value: int) -> Figure:
    return Figure(int(value), "fixed", 0)


def percent(value: float, decimals: int = 1) -> Figure:
    return Figure(float(value), "percent", decimals)


def probability(value: float, floor: float = 0.0) -> Figure:
    """A p-value. ``floor`` is the smallest one that its distribution can give."""
    return Figure(float(value), "probability", 4, floor)


def plural(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' if amount != 1 else ''}"


def notes(texts: Sequence[str]) -> list[Block]:
    return [Paragraph(text, "Note") for text in dict.fromkeys(texts)]
