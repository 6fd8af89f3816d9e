"""The summary type, and what every result with a summary can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from tsbreaks.report.blocks import Block


class Reportable(ABC):
    """Anything that prints as its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """The tables and sentences that describe this result."""

    def to_text(self) -> str:
        """The summary as plain text, in 80 columns."""
        from tsbreaks.report import text

        summary = self.summary()
        return text.render(summary._title, summary._blocks)

    def __repr__(self) -> str:
        return self.to_text()


class Summary(Reportable):
    """A titled run of tables and sentences.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
    >>> fit.summary().to_text().splitlines()[0]
    'Least squares: flow'
    """

    def __init__(self, title: str, blocks: Sequence[Block]) -> None:
        self._title, self._blocks = title, tuple(blocks)

    def summary(self) -> Summary:
        """This summary."""
        return self
