"""What the formats that people read share: clean text, and tables drawn by tabulate."""

from __future__ import annotations

from collections.abc import Callable

from tabulate import tabulate

from tsbreaks.report.blocks import Cell, Fields, Table


def one_line(text: str) -> str:
    """Line ends and control codes in a name would break out of its cell."""
    return "".join(c if c.isprintable() else " " for c in text)


def as_table(block: Fields | Table) -> Table:
    """Fields are a table of two text columns with no headers."""
    return block if isinstance(block, Table) else Table([], block.rows, block.title, labels=2)


def draw(table: Table, style: str, write: Callable[[Cell], str]) -> str:
    """Draw a table in one of tabulate's styles, with ``write`` spelling each cell."""
    width = len(table.rows[0]) if table.rows else 0
    return tabulate(
        [[write(cell) for cell in row] for row in table.rows],
        [write(header) for header in table.headers],
        tablefmt=style,
        disable_numparse=True,
        colalign=["left" if j < table.labels else "right" for j in range(width)] or None,
    )
