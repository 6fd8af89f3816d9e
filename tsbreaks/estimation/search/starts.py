"""Formulas for the search to start from. Breaks hide each other, and are found only together."""

from __future__ import annotations

import heapq

import numpy as np

from tsbreaks.estimation.search.terms import LEVEL, SLOPE, State, Terms
from tsbreaks.numerics.breaks.partition import best_partitions
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.linalg import Array, orthonormal, residualize

# The partitions are of at most so many blocks of rows, with up to so many breaks.
_BLOCKS, _BREAKS, _SHORTEST = 60, 5, 4
# A split must lower the sum of squares by this many times σ² log T, which is Schwarz's price.
_SPLIT = 2


def partitions(terms: Terms, y: Array) -> list[list[State]]:
    """For each row of ``y``, Bai and Perron's (2003) partitions into levels and into lines."""
    found: list[list[State]] = [[] for _ in y]
    if not terms.free:
        return found
    e = residualize(y, orthonormal(terms.kept))
    edges = np.linspace(0, terms.nobs, min(_BLOCKS, terms.nobs) + 1).round().astype(int)
    size = len(edges) - 1
    means = np.add.reduceat(e, edges[:-1], axis=1) / np.diff(edges)
    counts = range(1, min(_BREAKS, size // _SHORTEST - 1, terms.most) + 1)
    for kind in (LEVEL, SLOPE):
        basis = orthonormal(np.vander(np.arange(size), kind).T.astype(float))
        breaking = Breaking.trend(size, True, kind == SLOPE)
        for partition in best_partitions(means, basis, breaking, counts, _SHORTEST).values():
            for own, cuts in zip(found, edges[partition.cuts], strict=True):
                own.append(terms.state(kind * terms.nobs + cuts))
    return [[*own, *staircase(terms, row)] for own, row in zip(found, e, strict=True)]


def staircase(terms: Terms, e: Array) -> list[State]:
    """More shifts than a partition has, if they explain ``e``, (T,), better than a random walk."""
    changes = np.diff(e)
    walk = np.sum((changes - changes.mean()) ** 2)
    cuts = _splits(e, _SPLIT * np.log(terms.nobs) * walk / (2 * terms.nobs), terms.most)
    if len(cuts) <= _BREAKS:
        return []
    lengths = np.diff([0, *cuts, terms.nobs])
    rest = e - np.repeat(np.add.reduceat(e, [0, *cuts]) / lengths, lengths)
    shocks = rest @ rest - (rest[1:] @ rest[:-1]) ** 2 / max(rest @ rest, np.finfo(float).tiny)
    better = shocks < walk * np.exp(-len(cuts) * np.log(terms.nobs) / terms.nobs)
    return [terms.state(LEVEL * terms.nobs + np.array(cuts))] if better else []


def _splits(e: Array, least: float, most: int) -> list[int]:
    """Binary segmentation: the split that gains most is made, while that is at least ``least``."""
    sums = np.append(0, e.cumsum())

    def best(a: int, b: int) -> tuple[float, int]:
        left = np.arange(2, b - a - 1)
        if not left.size:
            return 0.0, a
        gap = sums[a + 2 : b - 1] - sums[a] - left * (sums[b] - sums[a]) / (b - a)
        gains = gap**2 * (b - a) / (left * (b - a - left))
        return -float(gains.max()), a + int(left[gains.argmax()])

    cuts: list[int] = []
    heap = [(*best(0, len(e)), 0, len(e))]
    while len(cuts) < most and -heap[0][0] > least:
        _, cut, a, b = heapq.heappop(heap)
        cuts.append(cut)
        for part in ((a, cut), (cut, b)):
            heapq.heappush(heap, (*best(*part), *part))
    return sorted(cuts)
