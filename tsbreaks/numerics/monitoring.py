"""Sums of the errors of a frozen fit on new rows, and the boundaries that they must not cross.

The boundaries are those of Chu, Stinchcombe and White (1996) and of Zeileis, Leisch, Kleiber and
Hornik (2005), for a constant. Other terms stretch them by the sums' standard deviation, since the
error of an estimated trend grows faster than that of a mean.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.numerics.linalg import Array, dot, least_squares, running_sums


@dataclass(frozen=True, eq=False)
class Watch:
    """``matrix`` holds the regressors on the ``nobs`` rows of the fit, and then on the new ones.

    Without a ``window`` the sums are cumulative. Paths have a value for each new row.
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
        sums = running_sums(x)
        starts = slice(self.nobs + 1 - self.window, -self.window) if self.window else [self.nobs]
        return sums[..., self.nobs + 1 :] - sums[..., starts]

    def _variance(self, columns: Array) -> Array:
        """That of each sum of errors, for white noise of variance one."""
        rows = np.arange(columns.shape[1])
        total, old = self._sums(columns), self._sums(columns * (rows < self.nobs))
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
        old = self._columns[:, : self.nobs]
        e = y - y[:, : self.nobs] @ old.T @ self._columns
        variance = dot(e[:, : self.nobs], e[:, : self.nobs]) / (self.nobs - len(old))
        return self._sums(e) / np.sqrt(variance * self.nobs)[:, None]

    def boundary(self, critical: float) -> Array:
        scale, shift = self._shape
        return np.sqrt(scale * (critical**2 + shift))

    def statistic(self, path: Array) -> Array:
        """The critical value whose boundary the path just touches."""
        scale, shift = self._shape
        return np.sqrt(np.maximum((path**2 / scale - shift).max(axis=-1), 0))


def continued(matrix: Array, kinds: list[str], total: int) -> Array:
    """Regressors like these on ``total`` rows. Trends and breaks go on, and the rest repeat."""
    nobs, t = matrix.shape[1], np.arange(1.0, total + 1)
    longer = np.array([np.resize(row, total) for row in matrix])
    for row, kind in zip(longer, kinds, strict=True):
        if kind == "trend":
            row[:] = t ** round(np.log2(row[1]))
        elif kind in ("level", "slope", "outlier"):
            slope = row[nobs - 1] - row[nobs - 2] if kind == "slope" else 0
            row[nobs:] = (kind != "outlier") * row[nobs - 1] + slope * (t[nobs:] - nobs)
    return longer
