"""The moves of the search: terms are added, dropped and moved, alone and in pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, product

import numpy as np

from tsbreaks.estimation.search.scores import Scores
from tsbreaks.estimation.search.terms import LEVEL, State

_GAIN = 1e-6  # Less is rounding error.
# So many starts, and so many pairs of terms, are followed up, unless they are this far behind.
_FOLLOWED, _BEHIND = 2, 8.0


class Climber:
    """Moves from formula to formula, under one side's scores. It remembers where it has been."""

    def __init__(self, scores: Scores, tick: Callable[[], object]) -> None:
        self.score, self.terms, self.tick = scores, scores.terms, tick
        self._added: dict[State, State] = {}
        self._settled: dict[State, State] = {}

    def best(self, *states: State) -> State:
        """The first, unless another is better."""
        top = max(states, key=self.score)
        return top if self.score(top) > self.score(states[0]) + _GAIN else states[0]

    def _changed(self, state: State, out: Iterable[int], *new: int | np.intp) -> State:
        return self.terms.state({*state} - {*out} | {*map(int, new)})

    def added(self, state: State) -> State:
        """With the best further dated term, even if that does not pay."""
        if state not in self._added and np.isfinite(self.score(state)):
            more = self._changed(state, (), self.score.additions(state).argmax())
            self._added[state] = more if np.isfinite(self.score(more)) else state
        return self._added.get(state, state)

    def settle(self, state: State) -> State:
        """Drop, take and move single terms while that helps."""
        if state not in self._settled:
            self.tick()
            events, better = self.terms.events(state), state
            scans = self.score.replacements(state, events) if events else []
            # Each event's best replacement, of any kind. Distant events hardly affect each other,
            # so one scan serves for all their moves.
            for term, scan in zip(events, scans, strict=True):
                better = self.best(better, self._changed(better, [term], scan.argmax()))
            for term in sorted({*better, *self.terms.trending(()), *self.terms.offers}):
                better = self.best(better, self.terms.state({term} ^ {*better}))
            for offer, term in product(self.terms.offers, better):
                if offer not in better and term in better:  # It may do the same work for less.
                    better = self.best(better, self._changed(better, [term], offer))
            self._settled[state] = state if better == state else self.settle(better)
        return self._settled[state]

    def grow(self, state: State) -> State:
        """Add terms while they pay, and settle."""
        while True:
            while self.terms.free and self.best(state, self.added(state)) != state:
                state = self.added(state)
            if self.settle(state) == state:
                return state
            state = self.settle(state)

    def start(self, starts: Iterable[State]) -> State:
        """The best that grows from no terms, and from the most promising of the ``starts``."""
        best = self.grow(self.settle(()))
        for start in sorted(starts, key=self.score, reverse=True)[:_FOLLOWED]:
            if np.isfinite(self.score(start)):
                settled = self.settle(start)
                if self.score(settled) > self.score(best) - _BEHIND:
                    best = self.best(best, self.grow(settled))
        return best

    def _pairs(self, state: State) -> Iterator[State]:
        """Two terms added; and two neighbouring breaks replaced by none, one or two others."""
        yield self.added(self.added(state))
        breaks = [term for term in self.terms.events(state) if term >= LEVEL * self.terms.nobs]
        for pair in pairwise(sorted(breaks, key=lambda term: term % self.terms.nobs)):
            fewer = self._changed(state, pair)
            yield from (fewer, self.added(fewer), self.added(self.added(fewer)))

    def polish(self, state: State) -> State:
        """Move pairs of terms, of which neither would pay alone."""
        while self.terms.free:
            near = sorted({*self._pairs(state)} - {state}, key=lambda s: (-self.score(s), s))
            near = [s for s in near[:_FOLLOWED] if self.score(s) > self.score(state) - _BEHIND]
            better = self.best(state, *map(self.settle, near))
            if better == state:
                break
            state = self.grow(better)
        return state
