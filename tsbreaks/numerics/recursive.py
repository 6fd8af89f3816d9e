"""Recursive least squares (Brown, Durbin and Evans 1975), a block of observations at a time.

With b(t) the estimate from the first t observations X(t), the recursive residuals are

    w(t) = (y(t) - b(t-1)'x(t)) / √(1 + x(t)' (X(t-1) X(t-1)')⁻¹ x(t)).

If the coefficients are constant and the errors white noise, so is w, with the same variance.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.linalg import Array, orthonormal, triangle, unit_length

# The most observations in a block. Longer ones save on the loop, but cost their length cubed.
_BLOCK = 64


class Recursion(NamedTuple):
    """The recursive residuals from position ``start`` on, shape (series, T - start).

    ``estimates`` holds b(start), ..., b(T), shape (series, k, T - start + 1), or only the first
    unless they were asked for.
    """

    start: int
    residuals: Array
    estimates: Array


def first_full_rank(columns: Array) -> int:
    """The fewest leading observations that identify every coefficient."""
    width, nobs = columns.shape
    sizes = range(width, nobs + 1)

    def full(size: int) -> bool:
        return len(orthonormal(columns[:, :size])) == width

    return sizes[min(bisect_left(sizes, True, key=full), len(sizes) - 1)] if width else 0


def recursion(y: Array, columns: Array, *, estimates: bool = False) -> Recursion:
    """Regress each series of ``y``, (series, T), on ever more of the ``columns``, (k, T).

    The forecast errors of a block Z have covariance I + Z'(XX')⁻¹Z. Whitened by its Cholesky
    factor, they are the block's recursive residuals.
    """
    width, nobs = columns.shape
    start = first_full_rank(columns)
    if not width:
        return Recursion(0, y, np.empty((len(y), 0, nobs + 1)))
    scale = np.linalg.norm(columns, axis=1)
    x = unit_length(columns).T
    q, upper = np.linalg.qr(x[:start])
    beta = np.linalg.solve(upper, q.T @ y[:, :start].T)
    residuals = [np.empty((0, len(y)))]
    path = [beta[None]]
    position = start
    size = 1
    while position < nobs:
        block = x[position : position + size]
        z = np.linalg.solve(upper.T, block.T)
        lower = triangle(np.vstack([np.eye(len(block)), z])).T
        whiten = np.linalg.inv(lower * np.sign(lower.diagonal()))
        w = whiten @ (y[:, position : position + size].T - block @ beta)
        gains = np.linalg.solve(upper, z @ whiten.T)
        if estimates:
            path.append(beta + np.cumsum(gains.T[:, :, None] * w[:, None, :], axis=0))
        residuals.append(w)
        beta = beta + gains @ w
        upper = triangle(np.vstack([upper, block]))
        # Blocks grow slowly, since the first few estimates are poorly determined.
        position = position + size
        size = min(2 * size, _BLOCK)
    coefficients = np.concatenate(path).transpose(2, 1, 0) / scale[:, None]
    return Recursion(start, np.concatenate(residuals).T, coefficients)
