"""The pieces of the size-controlled stationarity test, a method of our own.

Kernel estimates of the long-run variance are too small in persistent noise, so that the KPSS test
rejects too often. This one takes the variance from an autoregression of the residuals,

    e(t) = φ(1) e(t-1) + ... + φ(4) e(t-4) + ε(t),    ω² = σ² / (1 - ρ)²,

where the persistence ρ is the sum of the φ. A random walk would drive ρ to one and hide itself, so
the caller caps ρ at a boundary, after correcting its bias. The null distribution is simulated from
AR(1) noise of that persistence.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.stationarity import partial_sum_squares

# The partial autocorrelation at each lag is shrunk by T / (T + this). Unshrunk higher lags
# absorb a random walk and cost power; without them the test over-rejects under AR(2) noise.
SHRINKAGE = (0, 70, 4_500, 50_000)
# An AR(1) is run this many periods at a time, since a loop over single periods is slow.
_BLOCK = 16


def default_boundary(nobs: int) -> float:
    """The persistence beyond which noise counts as non-stationary, 1 - 0.2 (T/100)^-0.4.

    That is 0.80, 0.85 and 0.89 at T = 100, 200 and 500, and never below 0.5.
    """
    return round(max(1 - 0.2 * (nobs / 100) ** -0.4, 0.5), 3)


def noise_model(e: Array) -> tuple[Array, Array]:
    """Fit the autoregression to ``e``, (..., T), by Burg's method: σ² and ρ, each (...).

    With f and b the forward and backward errors so far, the next partial autocorrelation is 2 Σ
    fb / Σ (f² + b²). From their shrunk values p, σ² = Π (1 - p²) Σ e² / T and 1 - ρ = Π (1 - p).
    """
    nobs = e.shape[-1]
    variance = dot(e, e) / nobs
    gap = np.ones(e.shape[:-1])
    ahead = behind = e
    for lag, prior in enumerate(SHRINKAGE[: nobs // 4], 1):
        ahead = ahead[..., 1:]
        behind = behind[..., :-1]
        partial = np.nan_to_num(2 * dot(ahead, behind) / (dot(ahead, ahead) + dot(behind, behind)))
        shrunk = partial * nobs / (nobs + prior)
        variance = variance * (1 - shrunk**2)
        gap = gap * (1 - shrunk)
        if lag < len(SHRINKAGE):
            step = -partial[..., None]
            ahead, behind = _plus(step * behind, ahead), _plus(step * ahead, behind)
    return variance, 1 - gap


def _plus(scratch: Array, other: Array) -> Array:
    return np.add(scratch, other, out=scratch)


def robust_statistic(e: Array, variance: Array, persistence: Array) -> Array:
    """Σ S(t)² / (T² ω²), where S is the running sum of ``e``, (..., T), and ω² = σ² / (1 - ρ)²."""
    return partial_sum_squares(e) * (1 - persistence) ** 2 / variance


def autoregressive(shocks: Array, root: float, *, stationary: bool = True) -> Array:
    """AR(1) series from standard shocks, shape (series, T), stationary or from zero.

    Each block of periods is one product of matrices, plus what the block before it carries over.
    """
    count, nobs = shocks.shape
    blocks = np.zeros((count, -(-nobs // _BLOCK), _BLOCK))
    blocks.reshape(count, -1)[:, :nobs] = shocks
    if stationary:
        blocks[:, 0, 0] /= np.sqrt(1 - root**2)
    lags = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
    effects = np.triu(root ** np.abs(lags))
    ends = (blocks.reshape(-1, _BLOCK) @ effects[:, -1]).reshape(count, -1)
    for i in range(1, ends.shape[1]):
        ends[:, i] += root**_BLOCK * ends[:, i - 1]
    blocks[:, 1:, 0] += root * ends[:, :-1]
    return (blocks.reshape(-1, _BLOCK) @ effects).reshape(count, -1)[:, :nobs]
