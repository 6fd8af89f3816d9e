"""From a request to the terms of a search, and from those back to formulas."""

from __future__ import annotations

import numpy as np

from tsbreaks.estimation.noise.weighing import is_sparse
from tsbreaks.estimation.search.terms import KINDS, LEVEL, PULSE, SLOPE, Offer, State, Terms
from tsbreaks.formula.choice import Event
from tsbreaks.formula.columns import Column, term_name
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break
from tsbreaks.formula.parser import Formula, parse, term_text
from tsbreaks.formula.request import Request
from tsbreaks.numerics.linalg import Array

_TREND = "trend"


def _with_part(text: str, part: str) -> str:
    """A break that would take whatever the formula has, held to one part; any other term as is."""
    (term,) = parse(f"~ {text}").terms
    if len(term) > 1 or not isinstance(term[0], Break) or term[0].part:
        return text
    return f"break({term[0].source.arguments[0].text}, {part})"


def is_still(y: Array) -> bool:
    """Whether a series mostly keeps one value, or mostly does not move, as a policy rate does.

    Beside shocks that are mostly zero, every move would be an event.
    """
    return is_sparse(y) or is_sparse(np.diff(y))


class Spelling:
    """The ``terms`` that a request leaves open beside the design ``base``, and their texts."""

    def __init__(self, request: Request, base: Design) -> None:
        self.base, formula = base, base.formula
        self._stated = list(map(term_text, formula.terms))
        offers = [text for text in request.offers if text != _TREND]
        trend = request.free or _TREND in request.offers
        slopes = []
        if trend and not formula.has_trend:  # With a trend, a break's slope could change.
            both = (text for text in (*self._stated, *offers) if _with_part(text, "slope") != text)
            slopes = [text for text in (_with_part(t, "slope") for t in both) if text not in offers]
        self._offers = [*offers, *slopes]
        blocks = [self._columns(text) for text in self._offers]
        sloped = [all(column.parts == ("slope",) for column in columns) for columns, _ in blocks]
        found = [Offer(values, needs) for (_, values), needs in zip(blocks, sloped, strict=True)]
        self.terms = Terms(base.matrix, found, request.free and not is_still(base.y), trend)
        self._texts = dict(zip(self.terms.offers, self._offers, strict=True))

    def _columns(self, offer: str) -> tuple[list[Column], Array]:
        design = self.base.with_formula(self.base.formula.plus(offer))
        design.check()
        own = [i for i, column in enumerate(design.columns) if term_name(column) == offer]
        return [design.columns[i] for i in own], design.matrix[own]

    def term_of(self, event: int, state: State) -> str:
        kind, start = self.terms.split(event)
        if kind == PULSE:
            return f"pulse({self.base.calendar.spelling(start + 1)})"
        parts = {LEVEL, SLOPE} if self._trending(state) else {LEVEL}
        whole = kind in parts and all(part * self.terms.nobs + start in state for part in parts)
        return f"break({self.base.calendar.spelling(start)}{'' if whole else ', ' + KINDS[kind]})"

    def _trending(self, state: State) -> bool:
        offered = (self._texts[term] for term in state if term in self._texts)
        return (
            self.base.formula.has_trend
            or self.terms.trend in state
            or self.base.formula.with_terms(offered).has_trend
        )

    def _held(self, texts: list[str], state: State) -> list[str]:
        """A trend that the search adds must not give the user's breaks a slope."""
        if self._trending(state) and not self.base.formula.has_trend:
            return [_with_part(text, "level") for text in texts]
        return texts

    def added(self, state: State) -> list[str]:
        """The trend, the offers that were taken, and the events in the order of time."""
        events = sorted(self.terms.events(state), key=lambda term: term % self.terms.nobs)
        texts = [_TREND] * (self.terms.trend in state)
        texts += self._held([self._texts[term] for term in state if term in self._texts], state)
        return list(dict.fromkeys([*texts, *(self.term_of(event, state) for event in events)]))

    def formula(self, state: State) -> Formula:
        texts = [*self._held(self._stated, state), *self.added(state)]
        return self.base.formula.with_terms(sorted(texts, key=lambda text: text != _TREND))

    def design(self, state: State) -> Design:
        return self.base.with_formula(self.formula(state))

    def offered_events(self, state: State) -> list[Event]:
        """The shifts, changes of slope and pulses among the offers that were taken."""
        taken = self._held([self._texts[term] for term in state if term in self._texts], state)
        found = []
        for column in self.design(state).columns if taken else ():
            if term_name(column) not in taken:
                continue
            if column.parts in (("level",), ("slope",)):
                found.append(Event(column.parts[0], term_name(column), column.cuts[0]))
            elif column.span and column.span[1] - column.span[0] == 1:
                found.append(Event("pulse", term_name(column), column.span[0]))
        return found
