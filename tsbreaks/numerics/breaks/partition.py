"""Least-squares break dates (Bai and Perron 1998, 2003).

    y(t) = β'x(t) + δ(j)'z(t) + u(t)    in regime j = 1, ..., m + 1.

The m dates minimise the RSS, with no regime shorter than some h. If there is no x, the RSS is a sum
over regimes, and dynamic programming finds its minimum. Otherwise every partition is tried or, if
they are too many, a local search of our own takes over.

``y`` has shape (series, T). ``basis``, (k, T), spans x and z, and ``breaking`` describes z.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.breaks.scan import (
    Breaking,
    Scan,
    allowed_dates,
    best,
    candidates,
    count_candidates,
    eliminate,
)
from tsbreaks.numerics.linalg import (
    BATCH_CELLS,
    SINGULAR,
    Array,
    dot,
    orthonormal,
    residualize,
    running_sums,
    spans,
)

# Where some terms do not break, all partitions are tried if they are at most this many.
EXHAUSTIVE = 2_000_000
# Otherwise a grid of at most so many is tried, and so many of its best are improved, since the RSS
# has local minima.
_COARSE = 40_000
_STARTS = 12


class Partition(NamedTuple):
    """For each series, the best dates and their RSS; ``exact`` if no others can do better.

    ``cuts`` has shape (series, breaks), and ``rss`` (series,).
    """

    cuts: Array
    rss: Array
    exact: bool = True


def everything_breaks(basis: Array, breaking: Breaking) -> bool:
    """Whether each regime has a regression of its own."""
    nobs = basis.shape[-1]
    rows = breaking.steps
    if breaking.ramp:
        if not spans(orthonormal(rows), np.ones((1, nobs))):
            return False
        rows = np.vstack([rows, np.linspace(-1, 1, nobs)])
    return breaking.width == len(basis) and spans(basis, rows)


def best_partitions(
    y: Array,
    basis: Array,
    breaking: Breaking,
    counts: Sequence[int],
    shortest: int,
    known: Sequence[int] = (),
) -> dict[int, Partition]:
    """The best partition for each number of breaks, with no regime below ``shortest``."""
    if max(counts) > 1 and not known and everything_breaks(basis, breaking):
        found = _dynamic_programme(residualize(y, basis), basis, max(counts), shortest)
        return {count: found[count] for count in counts}
    scan = Scan(y[:, None], [basis], breaking)
    dates = allowed_dates(shortest, y.shape[-1] - shortest, known, shortest)
    found = {}
    for count in counts:
        if count_candidates(dates, count, shortest) <= EXHAUSTIVE:
            cuts = candidates(dates, count, shortest)
            rss, chosen = best(scan.rss(cuts), cuts)
            found[count] = Partition(chosen, rss)
        else:
            each = [
                _refine(Scan(v[None, None], [basis], breaking), dates, count, shortest) for v in y
            ]
            chosen, rss = map(np.array, zip(*each, strict=True))
            found[count] = Partition(chosen, rss, exact=False)
    return found


def most_breaks(nobs: int, shortest: int, known: Sequence[int] = ()) -> int:
    """How many breaks fit beside the known ones."""
    lengths = np.diff([0, *known, nobs])
    return int(np.maximum(lengths // shortest - 1, 0).sum())


def _dynamic_programme(e: Array, basis: Array, most: int, shortest: int) -> dict[int, Partition]:
    """Bellman's recursion over the end of the last regime, in memory proportional to T.

        cost(m, j) = min over i of cost(m - 1, i) + RSS(rows i + 1..j)    (Bai and Perron 2003).

    A segment's RSS comes from differences of running sums, so no table of them is kept.
    """
    series, nobs = e.shape
    rows = [*basis, e]
    sums = [[running_sums(a * b) for b in rows[: i + 1]] for i, a in enumerate(rows)]

    def segment_rss(starts: slice, ends: Array) -> Array:
        moments = [[s[..., ends, None] - s[..., None, starts] for s in row] for row in sums]
        rss = eliminate(moments, [np.array(SINGULAR)] * len(basis))[-1][-1]
        too_short = ends[:, None] - np.arange(starts.start, starts.stop) < shortest
        return np.where(too_short | np.isnan(rss), np.inf, rss)

    # cost[m, :, j] is the least RSS of the first j observations with m breaks.
    cost = np.full((most + 1, series, nobs + 1), np.inf)
    previous = np.zeros(cost.shape, dtype=int)
    cost[0] = segment_rss(slice(0, 1), np.arange(nobs + 1))[..., 0]
    inner = np.arange(2 * shortest, nobs - shortest + 1)
    # No regime is shorter than a block, so a block of ends needs only earlier blocks.
    size = int(np.clip(BATCH_CELLS // (16 * series * nobs), 1, shortest))
    for ends in [*np.split(inner, range(size, len(inner), size)), np.array([nobs])]:
        if not len(ends):
            continue
        stop = int(ends[-1]) - shortest + 1
        rss = segment_rss(slice(shortest, stop), ends)
        for m in range(1, min(most - (ends[0] < nobs), (stop - 1) // shortest) + 1):
            first = m * shortest
            total = cost[m - 1, :, None, first:stop] + rss[..., first - shortest :]
            place = total.argmin(axis=-1)
            cost[m][:, ends] = np.take_along_axis(total, place[..., None], axis=-1)[..., 0]
            previous[m][:, ends] = first + place

    found = {}
    for count in range(1, most + 1):
        path = [np.full(series, nobs)]
        for m in range(count, 0, -1):
            path.append(previous[m, np.arange(series), path[-1]])
        rss = np.clip(cost[count, :, nobs], 0, None)
        found[count] = Partition(np.column_stack(path[:0:-1]), np.where(np.isinf(rss), np.nan, rss))
    return found


def _refine(scan: Scan, dates: Array, count: int, gap: int) -> tuple[Array, float]:
    """Try every partition on a coarse grid, then improve the best few until none moves.

    Returns the dates, (count,), and the RSS of the scan's one series. The earliest partition is
    always tried, since the grid may hold none.
    """
    stride = 1
    while count_candidates(dates[::stride], count, gap) > _COARSE:
        stride += 1 + stride // 8
    packed = [dates[0]]
    while len(packed) < count:
        packed.append(dates[np.searchsorted(dates, packed[-1] + gap)])
    coarse = np.vstack([candidates(dates[::stride], count, gap), packed])
    starts = coarse[np.argsort(scan.rss(coarse)[0])[:_STARTS]]

    best_cuts = starts[0]
    best_rss = np.inf
    seen: set[bytes] = set()
    for cuts in starts:
        while cuts.tobytes() not in seen:
            seen.add(cuts.tobytes())
            moves = _neighbours(cuts, dates, gap, min(2 * stride, 20))
            (rss,), (cuts,) = best(scan.rss(moves), moves)
            if rss < best_rss:
                best_cuts = cuts
                best_rss = rss
    return best_cuts, float(best_rss) if np.isfinite(best_rss) else np.nan


def _neighbours(cuts: Array, dates: Array, gap: int, reach: int) -> Array:
    """Partitions with one or two breaks moved anywhere, or a run of them moved together."""
    count = len(cuts)
    near = np.arange(-reach, reach + 1)
    unit = np.eye(count, dtype=int)
    moves = [cuts[None]] + [cuts + (dates - cuts[i])[:, None] * unit[i] for i in range(count)]
    for i, j in combinations(range(count), 2):
        moves.append(cuts + near[:, None] * unit[i : j + 1].sum(axis=0))
        if j == i + 1:
            both = near[:, None, None] * unit[i] + near[:, None] * unit[j]
            moves.append(cuts + both.reshape(-1, count))
            rest = np.delete(cuts, [i, j])
            free = dates[np.abs(dates[:, None] - rest).min(axis=1, initial=gap) >= gap]
            free = np.union1d(free[:: len(free) // 80 + 1], free[-1:])
            pairs = candidates(free, 2, gap)
            moves.append(np.column_stack([pairs, np.tile(rest, (len(pairs), 1))]))
    options = np.sort(np.vstack(moves), axis=1)
    return options[(np.diff(options) >= gap).all(axis=1) & np.isin(options, dates).all(axis=1)]


def information_criteria(rss: Array, nobs: int, parameters: Array) -> dict[str, Array]:
    """BIC as strucchange counts it, and the criterion of Liu, Wu and Zidek (1997).

    With p ``parameters``, which count coefficients and dates,

        BIC = T (log(2π RSS / T) + 1) + (p + 1) log T,
        LWZ = log(RSS / (T - p)) + 0.299 (log T)^2.1 p / T.

    The two constants are those authors' choice.
    """
    with np.errstate(all="ignore"):
        fit = nobs * (np.log(2 * np.pi * rss / nobs) + 1)
        lwz = np.log(rss / (nobs - parameters)) + parameters / nobs * 0.299 * np.log(nobs) ** 2.1
    return {"bic": fit + np.log(nobs) * (parameters + 1), "lwz": lwz}


def unbroken_rss(y: Array, basis: Array) -> Array:
    """The RSS on the basis alone: shape (series,)."""
    e = residualize(y, basis)
    return dot(e, e)
