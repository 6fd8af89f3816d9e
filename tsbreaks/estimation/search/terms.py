"""The terms that a search may add, where they may lie, and what each costs.

A term is a number. That of a pulse, a level shift or a change of slope is its kind's position in
`KINDS` times T, plus the rows before it starts. The trend is the change of slope that has no rows
before it. The offers follow. A formula is a `State`: the sorted numbers of its terms.

A price is minus the log of a prior. A date is one of T, so it costs log T. A coefficient γ has a
density in proportion to 1 / √(c² + γ²/σ²), so every order of magnitude above c is as likely as any
other. With a flat density, a walk is too readily taken for a chain of steep lines.

The constants were chosen by the rates that ``examples/studies/search_rates.py`` prints.

Past four events, each costs more.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.numerics.linalg import Array, orthonormal, spans

State = tuple[int, ...]
KINDS = ("pulse", "level", "slope")
PULSE, LEVEL, SLOPE = range(3)


class Prior(NamedTuple):
    """A term's price, apart from its date; and c, in shocks' s.d."""

    price: float
    small: float


_DATED = (Prior(2.2, 1.0), Prior(0.3, 1.0), Prior(0.0, 0.05))
_TREND = Prior(1.7, 0.02)
_OFFER = Prior(1.2, 0.7)
# A level and a slope that change together pay so much less, since they share a date.
_SHARED = 1.5
# A series that has had a shift or a pulse is likelier to have another: the second costs log 2 less,
# and later ones log 3 less. Not so under a unit root, where they are independent shocks.
_AGAIN = 3
# Past so many events, the j-th further one costs this many times log(1 + j) more; under a unit
# root, the last figure. Otherwise the list feeds on itself if the noise is wilder than its model.
_SHORT_LIST, _CROWDING, _CROWDING_OF_SHOCKS = 4, 1.5, 2.5
# The first and last regimes have at least so many rows, and each slope rests on at least so many.
_SHORTEST_END, _SHORTEST_SLOPE = 2, 5
_ROWS_AN_EVENT = 5
# In stationary noise, a level that lasts at most this share of the sample costs this much more. It
# is likelier to be outliers.
_BRIEFLY, _BRIEF = 0.01, 3.0


def _discount(earlier: int) -> float:
    return math.log(min(earlier + 1, _AGAIN))


def _crowding(earlier: int, stationary: bool) -> float:
    rate = _CROWDING if stationary else _CROWDING_OF_SHOCKS
    return rate * math.log(max(earlier + 2 - _SHORT_LIST, 1))


class Offer(NamedTuple):
    """A term that is taken or left whole: its columns, (m, T), and whether it is a slope."""

    columns: Array
    sloped: bool = False


class Terms:
    """The choices of one search, beside the ``kept`` columns, shape (k, T).

    The dated terms are among them if the search is ``free``, and so may the ``trend`` be.

    Attributes
    ----------
    dated
        How many numbers the dated terms take. The columns of the offers have the next ones.
    small
        c² for each column.
    """

    def __init__(
        self, kept: Array, offers: Sequence[Offer], free: bool, trend: bool = True
    ) -> None:
        self.kept, self.free = kept, free
        self.nobs = nobs = kept.shape[1]
        self.df = nobs - len(kept)
        self.dated, self.trend = len(KINDS) * nobs, SLOPE * nobs
        self._briefly = int(_BRIEFLY * nobs)
        self.most = min(limits.EVENTS, self.df // _ROWS_AN_EVENT)
        self.shapes = np.array([np.arange(nobs) == 0, np.ones(nobs), np.arange(1.0, nobs + 1)])

        offered = np.vstack([np.empty((0, nobs)), *(offer.columns for offer in offers)])
        # The prior speaks of the largest change that a column makes, whatever its units.
        self.offered = offered / np.abs(np.diff(offered)).max(axis=1, keepdims=True)
        ends = np.cumsum([self.dated, *(len(offer.columns) for offer in offers)]).tolist()
        self.offers = {start: range(start, stop) for start, stop in pairwise(ends)}
        self._sloped = {term for term, o in zip(self.offers, offers, strict=True) if o.sloped}
        self.lacks_trend = trend and not spans(orthonormal(kept), self.shapes[SLOPE:])

        prices, small = np.repeat(np.array(_DATED).T[..., None], nobs, axis=2)
        prices += np.log(nobs)
        for kind, edge in ((LEVEL, _SHORTEST_END), (SLOPE, _SHORTEST_SLOPE)):
            prices[kind, :edge] = prices[kind, nobs - edge + 1 :] = np.inf
        prices[SLOPE, 0], small[SLOPE, 0] = _TREND
        self._prices = prices.ravel()
        own = [_DATED[SLOPE] if offer.sloped else _OFFER for offer in offers]
        self.small = np.append(small, np.repeat([p.small for p in own], np.diff(ends))) ** 2

    def split(self, term: int) -> tuple[int, int]:
        """A dated term's kind, and the rows before it starts."""
        return divmod(term, self.nobs)

    def events(self, state: State) -> list[int]:
        """Its terms whose date was searched for."""
        return [term for term in state if term < self.dated and term != self.trend]

    def columns(self, state: State) -> list[int]:
        return [column for term in state for column in self.offers.get(term, (term,))]

    def values(self, column: int) -> Array:
        if column >= self.dated:
            return self.offered[column - self.dated]
        kind, start = self.split(column)
        return np.append(np.zeros(start), self.shapes[kind, : self.nobs - start])

    def state(self, terms: Iterable[int]) -> State:
        """The formula of these terms. A change of slope brings the trend with it."""
        found = set(map(int, terms))
        if self.lacks_trend and any(
            self.trend < t < self.dated or t in self._sloped for t in found
        ):
            found.add(self.trend)
        return tuple(sorted(found))

    def trending(self, state: State) -> State:
        """With the trend, if that is open. A noise that is fitted without one takes it in."""
        return self.state([*state, *[self.trend] * self.lacks_trend])

    def _starts(self, state: State, kind: int) -> list[int]:
        return [term % self.nobs for term in self.events(state) if term // self.nobs == kind]

    def price(self, state: State, stationary: bool) -> float:
        """That of its terms and dates; infinite if they may not stand together."""
        levels, slopes = self._starts(state, LEVEL), self._starts(state, SLOPE)
        crowded = any(b - a < _SHORTEST_SLOPE for a, b in pairwise(slopes))
        if crowded or len(self.events(state)) > self.most:
            return np.inf
        price = sum(self._prices[term] if term < self.dated else _OFFER.price for term in state)
        price += sum(_crowding(earlier, stationary) for earlier in range(len(self.events(state))))
        if stationary:
            price -= sum(map(_discount, range(len(levels))))
            price -= sum(map(_discount, range(len(self._starts(state, PULSE)))))
            price += _BRIEF * sum(b - a <= self._briefly for a, b in pairwise([0, *levels]))
        return float(price - _SHARED * len({*levels} & {*slopes}))

    def prices_beside(self, state: State, stationary: bool) -> Array:
        """The price of ``state`` with each dated term added, shape (3T,)."""
        levels, slopes = self._starts(state, LEVEL), self._starts(state, SLOPE)
        prices = self._prices.reshape(len(KINDS), -1) + self.price(state, stationary)
        prices += _crowding(len(self.events(state)), stationary)
        prices[LEVEL, slopes] -= _SHARED
        prices[SLOPE, levels] -= _SHARED
        if stationary:
            prices[LEVEL] -= _discount(len(levels))
            prices[PULSE] -= _discount(len(self._starts(state, PULSE)))
            for start in (0, *levels):
                prices[LEVEL, max(start - self._briefly, 0) : start + self._briefly + 1] += _BRIEF
        for start in slopes:
            prices[SLOPE, start - _SHORTEST_SLOPE + 1 : start + _SHORTEST_SLOPE] = np.inf
        return prices.ravel()
