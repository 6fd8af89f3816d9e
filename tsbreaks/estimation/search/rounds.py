"""The search on one scale: the terms given the noise, and the noise given the terms, in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.search.contest import Contest, Standing
from tsbreaks.estimation.search.spelling import Spelling
from tsbreaks.estimation.search.starts import partitions, staircase
from tsbreaks.estimation.search.terms import State
from tsbreaks.formula.design import Design

# The noise is modelled afresh around the best formula, and the search repeated, until that
# formula's score moves by less than this; so many times at most.
_SETTLED, _ROUNDS = 2.0, 3
# In a longer sample, the stationary side may lose only because the noise was fitted to its rival.
_LONG = 300


@dataclass(frozen=True)
class Scale:
    """A finished search on one scale. ``offset`` makes its scores those of the series as it is."""

    spelling: Spelling
    standing: Standing
    offset: float

    def score(self, state: State) -> float:
        return self.standing.score(state) + self.offset

    @property
    def design(self) -> Design:
        return self.spelling.design(self.standing.best)


def best_of(scales: list[Scale]) -> Scale:
    return max(scales, key=lambda scale: scale.score(scale.standing.best))


def check_reached(design: Design) -> None:
    try:
        check_noise(design, design.residuals)
    except TsbreaksError as error:
        raise TsbreaksError("The search reached {}. {}", design.formula.text, error) from None


def search(spelling: Spelling, tick: Callable[[], object]) -> Standing:
    """The best of the standings that are reached from a few first guesses at the noise."""
    terms, y = spelling.terms, spelling.base.y
    (starts,) = partitions(terms, y[None])

    def modelled(state: State, steady: bool = False) -> Standing:
        design = spelling.design(terms.trending(state))
        if state != terms.trending(state):
            check_reached(spelling.design(state))
        check_reached(design)
        return Contest(terms, design, steady).on(y)

    def in_turn(around: State) -> Standing:
        """The noise's variance and short run given the terms, and the terms given those."""
        standing = modelled(around).climb([*starts, around], tick)
        for _ in range(_ROUNDS - 1):
            if terms.trending(standing.best) == terms.trending(around):
                break
            around = standing.lightened().best
            again = modelled(around)
            alike = again.variance.price == standing.variance.price
            if alike and abs(again.score(around) - standing.score(around)) < _SETTLED:
                break
            standing = again.climb([*starts, *standing.leaders], tick)
        return standing.lightened()

    found = [in_turn(())]
    if found[0].variance.price:  # An event that is left out can pass for a change of variance.
        steady = modelled((), steady=True).climb(starts, tick).lightened()
        if terms.trending(steady.best) not in map(terms.trending, ((), found[0].best)):
            found.append(in_turn(steady.best))
    if terms.nobs > _LONG and starts:
        first = found[0]
        others = (s for s in (*first.leaders, *starts) if {*terms.events(s)} - {*first.best})
        seeds = {
            max(others, key=first.sides[0], default=starts[-1]),
            *staircase(terms, spelling.base.residuals),
        }
        found += map(in_turn, sorted(seeds))
    return max(found, key=lambda standing: standing.score(standing.best))
