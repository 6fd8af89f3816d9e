"""Summaries as plain text, in 80 columns."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from tabulate import tabulate

from tsbreaks.report.blocks import Block, Cell, Fields, Figure, Paragraph, Table, shown
from tsbreaks.report.grid import one_line
from tsbreaks.report.layout import panels, parts_of, runs_of

WIDTH = 80
_LABEL_WIDTH = 34


class Command(Paragraph):
    """A line to be copied into a shell, which is therefore not wrapped."""


def render(title: str, blocks: Sequence[Block]) -> str:
    heading = _wrap(title, WIDTH)
    text = f"{heading}\n{'=' * max(map(len, heading.splitlines()))}"
    for before, block in zip([None, *blocks], blocks, strict=False):
        run = isinstance(before, Paragraph) and isinstance(block, Paragraph)
        close = before is None or (run and before.label == block.label != "")  # type: ignore[union-attr]
        text += ("\n" if close else "\n\n") + _block(block)
    return "\n".join(line.rstrip() for line in text.splitlines())


def _wrap(text: str, width: int, indent: str = "") -> str:
    return textwrap.fill(one_line(text), width, subsequent_indent=indent, break_on_hyphens=False)


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        label = f"{block.label}: " if block.label else ""
        if isinstance(block, Command):
            return label + one_line(block.text)
        return _wrap(label + block.text, WIDTH, ("  " if label else ""))
    if isinstance(block, Fields):
        labels = [_wrap(label, _LABEL_WIDTH) for label, _ in block.rows]
        room = WIDTH - 2 - min(max(map(len, labels)), _LABEL_WIDTH)
        rows = [(a, _wrap(shown(b), room)) for a, (_, b) in zip(labels, block.rows, strict=True)]
        body = tabulate(rows, tablefmt="plain", disable_numparse=True)
    elif block.aligned:
        body = "\n\n".join(map(_aligned, panels(block, _fits)))
    else:
        body = "\n\n".join(_panels(block))
    return f"{_wrap(block.title, WIDTH)}\n{body}" if block.title else body


def _fits(table: Table) -> bool:
    return max(map(len, _aligned(table).splitlines())) <= WIDTH


def _aligned(table: Table) -> str:
    """With its groups, its rules, and its numbers under one another's decimal points."""
    columns = []
    for j, header in enumerate(table.headers):
        cells = [row[j] for row in table.rows]
        numbers = [parts_of(cell) for cell in cells if isinstance(cell, Figure)]
        before = max((len(parts.whole) for parts in numbers), default=0)
        after = max((len("".join(parts[1:])) for parts in numbers), default=0)
        texts = [one_line(header), *(_padded(cell, before, after) for cell in cells)]
        width = max(map(len, texts))
        columns.append([t.ljust(width) if j < table.labels else t.center(width) for t in texts])
    for group, first, length in (run for run in runs_of(table) if run[0]):
        others = sum(len(column[0]) + 2 for column in columns[first + 1 : first + length])
        columns[first] = [text.center(len(group) + 2 - others) for text in columns[first]]
    head, *rows = ("  ".join(line) for line in zip(*columns, strict=True))
    lines = [head, "-" * len(head)]
    if any(table.groups):
        spans = [
            (f" {group} " * bool(group)).center(
                sum(len(column[0]) + 2 for column in columns[first : first + length]) - 2,
                "-" if group else " ",
            )
            for group, first, length in runs_of(table)
        ]
        lines.insert(0, "  ".join(spans))
    for i, row in enumerate(rows):
        lines += ["-" * len(head), row] if i in table.rules else [row] * bool(row.strip())
    return "\n".join(lines)


def _padded(cell: Cell, before: int, after: int) -> str:
    if not isinstance(cell, Figure):
        return one_line(cell)
    whole, *rest = parts_of(cell)
    return whole.rjust(before) + one_line("".join(rest)).ljust(after)


def _panels(table: Table) -> Iterator[str]:
    """Draw the table, in several panels that repeat the labels if it is too wide."""
    labels = list(range(table.labels))
    columns = [[shown(row[j]) for row in table.rows] for j in range(len(table.headers))]
    widths = [
        max([len(header) + 2, *map(len, cells)])
        for header, cells in zip(table.headers, columns, strict=True)
    ]
    # Long labels wrap: first to save a second panel, then to leave room in each.
    for floor in (_LABEL_WIDTH, 24):
        for j in labels:
            excess = sum(widths) + 2 * (len(widths) - 1) - WIDTH
            if excess > 0 and widths[j] > floor and (floor > 24 or widths[j] - excess >= floor):
                widths[j] = max(widths[j] - excess, floor)
    for j, cells in enumerate(columns):
        columns[j] = [_wrap(c, widths[j]) if j in labels else one_line(c) for c in cells]

    parts: list[list[int]] = [[]]
    for j in range(table.labels, len(widths)):
        if parts[-1] and sum(widths[i] + 2 for i in (*labels, *parts[-1])) + widths[j] > WIDTH:
            parts.append([])
        parts[-1].append(j)
    for panel in parts:
        chosen = [*labels, *panel]
        rows = list(zip(*(columns[j] for j in chosen), strict=True))
        if len(parts) > 1:
            rows = [row for row in rows if any(row[table.labels :])] or rows
        yield tabulate(
            rows,
            [_wrap(table.headers[j], widths[j]) for j in chosen],
            disable_numparse=True,
            colalign=["left" if j in labels else "right" for j in chosen] if table.rows else None,
        )
