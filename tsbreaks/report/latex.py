"""Summaries as LaTeX, for a document that loads booktabs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tsbreaks.report.blocks import Block, Cell, Figure, Paragraph, Table, shown
from tsbreaks.report.grid import as_table, draw, one_line
from tsbreaks.report.layout import flattened

# About what a line and a page of a standard article hold. A tabular breaks at neither.
_LINE, _PAGE_ROWS = 76, 40
_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi "
    "οmathit{o} πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma "
    "ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "≤leq ≥geq ≠neq ≈approx ∞infty √surd ∆Delta ∑Sigma ′prime"
_ESCAPES = (
    {c: f"\\{c}" for c in "_%&#${}"}
    # After a row's end, a bracket or a star would be read as its argument.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {word[0]: f"$\\{word[1:]}$" for word in f"{_GREEK} {_SIGNS}".split()}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "−": "$-$",
    }
)


def render(title: str, blocks: Sequence[Block]) -> str:
    parts = [rf"\subsection*{{{escaped(title)}}}"]
    for block in blocks:
        if isinstance(block, Paragraph):
            label = rf"\textbf{{{escaped(block.label)}:}} " if block.label else ""
            parts.append(rf"\smallskip\noindent {label}{escaped(block.text)}")
        else:
            parts += [rf"\subsubsection*{{{escaped(block.title)}}}"] if block.title else []
            parts += _tabulars(flattened(as_table(block)))
    return "\n\n".join(parts)


def _character(c: str) -> str:
    kind = unicodedata.decomposition(c).partition(" ")[0]
    if kind in ("<sub>", "<super>") and c not in "ªº™":
        inner = "".join(map(_character, unicodedata.normalize("NFKC", c)))
        return rf"\text{kind[1:-1]}script{{{inner}}}"
    return _ESCAPES.get(c, c)


def escaped(cell: Cell) -> str:
    text = "".join(map(_character, unicodedata.normalize("NFC", one_line(shown(cell)))))
    if isinstance(cell, Figure):
        return text.replace("-", "$-$")
    text = text.replace(f" {_ESCAPES['~']} ", r" $\sim$ ")  # A formula's tilde sits mid-line.
    return re.sub("-(?=-)", "-{}", text)  # Two hyphens would join as a dash.


def _columns(table: Table) -> str:
    """Align each column, and wrap the widest text column if the table would pass the margin."""
    widths = [
        max(len(shown(cell)) for cell in column) + 2
        for column in zip(*table.rows, *([table.headers] if table.headers else []), strict=True)
    ]
    kinds = ["l" if j < table.labels else "r" for j in range(len(widths))]
    if table.labels and sum(widths) > _LINE:
        widest = max(range(table.labels), key=widths.__getitem__)
        room = max(_LINE - sum(widths) + widths[widest] - 2, 24)
        if room < widths[widest]:
            kinds[widest] = rf"p{{{room / _LINE:.2f}\linewidth}}"
    return f"@{{}}{''.join(kinds)}@{{}}"


def _tabulars(table: Table) -> Iterator[str]:
    opening = rf"\medskip\noindent\begin{{tabular}}{{{_columns(table)}}}"
    for start in range(0, len(table.rows), _PAGE_ROWS):
        part = replace(table, rows=table.rows[start : start + _PAGE_ROWS])
        # The booktabs style of tabulate would escape the cells again, so the rules are set here.
        rows = [row for row in draw(part, "latex_raw", escaped).splitlines() if row.endswith(r"\\")]
        if table.headers:
            rows = [r"\toprule", rows[0], r"\midrule", *rows[1:], r"\bottomrule"]
        yield "\n".join([opening, *rows, r"\end{tabular}\medskip"])
