"""Mixtures of Student's t distributions: what is known of a number when the noise is not.

    F(x) = Σ w(i) T((x - centre(i)) / scale(i)),

where T is Student's distribution function. Each component is the exact law under one noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.linalg import Array


class Mixture(NamedTuple):
    """One for each of k numbers. The arrays have shape (components, k); ``weights`` sum to one.

    If the numbers' joint law is known, ``roots`` has a root of each component's covariance.
    """

    weights: Array
    centres: Array
    scales: Array
    df: float
    roots: Array | None = None

    @classmethod
    def of(cls, weights: Array, centres: Array, roots: Array, df: float) -> Mixture:
        return cls(weights, centres, np.linalg.norm(roots, axis=2), df, roots)

    @property
    def mean(self) -> Array:
        return (self.weights * self.centres).sum(axis=0)

    @property
    def spread(self) -> Array:
        """The standard error: with one component, its scale."""
        squares = self.scales**2 + (self.centres - self.mean) ** 2
        return np.sqrt((self.weights * squares).sum(axis=0))

    def errors(self, rows: Array, estimate: Array, rng: np.random.Generator, count: int) -> Array:
        """About ``count`` draws of ``rows @ (truth - estimate)``, for ``rows`` of shape (q, k)."""
        assert self.roots is not None
        weights = np.broadcast_to(self.weights, self.centres.shape)[:, rows.any(axis=0)].min(axis=1)
        edges = np.rint(count * weights.cumsum() / weights.sum()).astype(int)
        parts = []
        for centre, root, size in zip(
            self.centres, self.roots, np.diff(edges, prepend=0), strict=True
        ):
            upper = np.linalg.qr((rows @ root).T, mode="r")
            scales = np.sqrt(self.df / rng.chisquare(self.df, (size, 1)))
            parts.append(
                rows @ (centre - estimate) + scales * rng.normal(size=(size, len(upper))) @ upper
            )
        return np.concatenate(parts)

    def root(self, estimate: Array) -> Array:
        """A square root, (k, k), of the mean squared error of an estimate."""
        assert self.roots is not None
        loadings = np.concatenate([self.roots, (self.centres - estimate)[..., None]], axis=2)
        stacked = np.concatenate(np.sqrt(self.weights)[..., None] * loadings, axis=1)
        return np.transpose(np.linalg.qr(stacked.T, mode="r"))

    def _below(self, x: Array | float) -> Array:
        shares = scipy.special.stdtr(self.df, (x - self.centres) / self.scales)
        return (self.weights * shares).sum(axis=0)

    @property
    def _mirrored(self) -> Mixture:
        """An upper tail is found as a lower one, which keeps its digits."""
        return self._replace(centres=-self.centres)

    def pvalues(self) -> Array:
        """The least ``alpha`` at which `interval` leaves out zero."""
        return np.minimum(2 * np.minimum(self._below(0.0), self._mirrored._below(0.0)), 1)

    def interval(self, alpha: float) -> tuple[Array, Array]:
        """With ``alpha / 2`` beyond each end."""
        return self._quantile(alpha / 2), -self._mirrored._quantile(alpha / 2)

    def _quantile(self, share: float) -> Array:
        """Newton's method, kept between the components' own quantiles."""
        df = self.df
        own = self.centres + scipy.special.stdtrit(df, share) * self.scales
        low, high, x = own.min(axis=0), own.max(axis=0), (self.weights * own).sum(axis=0)
        height = self.weights / self.scales / (np.sqrt(df) * scipy.special.beta(0.5, df / 2))
        for _ in range(100):
            excess = self._below(x) - share
            done = ~(np.abs(excess) > 1e-9 * share) | (high - low <= 4 * np.spacing(np.abs(x)))
            if done.all():
                break
            low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
            z = (x - self.centres) / self.scales
            with np.errstate(all="ignore"):
                step = x - excess / (height * (1 + z**2 / df) ** (-(df + 1) / 2)).sum(axis=0)
            x = np.where(done, x, np.where((low < step) & (step < high), step, (low + high) / 2))
        return x
