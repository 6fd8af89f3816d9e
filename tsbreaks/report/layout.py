"""Fitting a table to a page: its numbers split at the decimal point, and its panels."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from tsbreaks.report.blocks import Cell, Figure, Table, shown

_NARROW, _WIDE = " .,:;'|!()[]ijlft-*", "mwMW%&@<>="
# A longer label wraps, so it needs no more than this many digits' width.
LABEL_WIDTH = 26


class Parts(NamedTuple):
    """A number as it is set: before its decimal point, from there on, its stars, and the rest."""

    whole: str
    fraction: str
    stars: str
    rest: str


def parts_of(figure: Figure) -> Parts:
    if not figure.text:
        return Parts("", "", "", "")
    number = figure.marked(figure.before).text
    whole = re.match(r"[^.e%]*", number)
    assert whole is not None
    rest = figure.after.lstrip("*")
    return Parts(whole[0], number[whole.end() :], figure.after.removesuffix(rest), rest)


def width_of(text: str) -> float:
    """Roughly, in digits of a proportional type."""
    return sum(
        0.65 if c in _NARROW else 1.7 if c in _WIDE else 1.45 if c.isupper() else 1.0 for c in text
    )


def column_widths(table: Table) -> list[float]:
    """Those of a table whose numbers line up at their decimal points."""
    widths = []
    for j, column in enumerate(zip(*table.rows, strict=True) if table.rows else table.headers):
        cells: list[Cell] = [*(column if table.rows else ()), *table.headers[j : j + 1]]
        width = max(width_of(shown(cell)) for cell in cells)
        numbers = [parts_of(cell) for cell in cells if isinstance(cell, Figure)]
        if numbers:  # A minus sign is wider than a hyphen.
            before = max(width_of(parts.whole) + ("-" in parts.whole) for parts in numbers)
            width = max(width, before + max(width_of("".join(parts[1:])) for parts in numbers))
        widths.append(width)
    return widths


def groups_of(table: Table) -> list[str]:
    """Each column's group, or an empty text."""
    return list(table.groups) or [""] * len(table.headers)


def runs_of(table: Table) -> Iterator[tuple[str, int, int]]:
    """Each stretch of columns with one group: its name, its first column, and its length."""
    groups, first = groups_of(table), 0
    for j in range(1, len(groups) + 1):
        if j == len(groups) or groups[j] != groups[first]:
            yield groups[first], first, j - first
            first = j


def flattened(table: Table) -> Table:
    """For formats with one row of headers."""
    pairs = zip(table.headers, groups_of(table), strict=True)
    headers = [f"{header}, {group.lower()}" if group else header for header, group in pairs]
    return replace(table, headers=headers, groups=())


def panels(table: Table, fits: Callable[[Table], bool]) -> list[Table]:
    """The table, or parts of it that each repeat its labels. A group stays whole if it can."""
    count = len(table.headers)
    if fits(table) or count <= table.labels + 1:
        return [table]

    def part(columns: list[int]) -> Table:
        chosen = [*range(table.labels), *columns]
        return replace(
            table,
            headers=[table.headers[j] for j in chosen],
            rows=[[row[j] for j in chosen] for row in table.rows],
            groups=[table.groups[j] for j in chosen] if table.groups else (),
        )

    pieces: list[list[int]] = []
    for group, first, length in runs_of(table):
        columns = list(range(max(first, table.labels), first + length))
        if table.groups and not group and pieces:  # It would look lost by itself.
            last = pieces.pop()
            whole = fits(part([*last, *columns]))
            pieces += [[*last, *columns]] if whole else [last[:-1], [last[-1], *columns]]
        else:
            pieces += [columns] if group and fits(part(columns)) else [[j] for j in columns]
    pieces = [piece for piece in pieces if piece]
    found = [pieces[0]]
    for piece in pieces[1:]:
        if fits(part([*found[-1], *piece])):
            found[-1] = [*found[-1], *piece]
        else:
            found.append(piece)
    if len(found) > 1 and len(found[-1]) == 1 and len(found[-2]) > 2:  # None stands alone.
        found[-1].insert(0, found[-2].pop())
    return [replace(part(c), title=table.title * (i == 0)) for i, c in enumerate(found)]
