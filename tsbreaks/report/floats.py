"""Summaries as LaTeX floats for a paper. They need booktabs, and no other package."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tsbreaks.errors import TsbreaksError
from tsbreaks.report.blocks import Block, Cell, Figure, Paragraph, Table, shown
from tsbreaks.report.grid import as_table
from tsbreaks.report.latex import escaped
from tsbreaks.report.layout import LABEL_WIDTH, column_widths, panels, parts_of, runs_of, width_of

# The digits that a line of a standard article holds at each size, which is the same at 10 to 12
# points, and the gap between columns.
_SIZES, _GAP = {"small": 72, "footnotesize": 78, "scriptsize": 86}, 1.5
# The lines that a float may have, and the characters in a line of its notes.
_LINES, _NOTE_WIDTH = 44, 85
_OTHER_SCRIPTS = "% Some letters here need LuaLaTeX or XeLaTeX, with a font that has them.\n"
# Spare room goes between the columns, and not between the two halves of a number.
_AFTER = r"@{\extracolsep{\fill}\hspace{0.7em}}"
_HALVES = r"r@{\extracolsep{0pt}}l" + _AFTER


def check_label(label: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9:._/-]+", label):
        raise TsbreaksError(
            f"A label has letters, digits and the signs : . _ / -, as in tab:roots; not {label!r}."
        )


def render(caption: str, blocks: Sequence[Block], label: str | None = None) -> str:
    """One float, which goes on in further ones if it is longer than a page."""
    pages: list[list[str]] = [[]]
    used = 0
    for text, lines in (piece for block in blocks for piece in _pieces(block)):
        if pages[-1] and used + lines > _LINES:
            pages.append([])
            used = 0
        pages[-1].append(text)
        used += lines
    first = [rf"\caption{{{escaped(caption)}}}", *([rf"\label{{{label}}}"] if label else [])]
    later = [r"\addtocounter{table}{-1}", rf"\caption[]{{{escaped(caption)} (continued)}}"]
    text = "\n\n".join(
        "\n".join([r"\begin{table}[htbp]", *(later if i else first), *page, r"\end{table}"])
        for i, page in enumerate(pages)
    )
    foreign = any(c.isalpha() and not unicodedata.name(c, "").startswith("LATIN") for c in text)
    return _OTHER_SCRIPTS * foreign + text


def figure(file: str, caption: str) -> str:
    picture = rf"\includegraphics[width=\linewidth]{{{file}}}"
    lines = [r"\begin{figure}[htbp]", picture, rf"\caption{{{escaped(caption)}}}", r"\end{figure}"]
    return "\n".join(lines)


def _pieces(block: Block) -> Iterator[tuple[str, int]]:
    """Parts that a page may not cut, each with its number of lines."""
    if isinstance(block, Paragraph):
        label = rf"\emph{{{escaped(block.label)}:}} " if block.label else ""
        text = rf"{{\footnotesize\sloppy\noindent {label}{escaped(block.text)}\par}}"
        yield text, math.ceil(len(block.text) / _NOTE_WIDTH)
        return
    table = as_table(block)
    if table.title:
        yield rf"{{\small\smallskip\noindent\emph{{{escaped(table.title)}}}\par}}", 2
    parts = panels(table, lambda part: _least_width(part) <= max(_SIZES.values()))
    widest, step = max(map(_least_width, parts)), _LINES - 6
    size = next((name for name, room in _SIZES.items() if widest <= room), "scriptsize")
    for panel in parts:
        for start in range(0, max(len(panel.rows), 1), step):
            rules = [i - start for i in panel.rules if start < i < start + step]
            yield _tabular(replace(panel, rows=panel.rows[start : start + step], rules=rules), size)


def _texts(table: Table) -> list[bool]:
    """Which columns hold no number, and so may wrap."""
    columns = range(len(table.rows[0] if table.rows else table.headers))
    return [
        j < table.labels or not any(isinstance(row[j], Figure) for row in table.rows)
        for j in columns
    ]


def _least_width(table: Table) -> float:
    pairs = zip(column_widths(table), _texts(table), strict=True)
    return sum((min(width, LABEL_WIDTH) if text else width) + _GAP for width, text in pairs) - _GAP


def _tabular(table: Table, size: str) -> tuple[str, int]:
    """A column of numbers is two, which meet at the decimal point."""
    widths, texts = column_widths(table), _texts(table)
    long = [j for j, text in enumerate(texts) if text and widths[j] > LABEL_WIDTH]
    wrapped = LABEL_WIDTH + max(_SIZES[size] - _least_width(table), 0) / max(len(long), 1)
    long = [j for j in long if widths[j] > wrapped]
    kinds = [
        _HALVES if not text else "l" if j < table.labels else "c" for j, text in enumerate(texts)
    ]
    for j in long:
        kinds[j] = rf"p{{{wrapped / _SIZES[size]:.2f}\linewidth}}"

    def line(cells: Sequence[Cell]) -> str:
        written = [
            r"\raggedright " * (j in long) + (escaped(cell) if texts[j] else _cell(cell))
            for j, cell in enumerate(cells)
        ]
        return " & ".join(written) + (r" \tabularnewline" if long else r" \\")

    rows = [r"\midrule " * (i in table.rules) + line(row) for i, row in enumerate(table.rows)]
    columns = "@{}" + "".join(kinds)
    if table.headers:
        head = [*_group_lines(table, texts), line(table.headers)]
        rows = [r"\toprule", *head, r"\midrule", *rows, r"\bottomrule"]
        columns = r"@{\extracolsep{\fill}}" + "".join(kinds)
    opening = [
        rf"{{\{size}\setlength{{\tabcolsep}}{{0.35em}}\smallskip\noindent",
        rf"\begin{{tabular*}}{{\linewidth}}{{{columns.removesuffix(_AFTER)}@{{}}}}",
    ]
    lines = 1 + bool(table.headers) + bool(table.groups)
    for row in table.rows:
        lines += max([1, *(math.ceil(width_of(shown(row[j])) / wrapped) for j in long)])
    return "\n".join([*opening, *rows, r"\end{tabular*}\par\smallskip}"]), lines


def _cell(cell: Cell) -> str:
    if not isinstance(cell, Figure):
        return rf"\multicolumn{{2}}{{c}}{{{escaped(cell)}}}"
    whole, fraction, stars, rest = parts_of(cell)
    before, after = (escaped(text).replace("-", "$-$") for text in (whole, fraction))
    raised = f"$^{{{stars}}}$" if stars else ""
    return f"{before}&{after}{raised}{escaped(rest)}"


def _group_lines(table: Table, texts: list[bool]) -> list[str]:
    if not any(table.groups):
        return []
    cells, rules, at = [], [], 1
    for group, first, length in runs_of(table):
        span = sum(1 if text else 2 for text in texts[first : first + length])
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escaped(group)}}}")
        rules += [rf"\cmidrule(r){{{at}-{at + span - 1}}}"] * bool(group)
        at += span
    return [" & ".join(cells) + r" \\", "".join(rules)]
