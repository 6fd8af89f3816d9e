"""Summaries as HTML: a fragment for notebooks, and a whole page for reports."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, shown
from tsbreaks.report.grid import as_table, draw, one_line
from tsbreaks.report.layout import runs_of

# Colours are inherited, so that a notebook's dark theme works.
_STYLE = """\
.tsbreaks { max-width: 52em; overflow-wrap: break-word; }
.tsbreaks div { overflow-x: auto; margin: 0.9em 0; }
.tsbreaks table { border-collapse: collapse; margin: 0; font-variant-numeric: tabular-nums; }
.tsbreaks th, .tsbreaks td { padding: 0.15em 0.7em; text-align: left; vertical-align: top; }
.tsbreaks .numbers table { border-top: 2px solid; border-bottom: 2px solid; }
.tsbreaks .numbers th { border-bottom: 1px solid; }
.tsbreaks .fields td:first-child { padding-left: 0; font-weight: bold; white-space: nowrap; }"""
_PAGE_STYLE = """\
body { font: 15px/1.45 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em;
  color: #1a1a1a; background: #fff; }
h1 { font-size: 1.4em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin-top: 1.8em; padding-top: 0.8em; border-top: 1px solid #ccc; }
img { display: block; width: 100%; margin: 1em 0; }
img, table { break-inside: avoid; }"""


def render(title: str, blocks: Sequence[Block]) -> str:
    return f"<style>\n{_STYLE}\n</style>\n{section(title, blocks)}"


def section(title: str, blocks: Sequence[Block], label: str | None = None) -> str:
    # The two other classes keep MathJax from reading dollar signs in names.
    opening = '<section class="tsbreaks tex2jax_ignore mathjax_ignore">'
    if label:
        opening = f'{opening[:-1]} id="{escape(label)}">'
    return "\n".join([opening, f"<h2>{_text(title)}</h2>", *map(_block, blocks), "</section>"])


def page(title: str, lead: str, parts: Iterable[str], headed: bool = True) -> str:
    """A document that needs no other file. ``parts`` are HTML already."""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(title)}</title>",
            f"<style>\n{_PAGE_STYLE}\n{_STYLE}\n</style>\n</head>\n<body>",
            f"<h1>{_text(title)}</h1>" * headed + (f"\n<p>{_text(lead)}</p>" if lead else ""),
            *parts,
            "</body>\n</html>",
        ]
    )


def _plain(cell: Cell) -> str:
    return one_line(shown(cell))


def _text(text: str) -> str:
    return escape(one_line(text))


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        label = f"<strong>{_text(block.label)}:</strong> " if block.label else ""
        return f"<p>{label}{_text(block.text)}</p>"
    heading = f"<h3>{_text(block.title)}</h3>\n" if block.title else ""
    kind = "fields" if isinstance(block, Fields) else "numbers"
    # This style of tabulate's escapes the cells itself.
    table = as_table(block)
    drawn = draw(table, "html", _plain)
    if any(table.groups):
        cells = (
            f'<th colspan="{length}" style="text-align: center;{"" if group else " border: 0;"}">'
            f"{_text(group)}</th>"
            for group, _, length in runs_of(table)
        )
        drawn = drawn.replace("<thead>", f"<thead>\n<tr>{''.join(cells)}</tr>", 1)
    return f'{heading}<div class="{kind}">\n{drawn}\n</div>'
