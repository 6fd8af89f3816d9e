"""Series with long memory around given terms: a(L) (1 - L)^d u(t) = (1 + θL) ε(t), from rest.

Short-run dynamics bias an estimate of d, so a null distribution must have them too. They are an
autoregression or one negative MA term, whichever BIC prefers with d free. Their coefficients are
fitted anew at each d that is tested. BIC often takes a short run for long memory, so at a d where
another kind of short run fits nearly as well, that kind is used.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve, inverse_sd, stable
from tsbreaks.numerics.arma import divide
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize, tail_sums, triangle
from tsbreaks.numerics.memory import fractional_difference, vertex

_MOST_LAGS = 3
# The kinds of short run are the orders of the autoregression, and then the MA term.
KINDS = ("none", "AR(1)", "AR(2)", "AR(3)", "MA(1)")
_COEFFICIENTS = np.array([0, 1, 2, 3, 1])
_THETAS = np.arange(-0.7, -0.15, 0.1)
_STEP = 0.125
_TRIALS = np.arange(-0.375, 2.01, _STEP)
# Each kind's first trial. With d below zero, a root near one would fit a tenth of all series with
# long memory.
_FIRST = np.searchsorted(_TRIALS, [-1, 0, 0, 0, 0])
# An autoregression more persistent than this would stand in for a whole unit of d.
_SHORT_MEMORY = 0.9
# In BIC: the 5% point of χ²(1), for holding d at the value that is tested.
_NEARLY = 3.84


class Best(NamedTuple):
    d: float
    kind: int
    criterion: float


@dataclass(frozen=True, eq=False)
class FractionalNoise:
    """The noise of ``y``, shape (T,), around the terms with this orthonormal ``basis``."""

    y: Array
    basis: Array

    def _rows(self, d: float) -> Array:
        """(1 - L)^d of the noise, above its lags. The terms are fitted to the differences."""
        e = residualize(self.y[None], self.basis)
        differenced = fractional_difference(np.vstack([self.basis, e]), d)
        u = residualize(differenced[-1:], orthonormal(differenced[:-1]))[0]
        return lagged(np.pad(u, (_MOST_LAGS, 0)), _MOST_LAGS, _MOST_LAGS)

    @cached_property
    def _tried(self) -> Array:
        return np.array([self._rows(d) for d in _TRIALS])

    @cached_property
    def _weights(self) -> Array:
        """They even out a changing variance, which would otherwise pass for dynamics."""
        u = self._tried[:, 0]
        return inverse_sd(u[dot(u, u).argmin()])

    def _by_theta(self, u: Array) -> Array:
        """The weighted RSS with each MA coefficient: (..., T) gives (thetas, ...)."""
        shocks = np.array([divide(u, np.array([1, theta])) for theta in _THETAS]) * self._weights
        return dot(shocks, shocks)

    def _criteria(self, rows: Array) -> Array:
        """BIC for each kind of short run: (..., 1 + lags, T) gives (..., kinds)."""
        nobs = len(self.y)
        ordered = np.swapaxes(np.roll(rows, -1, axis=-2) * self._weights, -1, -2)
        rss = tail_sums(triangle(ordered)[..., -1] ** 2)
        rss = np.concatenate([rss, self._by_theta(rows[..., 0, :]).min(axis=0)[..., None]], axis=-1)
        return nobs * np.log(rss) + np.log(nobs) * _COEFFICIENTS

    @cached_property
    def best(self) -> Best:
        criteria = self._criteria(self._tried)
        allowed = np.where(np.arange(len(_TRIALS))[:, None] >= _FIRST, criteria, np.inf)
        middle = np.clip(allowed.argmin(axis=0), _FIRST + 1, len(_TRIALS) - 2)
        below, at, above = np.take_along_axis(criteria, middle + np.arange(-1, 2)[:, None], axis=0)
        move = vertex(np.array([below, at, above]))
        least = at + move * (above - below) / 2 + move**2 * (below - 2 * at + above) / 2
        kind = int(least.argmin())
        return Best(float(_TRIALS[middle[kind]] + _STEP * move[kind]), kind, float(least[kind]))

    def sieve(self, d: float) -> Sieve:
        """The short run, if this is the true d."""
        rows, weights = self._rows(d), self._weights
        criteria, u = self._criteria(rows), rows[0].copy()
        close = d >= 0 and criteria.min() < self.best.criterion + _NEARLY
        kind = int(criteria.argmin()) if close else self.best.kind
        if KINDS[kind] == "none":
            return Sieve(u)
        if KINDS[kind] == "MA(1)":
            theta = float(_THETAS[self._by_theta(u).argmin()])
            return Sieve(divide(u, np.array([1, theta])), ma=theta)
        past = rows[1 : 1 + kind]
        slopes = np.linalg.lstsq((past * weights).T, u * weights, rcond=None)[0]
        return Sieve(u - slopes @ past, stable(slopes, _SHORT_MEMORY))

    def resampler(self, d: float) -> Resampler:
        return Resampler(self.sieve(d), partial(fractional_difference, d=-d))
