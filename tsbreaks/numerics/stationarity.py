"""Stationarity statistics of residuals, and the eigenvalues behind their exact distribution.

    y(t) = β'd(t) + μ(t) + u(t),    μ a random walk, u stationary.

The null hypothesis is that μ does not move. With e the residuals of y on d, S(t) their running sum
and ω² their long-run variance, large values of

    Σ S(t)² / (T² ω²)

reject. The test is Nyblom and Mäkeläinen's (1983) for white noise, Kwiatkowski, Phillips, Schmidt
and Shin's (1992) for any stationary u, and Busetti and Harvey's (2001) when d has breaks.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import LongRunVariance, long_run_variance

# Slow cosines are all but constant within one of this many blocks of a long series.
BLOCKS = 8192


class Stationarity(NamedTuple):
    """For each series: the statistic, ω², and the bandwidth of ω²."""

    statistic: Array
    variance: Array
    bandwidth: Array


def partial_sum_squares(e: Array) -> Array:
    """Σ S(t)² / T² (Kwiatkowski et al. 1992, equation 11): (..., T) gives (...)."""
    sums = np.cumsum(e, axis=-1)
    return dot(sums, sums) / e.shape[-1] ** 2


def kpss(e: Array, lrv: LongRunVariance, cuts: tuple[int, ...] = ()) -> Stationarity:
    """The statistic of residuals ``e``, shape (..., T).

    With ``cuts`` it is Busetti and Harvey's (2001) simplified one: each regime has its own running
    sum and its own length for T, and the results are added. All share one ω².
    """
    variance, _, bandwidth = long_run_variance(e, lrv)
    regimes = pairwise([0, *cuts, e.shape[-1]])
    total = sum(partial_sum_squares(e[..., start:stop]) for start, stop in regimes)
    return Stationarity(total / variance, variance, bandwidth)


def kpss_weights(basis: Array) -> Array:
    """The T - k non-zero eigenvalues w of M S'S M / T², largest first.

    For Gaussian white noise of variance one, `partial_sum_squares` of the residuals is Σ w(j)
    χ²(1), with independent terms. M makes residuals from ``basis``, (k, T), and S makes running
    sums.

    S'S has the eigenvectors cos((t - ½) θ) and eigenvalues 1 / (2 sin(θ/2))², at θ = (2j + 1)
    π / (2T + 1), so only a small leading block needs solving. The remaining eigenvalues are those
    of S'S, scaled to give the exact trace. That shortcut is our own.
    """
    width, nobs = basis.shape
    angles = (2 * np.arange(nobs) + 1) * np.pi / (2 * nobs + 1)
    free = 1 / (2 * nobs * np.sin(angles / 2)) ** 2
    # The block grows with the regressors, since each removes an eigenvalue and moves others.
    size = min(nobs, 200 + min(8 * width, width + 1000))

    edges = np.unique(np.arange(BLOCKS + 1) * nobs // BLOCKS)
    cosines = np.cos(np.outer((edges[:-1] + edges[1:]) / 2, angles[:size]))
    loadings = np.add.reduceat(basis, edges[:-1], axis=1) @ cosines
    loadings *= np.sqrt(free[:size] * 4 / (2 * nobs + 1))
    leading = np.linalg.eigvalsh(np.diag(free[:size]) - loadings.T @ loadings)[::-1]
    leading = np.maximum(leading[: size - width], 0)
    if size == nobs:
        return leading
    trace = free.sum() - sum(map(partial_sum_squares, basis))
    rest = free[size:] * max(trace - leading.sum(), 0) / free[size:].sum()
    return np.sort(np.concatenate([leading, rest]))[::-1]
