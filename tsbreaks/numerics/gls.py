"""Regressions whose noise is AR(1) with any root up to one, by restricted likelihood.

    y(t) = β'x(t) + u(t),    u(t) = ρ u(t-1) + ε(t),    u stationary.

With D the first difference, the inverse of the noise's covariance is, up to a factor,

    W = (1 - ρ)² I + ρ D'D + ρ (1 - ρ) at the two ends of the diagonal.

So three sets of products serve every root. For k regressors X, and RSS the least u'Wu, minus twice
the restricted log likelihood is, up to a constant, the deviance

    (T - k) log RSS + log |XWX'| - log(1 - ρ²).

It stays finite as ρ nears one if X spans a constant, so stationary and integrated noise are judged
on one scale. Its use on a grid of roots, to date breaks and to test terms, is our own.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tsbreaks.numerics.breaks.scan import Breaking, eliminate
from tsbreaks.numerics.linalg import SINGULAR, Array, dot, residualize

# The distance of each root from one is this many times that of the next.
_SPACING = 1.25


def root_grid(nobs: int) -> Array:
    """From -0.9 to all but one, denser where the likelihood changes faster.

    The gaps 1 - ρ fall geometrically to about 2/T. The last, 0.01/T, stands for a unit root.
    """
    count = int(np.log(nobs) / np.log(_SPACING))
    return 1 - np.append(1.9 / _SPACING ** np.arange(count), 0.01 / nobs)


def _parts(rows: Array) -> Array:
    """What each part of the inverse covariance makes of the rows, shape (3, rows, T)."""
    parts = np.zeros((3, *rows.shape))
    changes = np.diff(rows)
    parts[0] = rows
    parts[1, :, 1:] = changes
    parts[1, :, :-1] -= changes
    parts[2][:, [0, -1]] = rows[:, [0, -1]]
    return parts


def _products(a: Array, b: Array) -> Array:
    """The three parts of the products of two sets of rows, shape (3, len(a), len(b))."""
    ends = [0, -1]
    return np.array([a @ b.T, np.diff(a) @ np.diff(b).T, a[:, ends] @ b[:, ends].T])


class Gls:
    """Fits of series on an orthonormal ``basis`` that spans a constant, at each of ``roots``.

    ``basis`` has shape (k, T), and a batch ``y`` (series, T).
    """

    def __init__(self, basis: Array) -> None:
        self.basis = basis
        self.nobs = basis.shape[1]
        self.roots = roots = root_grid(self.nobs)
        self._weights = np.column_stack([(1 - roots) ** 2, roots, roots * (1 - roots)])
        lower = np.linalg.cholesky(self._mixed(_products(basis, basis)))
        self._whitener = np.linalg.inv(lower)
        # What the restricted likelihood charges for each root. It removes least squares' bias.
        sizes = np.diagonal(lower, axis1=1, axis2=2)
        self.penalty = 2 * np.log(sizes).sum(axis=1) - np.log(1 - roots**2)

    def _mixed(self, parts: Array) -> Array:
        """Weigh the three parts, (3, ...), into a product under W at each root, (roots, ...)."""
        return np.tensordot(self._weights, parts, 1)

    def _fit(self, y: Array) -> tuple[Array, Array, Array]:
        """The least-squares residuals; by root, their whitened projections and their RSS.

        Shapes (series, T), (roots, k, series) and (roots, series).
        """
        e = residualize(y, self.basis)
        changes = np.diff(e)
        ends = e[:, [0, -1]]
        own = self._mixed(np.array([dot(e, e), dot(changes, changes), dot(ends, ends)]))
        projected = self._whitener @ self._mixed(_products(self.basis, e))
        return e, projected, own - (projected**2).sum(axis=1)

    def rss(self, y: Array) -> Array:
        """The least u'Wu: shape (roots, series)."""
        return self._fit(y)[2]

    def deviance(self, rss: Array) -> Array:
        """That of ``rss``, shape (roots, ...). A break that `scan` adds is not counted in X."""
        penalty = self.penalty.reshape(-1, *[1] * (rss.ndim - 1))
        return (self.nobs - len(self.basis)) * np.log(np.maximum(rss, 1e-300)) + penalty

    def coefficient(self, y: Array, column: Array) -> tuple[Array, Array]:
        """By root, the coefficient of one more column for one series, and its sum of squares.

        ``y`` and ``column`` have shape (T,). The sum is under W and net of the basis, so the
        coefficient's variance is σ² over it.
        """
        e, projected, own = self._fit(np.array([y, column]))
        cross = self._mixed(_products(e[:1], e[1:]))[:, 0, 0] - projected.prod(axis=2).sum(axis=1)
        return cross / own[:, 1], own[:, 1]

    def scan(
        self, y: Array, breaking: Breaking, dates: Array, credit: float = 0
    ) -> Iterator[Array]:
        """For each root, the RSS with a break in the level or slope: shape (series, dates).

        With a ``credit``, a break in one of the two is tried too, and its deviance is that much
        lower. The RSS is infinite where the basis holds the break already.
        """
        e, projected, rss = self._fit(y)
        with_e, with_basis = (
            np.stack([sums[..., 0, dates] for sums in breaking.cross(_parts(rows)[:, :, None])], 1)
            for rows in (e, self.basis)
        )
        for i, weights in enumerate(self._weights):
            own = _break_products(1 - self.roots[i], self.nobs - dates, breaking)
            loadings = self._whitener[i] @ np.tensordot(weights, with_basis, 1)
            cross = np.tensordot(weights, with_e, 1) - projected[i].T @ loadings
            matrix = [
                [product - (loadings[j] * loadings[k]).sum(axis=0) for k, product in enumerate(row)]
                for j, row in enumerate(own)
            ]
            total = rss[i][:, None]
            floors = [SINGULAR * row[-1] for row in own]
            left = eliminate([*matrix, [*cross, total]], floors)[-1][-1]
            for j in range(2 if credit and breaking.width == 2 else 0):
                single = total - cross[j] ** 2 / matrix[j][j]
                left = np.minimum(left, single * np.exp(-credit / self.nobs))
            left[:, np.isnan(left[0])] = np.inf
            yield left

    def search(
        self, y: Array, breaking: Breaking, dates: Array, credit: float = 0
    ) -> tuple[Array, Array]:
        """The least RSS of `scan` and its date, each of shape (roots, series)."""
        least = []
        cuts = []
        for rss in self.scan(y, breaking, dates, credit):
            places = rss.argmin(axis=1)
            least.append(rss[np.arange(len(y)), places])
            cuts.append(dates[places])
        return np.array(least), np.array(cuts)


def prais_winsten(rows: Array, root: float) -> Array:
    """Whiten stationary AR(1) rows, (..., T): √(1 - ρ²) x(1), and then x(t) - ρ x(t-1)."""
    first = np.sqrt(1 - root**2) * rows[..., :1]
    return np.concatenate([first, rows[..., 1:] - root * rows[..., :-1]], axis=-1)


def _break_products(gap: float, lengths: Array, breaking: Breaking) -> list[list[Array]]:
    """The products under W of a break's own columns, as a lower triangle of arrays (dates,).

    With ``gap`` = 1 - ρ, the filtered step is 1, gap, gap, ..., and the ramp 1, 1 + gap, 1 + 2 gap,
    ..., each for the ``lengths`` of the new regime.
    """
    n = lengths - 1.0
    first = n * (n + 1) / 2
    second = n * (n + 1) * (2 * n + 1) / 6
    step = 1 + gap**2 * n
    ramp = 1 + n + 2 * gap * first + gap**2 * second
    if breaking.width == 1:
        return [[ramp if breaking.ramp else step]]
    return [[step], [1 + gap * n + gap**2 * first, ramp]]
