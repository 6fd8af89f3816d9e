"""Sums of the errors of a frozen fit on new rows, and the boundaries that they must not cross.

A regression is fitted to n rows, with residual variance σ², and e is y less that fit on all rows.
At each t > n, with x = t/n and a critical value c, the paths and their boundaries are

    CUSUM    (e(n+1) + ... + e(t)) / (σ √n)      √(x (x - 1) (c² + log(x / (x - 1))))
    MOSUM    (e(t-h+1) + ... + e(t)) / (σ √n)    c √(2 max(1, log x)).

The boundaries are those of Chu, Stinchcombe and White (1996) and of Zeileis, Leisch, Kleiber and
Hornik (2005), for a constant. Other terms stretch them by the sums' standard deviation, since the
error of an estimated trend grows faster than that of a mean. That stretch is our own.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.numerics.linalg import Array, dot, least_squares, running_sums


@dataclass(frozen=True, eq=False)
class Watch:
    """``matrix``, (k, T), holds the regressors on the ``nobs`` rows of the fit and the new ones.

    ``window`` is h; without one the sums are cumulative. Paths have a value for each new row.
    """

    matrix: Array
    nobs: int
    window: int | None

    @cached_property
    def _columns(self) -> Array:
        """The same span, orthonormal on the fit's rows."""
        history = self.matrix[:, : self.nobs]
        return least_squares(history, history[0]).root.T @ self.matrix

    def _sums(self, x: Array) -> Array:
        """The cumulative or moving sum at each new row: (..., T) gives (..., T - n)."""
        sums = running_sums(x)
        starts = slice(self.nobs + 1 - self.window, -self.window) if self.window else [self.nobs]
        return sums[..., self.nobs + 1 :] - sums[..., starts]

    def _variance(self, columns: Array) -> Array:
        """That of each sum of errors, for white noise of variance one.

        It is m + a'a - 2 a'b for a sum of m rows, where a sums the orthonormalised ``columns`` over
        those rows, and b over the ones among them that were in the fit.
        """
        rows = np.arange(columns.shape[1])
        total = self._sums(columns)
        old = self._sums(columns * (rows < self.nobs))
        return self._sums(np.ones(len(rows))) + (total * (total - 2 * old)).sum(axis=0)

    @cached_property
    def _shape(self) -> tuple[Array, Array]:
        """With a critical value c, the boundary is √(first × (c² + second))."""
        total = self.matrix.shape[1]
        x = np.arange(self.nobs + 1, total + 1) / self.nobs
        mean = self._variance(np.full((1, total), self.nobs**-0.5))
        stretch = self._variance(self._columns) / mean
        if self.window:
            return stretch * 2 * np.maximum(1, np.log(x)), 0 * x
        return stretch * x * (x - 1), np.log(x / (x - 1))

    def path(self, y: Array) -> Array:
        """The scaled sums: ``y``, (series, T), gives (series, T - n)."""
        old = self._columns[:, : self.nobs]
        e = y - y[:, : self.nobs] @ old.T @ self._columns
        variance = dot(e[:, : self.nobs], e[:, : self.nobs]) / (self.nobs - len(old))
        return self._sums(e) / np.sqrt(variance * self.nobs)[:, None]

    def boundary(self, critical: float) -> Array:
        """What the path's size must not pass: shape (T - n,)."""
        scale, shift = self._shape
        return np.sqrt(scale * (critical**2 + shift))

    def statistic(self, path: Array) -> Array:
        """The critical value whose boundary each path just touches: shape (series,)."""
        scale, shift = self._shape
        return np.sqrt(np.maximum((path**2 / scale - shift).max(axis=-1), 0))


def continued(matrix: Array, kinds: list[str], total: int) -> Array:
    """Regressors like these on ``total`` rows. Trends and breaks go on, and the rest repeat."""
    nobs = matrix.shape[1]
    t = np.arange(1.0, total + 1)
    longer = np.array([np.resize(row, total) for row in matrix])
    for row, kind in zip(longer, kinds, strict=True):
        if kind == "trend":
            row[:] = t ** round(np.log2(row[1]))
        elif kind in ("level", "slope", "outlier"):
            slope = row[nobs - 1] - row[nobs - 2] if kind == "slope" else 0
            row[nobs:] = (kind != "outlier") * row[nobs - 1] + slope * (t[nobs:] - nobs)
    return longer
