"""Dickey-Fuller t ratios on windows of a sample, all from running sums.

    Δy(t) = a + b t + γ y(t-1) + lagged changes + ε(t),    on rows r₁..r₂.

A large t ratio of γ is a sign of an explosive root, as in a bubble. Its largest value with r₁ at
the first row is SADF (Phillips, Wu and Yu 2011). The largest over r₁ is BSADF(r₂), and the largest
of those is GSADF (Phillips, Shi and Yu 2015).

A window is a range of the regression's N = T - lags - 1 rows. It has its own intercept, and its own
linear trend if the terms have one. A path has a value for each row at which a window can end.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Literal

import numpy as np

from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Controls, Lags, lagged, select_lags
from tsbreaks.numerics.linalg import SINGULAR, Array, batches, running_sums, unit_length

# "forward" windows all start at the first row, and "rolling" ones have one length. "backward" is
# the largest t ratio over every start.
Scheme = Literal["forward", "rolling", "backward"]
# A window is fitted exactly, as under a crawling peg, if it leaves less than this share of the
# squares of its changes. That allows for data in single precision.
_EXACT = 1e-8
# A block of windows holds about this many numbers a moment, to stay in the processor's cache.
_CACHE_CELLS = 16_000
# A thinned search tries this many rows in a window's length, and looks closer at so many peaks. On
# random walks it falls short of the full one by about 0.015, a quarter of a point of size.
_ROWS_A_WINDOW = 10
_CANDIDATES = 12
# Takes from running sums the rows at which some windows start, or end.
Pick = Callable[[Array], Array]


def window_powers(terms: Deterministics) -> int:
    """How many powers of t each window has."""
    return 1 + terms.has("trend")


def without_terms(y: Array, terms: Deterministics) -> Array:
    """Remove the terms that a window could not estimate, by least squares on the changes.

    That is efficient under a unit root, and a level that explodes does not swamp it.

    ``y`` and the result, which starts at zero, have shape (series, T).
    """
    powers = window_powers(terms)
    changes = np.diff(y)
    if len(terms.kinds) > powers:
        own = [terms.kinds.index(kind) for kind in ("intercept", "trend")[:powers]]
        others = np.diff(np.delete(terms.columns, own, axis=0))
        # A drift is allowed for in the fit, lest a jump take a share of it, but is left in.
        others = unit_length(others)
        slopes = np.linalg.pinv(others - others.mean(axis=1, keepdims=True), 1e-10)
        changes = changes - changes @ slopes @ others
    if powers == 2:  # Unlike the mean, the median keeps the small values of a series that explodes.
        changes = changes - np.median(changes, axis=-1, keepdims=True)
    return running_sums(changes)


def thinning(window: int) -> int:
    """The stride of a thinned search; 1 if that would save little."""
    return window // _ROWS_A_WINDOW if window >= 3 * _ROWS_A_WINDOW else 1


class Windows:
    """Running sums of the products of a regression's variables, each of shape (N + 1, series).

    The variables are the powers of t, the lagged changes, the lagged level, and the change. A
    window in which nothing is left of one has no t ratio. ``x`` is ``y`` without its other terms.

    Both have shape (series, T).
    """

    def __init__(self, y: Array, x: Array, powers: int, lags: int) -> None:
        changes = lagged(np.diff(x), lags, lags).T
        time = np.arange(len(changes), dtype=float)[:, None]
        rows = [time**power for power in range(powers)]
        rows += [*(changes[:, j] for j in range(1, lags + 1)), x[:, lags:-1].T, changes[:, 0]]
        self.sums = [[_running(a * b) for b in rows[: i + 1]] for i, a in enumerate(rows)]
        self.position = np.arange(len(changes) + 1.0)[:, None]
        self.series = len(x)
        self.powers = powers
        squares = changes[:, 0] ** 2
        # Rounding error grows with the values. The cap keeps a high level from passing for a peg.
        values = np.maximum(np.diff(y) ** 2, y[:, 1:] ** 2)[:, lags:].T
        sizes = np.minimum(np.maximum(squares, values), squares.mean(axis=0))
        self.floor = _running(_EXACT * sizes)
        # A difference of running sums has the rounding error of the larger one.
        self.ceilings = [self.floor + SINGULAR * row[-1] for row in self.sums]

    def _tau(self, start: Pick, end: Pick, window: int = 0) -> Array:
        """The level's t ratio between two picks from the sums; NaN if shorter than ``window``.

        With the other variables partialled out, it is Σ y Δy × √(df / (Σ y² × RSS)), where y is the
        lagged level and df the degrees of freedom.
        """
        moments = [[end(s) - start(s) for s in row] for row in self.sums]
        for k in range(len(moments) - 2):  # Partial out one variable after another.
            for i in range(k + 1, len(moments)):
                slope = moments[i][k] / moments[k][k]
                for j in range(k + 1, i + 1):
                    moments[i][j] -= slope * moments[j][k]
        level = moments[-2][-1]
        cross, change = moments[-1][-2:]
        rows = end(self.position) - start(self.position)
        df_resid = np.where(rows < window, np.nan, rows - (len(moments) - 1))
        moments[-1][-1] = rss = change - cross**2 / level
        tau = cross * np.sqrt(df_resid / (level * rss))
        floor = start(self.floor)
        for k in range(self.powers, len(moments)):
            tau[moments[k][k] + floor <= end(self.ceilings[k])] = np.nan
        return tau

    def _blocks(self, window: int, stride: int = 1) -> Iterator[Array]:
        """Every window on a grid of rows, a few ends at a time: shape (ends, starts, series)."""
        count = len(self.position) - window
        first = 0
        while first < count:
            ends = np.clip(_CACHE_CELLS // (self.series * (first // stride + 32)), 1, 32)
            last = min(first + ends * stride, count)
            start = itemgetter((None, slice(0, last, stride)))
            end = itemgetter((slice(window + first, window + last, stride), None))
            yield self._tau(start, end, window)
            first = last

    def path(self, scheme: Scheme, window: int) -> Array:
        """The scheme's t ratio at each end, from row ``window`` on: (N - window + 1, series)."""
        if scheme == "backward":
            return np.vstack([np.fmax.reduce(tau, axis=1) for tau in self._blocks(window)])
        start = slice(1) if scheme == "forward" else slice(-window)
        return self._tau(itemgetter(start), itemgetter(slice(window, None)))

    def largest(self, window: int) -> Array:
        """The largest t ratio: on a grid of rows, and then on every row near the grid's peaks.

        This stands in for GSADF in simulations, and is our own shortcut. Shape (series,).
        """
        stride = thinning(window)
        blocks = [
            (tau.max(axis=1), tau.argmax(axis=1))
            for tau in map(_filled, self._blocks(window, stride))
        ]
        values, starts = map(np.vstack, zip(*blocks, strict=True))
        best = values.argsort(axis=0)[-_CANDIDATES:]
        near = np.arange(-stride, stride + 1)[:, None, None]
        start = self._at(stride * np.take_along_axis(starts, best, axis=0) + near)
        end = self._at(window + stride * best + near[:, None])
        return _filled(self._tau(start, end, window)).max(axis=(0, 1, 2))

    def _at(self, rows: Array) -> Pick:
        """Each series' own rows, on the last axis."""
        rows = rows.clip(0, len(self.position) - 1)
        each = np.arange(self.series)
        return lambda sums: sums[rows, each % sums.shape[1]]


def _filled(tau: Array) -> Array:
    """NaN as minus infinity, which no maximum picks."""
    return np.fmax(tau, -np.inf)


def _running(products: Array) -> Array:
    """Sums of the first 0, 1, ..., N rows. Here time is the first axis."""
    sums = np.zeros((len(products) + 1, products.shape[1]))
    np.cumsum(products, axis=0, out=sums[1:])
    return sums


def each_window(
    y: Array, terms: Deterministics, lags: Lags
) -> Iterator[tuple[Array, int, Windows]]:
    """The series in batches: their positions, their lags and their sums.

    A rule chooses the lags once, on the whole sample.
    """
    x = without_terms(y, terms)
    powers = window_powers(terms)
    controls = Controls(Deterministics.polynomial(terms.nobs, powers).columns, x[:0])
    chosen = select_lags(x, controls, lags)
    for k in np.unique(chosen).tolist():
        which = np.flatnonzero(chosen == k)
        for part in batches(len(which), 8 * terms.nobs * (k + 1)):
            yield which[part], k, Windows(y[which[part]], x[which[part]], powers, k)
