"""Summaries as Markdown, with pipe tables."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tsbreaks.report.blocks import Block, Cell, Fields, Figure, Paragraph
from tsbreaks.report.grid import draw, one_line
from tsbreaks.report.layout import flattened

# Not every dialect lets a backslash escape the second group, but all read entities.
_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "\\`*_[]{}|#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "^": "&#94;"}
)


def render(title: str, blocks: Sequence[Block]) -> str:
    return "\n\n".join([f"## {_write(title)}", *map(_block, blocks)])


def image(file: str, title: str) -> str:
    return f"![{_write(title)}]({file})"


def _write(cell: Cell) -> str:
    if isinstance(cell, Figure):
        return cell.text.replace("*", r"\*").replace("[", r"\[")
    # A tilde between spaces, as in a formula, strikes nothing out.
    return re.sub(r"(?<! )~|~(?! )", "&#126;", one_line(cell).strip().translate(_ESCAPES))


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        if block.label:
            return f"**{_write(block.label)}:** {_write(block.text)}"
        return re.sub(r"^(\d+(?=[.)])|(?=[-+]))", r"\1\\", _write(block.text))  # not a list
    if isinstance(block, Fields):
        body = "\n".join(f"- **{_write(label)}:** {_write(cell)}" for label, cell in block.rows)
    else:
        body = draw(flattened(block), "pipe", _write)
    return f"### {_write(block.title)}\n\n{body}" if block.title else body
