"""Spells in which the shocks have one variance."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.linalg import Array

_MOST_BREAKS = 5
_SHORTEST = 12
# A break costs this many times log T of twice the log likelihood. Of white noises at T = 120, about
# one in a hundred gets one.
PRICE = 2.5
# A peg has no variance of its own, and must not get all the weight. This is of the whole variance.
FLOOR = 1e-3
# The search caps a square at this many times the third largest near it, so an outlier is no spell.
_CAP = 10
_RANGE = 7.35  # -2 log(1 - √0.95), the 95% point of the likelihood ratio of a jump's date.


class Spells(NamedTuple):
    """``cuts`` count the periods before each change. ``sd`` has a root mean square of one."""

    cuts: tuple[int, ...]
    sd: Array

    def scales(self, nobs: int) -> Array:
        """The s.d. at each date."""
        return np.repeat(self.sd, np.diff([0, *self.cuts, nobs]))


STEADY = Spells((), np.ones(1))


def find_spells(shocks: Array) -> Spells:
    """Split ``shocks``, (T,), while a split pays its price in Gaussian likelihood.

    That gain is deflated by the kurtosis that is left, which allows for heavy tails.
    """
    nobs = len(shocks)
    whole = shocks**2 / np.mean(shocks**2) + FLOOR
    near = scipy.ndimage.rank_filter(whole, -3, _SHORTEST + 1)
    squares = np.minimum(whole, _CAP * near)
    sums = np.append(0, squares.cumsum())
    shortest = max(_SHORTEST, nobs // 20)

    def deviance(start: Array | int, stop: Array | int) -> Array:
        return (stop - start) * np.log((sums[stop] - sums[start]) / (stop - start))

    def spells(cuts: list[int], values: Array) -> Spells:
        means = np.add.reduceat(values, [0, *cuts]) / np.diff([0, *cuts, nobs])
        return Spells(tuple(cuts), np.sqrt(means))

    cuts: list[int] = []
    best, lead, gained = STEADY, 0.0, 0.0
    # A spell inside the sample needs two breaks, the first of which may not pay by itself.
    while len(cuts) < min(_MOST_BREAKS, len(best.cuts) + 2):
        gains = np.full(nobs, -np.inf)
        for a, b in pairwise([0, *cuts, nobs]):
            at = np.arange(a + shortest, b - shortest + 1)
            gains[at] = deviance(a, b) - deviance(a, at) - deviance(at, b)
        if np.isinf(gains.max()):
            break
        cuts, gained = sorted([*cuts, int(gains.argmax())]), gained + gains.max()
        kurtosis = np.mean((squares / spells(cuts, squares).scales(nobs) ** 2) ** 2)
        net = gained / max((kurtosis - 1) / 2, 1) - len(cuts) * PRICE * np.log(nobs)
        if net > lead:
            best, lead = spells(cuts, whole / (1 + FLOOR)), net
    return best


def date_ranges(shocks: Array, cuts: tuple[int, ...]) -> list[tuple[int, int]]:
    """For each cut, the first and last of those between its neighbours that fit nearly as well."""
    squares = shocks**2 / np.mean(shocks**2) + FLOOR
    edges, ranges = [0, *cuts, len(shocks)], []
    for a, cut, b in zip(edges, cuts, edges[2:], strict=False):
        own, at = squares[a:b], np.arange(1, b - a)
        before = own.cumsum()[:-1]
        first, second = before / at, (own.sum() - before) / at[::-1]
        deviance = at * np.log(first) + at[::-1] * np.log(second)
        i = cut - a - 1
        kurtosis = np.mean((own / np.where(np.arange(b - a) <= i, first[i], second[i])) ** 2)
        inside = a + at[deviance <= deviance[i] + _RANGE * max((kurtosis - 1) / 2, 1)]
        ranges.append((int(inside[0]), int(inside[-1])))
    return ranges
