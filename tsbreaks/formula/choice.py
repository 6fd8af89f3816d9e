"""What a search chose. A design carries it, so that nothing takes those terms as known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from tsbreaks.formula.columns import Column, term_name
from tsbreaks.formula.factors import Break, Pulse
from tsbreaks.formula.parser import Formula, Term, parse, term_text
from tsbreaks.formula.request import Request


class Event(NamedTuple):
    """A pulse, a level shift or a change of slope.

    Attributes
    ----------
    term
        The one that it is, or is part of.
    start
        The rows before it starts.
    early, late
        How far its 95% range reaches on each side. Both are 0 if its date was offered.
    moves
        Equally likely errors of its date, in rows; none if its date was offered.
    """

    kind: str
    term: str
    start: int
    early: int = 0
    late: int = 0
    moves: tuple[int, ...] = ()

    def is_in(self, column: Column) -> bool:
        part = "outlier" if self.kind == "pulse" else self.kind
        return term_name(column) == self.term and column.parts == (part,)


class Rival(NamedTuple):
    """A formula, its share of the weight, and how that divides among the kinds of noise."""

    formula: Formula
    weight: float
    white: float
    integrated: float


@dataclass(frozen=True)
class Choice:
    """``rivals`` start with the chosen formula. They are gone once that formula is changed.

    Attributes
    ----------
    base
        The stated terms and the seasons, on the chosen scale.
    terms
        Those that the search added.
    binding
        Whether some of those, seasons apart, could have been chosen by chance. Tests that take
        the terms as known are then not valid.
    state
        The chosen formula in the search's own numbers.
    """

    request: Request
    base: Formula
    terms: tuple[str, ...]
    events: tuple[Event, ...]
    rivals: tuple[Rival, ...]
    binding: bool
    state: tuple[int, ...]
    notes: tuple[str, ...] = ()

    @property
    def dated(self) -> list[Event]:
        """The events whose dates were searched for."""
        return [event for event in self.events if event.moves]

    def within(self, formula: Formula) -> Choice | None:
        """What is left of it in a changed formula. A date counts in any term that has it."""
        dates = {_date(term) for text in self.terms for term in parse(f"~ {text}").terms} - {None}
        kept = tuple(
            term_text(term)
            for term in formula.terms
            if term_text(term) in self.terms
            or (_date(term) in dates and term not in self.base.terms)
        )
        events = tuple(event for event in self.events if event.term in kept)
        if not kept:
            return None
        binding = self.binding and not set(kept) <= set(map(term_text, self.base.terms))
        return replace(self, terms=kept, events=events, rivals=(), binding=binding, notes=())


def _date(term: Term) -> object:
    return next((factor.date for factor in term if isinstance(factor, (Break, Pulse))), None)
