"""The summary type, and the formats in which anything with a summary is written."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from tsbreaks.report import documents, floats, html, latex, markdown, records, text
from tsbreaks.report.blocks import Block, Part, Table


class Savable:
    """Anything with a summary, which can be written to a file."""

    def summary(self) -> Summary:
        """The tables and sentences that describe this result."""
        raise NotImplementedError

    def save(
        self, path: str | os.PathLike[str], *, caption: str | None = None, label: str | None = None
    ) -> None:
        """Write the summary, with its notes, to a file. A failure leaves an old file whole.

        Parameters
        ----------
        path : str or Path
            It ends in .docx (which needs the ``word`` extra), .xlsx (the ``excel`` extra), .tex,
            .html, .md, .csv, .json or .txt. LaTeX is a float, for a document that loads booktabs.
        caption : str, optional
            In place of the summary's title.
        label : str, optional
            What LaTeX and HTML refer to it by, such as "tab:roots".

        Examples
        --------
        >>> import tempfile
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/nile.tex", caption="The Nile", label="tab:nile")
        """
        target = documents.checked_path(path)
        documents.check_caption(caption, label)
        documents.write([part_of(self, caption, label)], target)


class Printable(Savable, ABC):
    """Anything that prints as its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """The tables and sentences that describe this result."""

    def to_text(self) -> str:
        """The summary as plain text, in 80 columns.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> fit.to_text().splitlines()[0]
        'Least squares: flow'
        """
        return self._render(text.render)

    def to_markdown(self) -> str:
        """The summary as Markdown, with pipe tables.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> fit.to_markdown().splitlines()[0]
        '## Least squares: flow'
        """
        return self._render(markdown.render)

    def to_latex(self) -> str:
        """The summary as LaTeX, for a document that loads ``booktabs``.

        A table for a paper is a float, as any result is in `save`.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> "toprule" in fit.to_latex()
        True
        """
        blocks = self.summary()._blocks
        for_a_paper = any(isinstance(block, Table) and block.aligned for block in blocks)
        return self._render(floats.render if for_a_paper else latex.render)

    def to_html(self) -> str:
        """The summary as a fragment of HTML, which is also what a notebook shows.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> "<h2>Least squares: flow</h2>" in fit.to_html()
        True
        """
        return self._render(html.render)

    def to_csv(self) -> str:
        """The summary as CSV, with numbers in full and an empty line between tables.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> fit.to_csv().splitlines()[2]
        'Formula,flow ~ 1'
        """
        summary = self.summary()
        return records.render_csv(summary._title, summary._stored)

    def to_json(self) -> str:
        """The summary as JSON, with numbers in full and null for a missing one.

        The object has a ``title`` and ``blocks``. That of a result also has the keys of its
        ``to_dict()``, apart from ``details`` and ``table``.

        Examples
        --------
        >>> import json
        >>> import tsbreaks as tsb
        >>> result = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).stationarity_test()
        >>> round(json.loads(result.to_json())["statistic"], 3)
        0.869
        """
        summary = self.summary()
        return records.json_text(answer_of(self) | records.as_dict(summary._title, summary._stored))

    def _render(self, render: Callable[[str, Sequence[Block]], str]) -> str:
        summary = self.summary()
        return render(summary._title, summary._blocks)

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        return self.to_text()


class Summary(Printable):
    """A titled run of tables and sentences.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
    >>> fit.summary().to_text().splitlines()[0]
    'Least squares: flow'
    """

    def __init__(
        self, title: str, blocks: Sequence[Block], stored: Sequence[Block] | None = None
    ) -> None:
        self._title, self._blocks = title, tuple(blocks)
        # CSV and JSON are read by programs, so their tables stay the same whatever the data are.
        self._stored = self._blocks if stored is None else tuple(stored)

    def summary(self) -> Summary:
        """This summary."""
        return self


def part_of(result: Savable, caption: str | None = None, label: str | None = None) -> Part:
    summary = result.summary()
    title = caption or summary._title
    return Part(title, summary._blocks, summary._stored, answer_of(result), label)


def answer_of(printable: Any) -> dict[str, Any]:
    """What JSON holds beside a summary's blocks, which have the tables already."""
    if isinstance(printable, Savable) and not isinstance(printable, Printable):
        return {}  # A frame's to_dict() is that of pandas.
    whole = printable.to_dict() if hasattr(printable, "to_dict") else {}
    return {name: value for name, value in whole.items() if name not in ("details", "table")}
