"""The ratio statistic for a change in persistence (Kim 2000; Busetti and Taylor 2004).

At a date b the terms are fitted to each side alone. With S the running sums of a side's residuals,

    K(b) = [Σ S(t)² / (T - b)² after b] / [Σ S(t)² / b² up to b].

K is large if the series turns from I(0) to I(1), and 1 / K if it turns back. M is the larger of
their means over the dates. But M is also large for a series that is I(1) throughout. So Harvey,
Leybourne and Taylor (2006) take M exp(-cJ), where J is the share by which powers of t up to the
ninth cut a side's residual sum of squares, at the side and date where that is least. J tends to
zero if some side is I(0), and c makes the critical values of I(0) and I(1) series agree.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, dot, extend, orthonormal, residualize, unless_rounding

_DEGREE = 9


class Ratios(NamedTuple):
    """K and the ratio of the sides' variances over their lengths, (series, dates); and J."""

    path: Array
    dating: Array
    trending: Array

    @property
    def means(self) -> Array:
        """That of K, and that of 1 / K: shape (2, series)."""
        return np.stack([self.path.mean(axis=1), (1 / self.path).mean(axis=1)])

    @property
    def rises(self) -> Array:
        """Whether the later side is the more persistent."""
        return self.means.argmax(axis=0) == 0

    @property
    def places(self) -> Array:
        """Busetti and Taylor's estimate of the date, as its place among those tried."""
        return np.where(self.rises, self.dating.argmax(axis=1), self.dating.argmin(axis=1))


@dataclass(frozen=True, eq=False)
class Splits:
    """The terms on each side of some ``cuts``, which count the observations before them."""

    terms: Deterministics
    cuts: Array

    @cached_property
    def _sides(self) -> list[tuple[slice, Array, Array]]:
        """Each side's rows, a basis of its terms, and one of what the powers add."""
        nobs, columns = self.terms.nobs, self.terms.masked.columns
        shortest = min(self.cuts[0], nobs - self.cuts[-1]) - len(columns)
        degree = min(_DEGREE, shortest // 2)
        sides = []
        for rows in (rows for cut in self.cuts for rows in (slice(0, cut), slice(cut, nobs))):
            own = columns[:, rows]
            basis = orthonormal(own[own.any(axis=1)])
            powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, own.shape[1]), degree).T
            sides.append((rows, basis, extend(basis, powers)))
        return sides

    def least_rss(self, y: Array) -> float:
        """The smallest residual sum of squares that any side of one series has."""
        sides = (residualize(np.array(y[None, rows]), basis) for rows, basis, _ in self._sides)
        return min(float(dot(e, e)[0]) for e in sides)

    def ratios(self, y: Array) -> Ratios:
        y = self.terms.residuals(y)
        sums, squares, shares = np.empty((3, len(y), len(self._sides)))
        for i, (rows, basis, powers) in enumerate(self._sides):
            e = residualize(np.array(y[:, rows]), basis)
            rss, length = unless_rounding(dot(e, e), dot(y[:, rows], y[:, rows])), e.shape[1]
            explained = ((e @ powers.T) ** 2).sum(axis=1)
            running = np.cumsum(e, axis=1, out=e)
            sums[:, i] = dot(running, running) / length**2
            squares[:, i] = rss / length**2
            shares[:, i] = explained / (rss - explained)
        path, dating = (values[:, 1::2] / values[:, ::2] for values in (sums, squares))
        return Ratios(path, dating, shares.min(axis=1))
