"""Break dates by restricted likelihood. Least squares misplaces them in integrated noise.

    y(t) = β'x(t) + breaks in the level or slope + u(t),    u(t) = ρ u(t-1) + ε(t).

A date minimises the deviance of `Gls` jointly with ρ, which may be all but one. Further breaks are
added in turn, so several dates need not be the best of all. The method is our own.

``basis``, (k, T), spans x, which holds a constant. ``y`` is a batch, (series, T), or where it says
so one series, (T,).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.breaks.partition import Partition, unbroken_rss
from tsbreaks.numerics.breaks.scan import Breaking, allowed_dates
from tsbreaks.numerics.gls import Gls
from tsbreaks.numerics.linalg import Array, batches, extend

# Each date is moved at most this many times, since the moves could cycle.
_SWEEPS = 3
# A likelihood ratio that stationary noise gives less than once in a thousand times.
_BEYOND_DOUBT = 25


class Room(NamedTuple):
    """Where a break may lie: the shortest regime, the shortest last one, and the known breaks."""

    nobs: int
    shortest: int
    last: int
    known: tuple[int, ...] = ()

    def dates(self, others: Sequence[int] = ()) -> Array:
        """Those left for one more break, beside the known ones and these ``others``."""
        taken = [*self.known, *others]
        return allowed_dates(self.shortest, self.nobs - self.last, taken, self.shortest)


def evenly_spaced(dates: Array, count: int) -> list[int]:
    """So many of the dates, at equal distances from each other and from the ends."""
    return [int(dates[i * len(dates) // (count + 1)]) for i in range(1, count + 1)]


def with_breaks(basis: Array, breaking: Breaking, cuts: Sequence[int]) -> Array:
    """An orthonormal basis that also spans these breaks."""
    if not len(cuts):
        return basis
    return np.vstack([basis, extend(basis, np.vstack(list(breaking.columns(np.array(cuts)))))])


def _best_dates(y: Array, gls: Gls, breaking: Breaking, dates: Array) -> Array:
    """Each series' date of least deviance over all roots: shape (series,)."""
    rss, cuts = gls.search(y, breaking, dates)
    return cuts[gls.deviance(rss).argmin(axis=0), np.arange(len(y))]


def _one_more(y: Array, basis: Array, breaking: Breaking, room: Room, cuts: list[int]) -> list[int]:
    """For one series, add the best date, then move each in turn until none moves.

    Empty if there is no room.
    """

    def best(others: list[int]) -> int:
        gls = Gls(with_breaks(basis, breaking, others))
        return int(_best_dates(y[None], gls, breaking, room.dates(others))[0])

    if not len(room.dates(cuts)):
        return []
    cuts = [*cuts, best(cuts)]
    settled = 1
    for _ in range(_SWEEPS * len(cuts)):
        if settled == len(cuts):
            break
        moved = best(cuts[1:])
        cuts, settled = [*cuts[1:], moved], settled + 1 if moved == cuts[0] else 1
    return sorted(cuts)


def gls_dates(y: Array, basis: Array, breaking: Breaking, most: int, room: Room) -> list[Array]:
    """The dates of 1 to ``most`` breaks, shape (series, breaks); zeros where they do not fit."""
    gls = Gls(basis)
    found = [np.zeros((len(y), n), dtype=int) for n in range(1, most + 1)]
    for part in batches(len(y), 8 * y.shape[1]) if len(room.dates()) else ():
        found[0][part, 0] = _best_dates(y[part], gls, breaking, room.dates())
    for fewer, more in pairwise(found):
        for item in np.flatnonzero(fewer[:, 0]):
            more[item] = _one_more(y[item], basis, breaking, room, fewer[item].tolist()) or 0
    return found


def gls_partitions(
    y: Array, basis: Array, breaking: Breaking, counts: list[int], room: Room
) -> dict[int, Partition]:
    """The same, with the RSS of least squares at those dates."""

    def rss(series: Array, cuts: Array) -> float:
        if not cuts.all():
            return np.nan
        return float(unbroken_rss(series[None], with_breaks(basis, breaking, cuts.tolist()))[0])

    found = gls_dates(y, basis, breaking, max(counts), room)
    return {n: Partition(found[n - 1], np.array([*map(rss, y, found[n - 1])])) for n in counts}


def gls_intervals(
    y: Array, basis: Array, breaking: Breaking, cuts: Sequence[int], alpha: float
) -> list[tuple[int, int]]:
    """For each break of one series, the span of the dates that a likelihood ratio does not reject.

    The ratio is the rise in the deviance, each date at its best root. Its critical value is Eo and
    Morley's (2015), -2 log(1 - √(1 - alpha)).
    """
    critical = -2 * np.log(1 - np.sqrt(1 - alpha))
    edges = [0, *cuts, len(y)]
    spans = []
    for i, cut in enumerate(cuts):
        gls = Gls(with_breaks(basis, breaking, [*cuts[:i], *cuts[i + 1 :]]))
        dates = np.arange(edges[i] + 1, edges[i + 2])
        profile = gls.deviance(np.vstack(list(gls.scan(y[None], breaking, dates)))).min(axis=0)
        inside = dates[profile <= profile[cut - dates[0]] + critical]
        spans.append((int(inside[0]), int(inside[-1])))
    return spans


def with_plain_breaks(y: Array, basis: Array) -> Array:
    """The basis with up to three breaks that one series has beyond doubt."""
    nobs = len(y)
    shortest = max(nobs // 10, 4)
    breaking = Breaking.trend(nobs, True, True)
    dates = Room(nobs, shortest, shortest).dates()
    for _ in range(3 if nobs >= len(basis) + 30 else 0):
        gls = Gls(basis)
        rss, cuts = gls.search(y[None], breaking, dates)
        broken = gls.deviance(rss)[:, 0]
        if not gls.deviance(gls.rss(y[None])).min() - broken.min() > _BEYOND_DOUBT:
            break
        basis = with_breaks(basis, breaking, cuts[broken.argmin()])
    return basis
