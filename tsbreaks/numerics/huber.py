"""The Dickey-Fuller regression by Huber's (1964) M-estimator, as in Lucas (1995).

It solves Σ x(t) ψ(r(t) / s) = 0, where ψ clips a residual at ±k, and s is the residuals' median
size over that of a normal variable. One large shock then counts for little, but the jump that it
leaves in the level still shows whether the series returns. So the test gains from fat tails.

Its variance is Huber's (1981) first: K² s² [Σψ² / (N - p)] / m² times (XX')⁻¹, where m is the share
of residuals that are not clipped, and K = 1 + (p / N) (1 - m) / m.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.dickey_fuller import Controls, Lags, regression_rows, select_lags
from tsbreaks.numerics.linalg import Array, batches, dot, orthonormal, stack

# With this k the estimator is 95% as efficient as least squares for normal shocks.
CLIP = 1.345
_NORMAL_MEDIAN_SIZE = 0.6744897501960817
# The iterations stop when no fitted value moves by more than this share of s.
_TOLERANCE, _MOST_ITERATIONS = 1e-4, 100


def _scale(residuals: Array) -> Array:
    return np.median(np.abs(residuals), axis=-1, keepdims=True) / _NORMAL_MEDIAN_SIZE


def last_t_ratio(columns: Array, y: Array) -> Array:
    """That of the last of each series' ``columns``, (series, p, N), in the regression of ``y``.

    Each step regresses the clipped residuals, so one orthonormal basis serves them all.
    """
    width, nobs = columns.shape[-2:]
    basis = orthonormal(columns)
    coordinates = dot(basis, y[:, None])
    residuals = y - (coordinates[:, None] @ basis)[:, 0]
    active = np.arange(len(y))
    for _ in range(_MOST_ITERATIONS):
        own, left = basis[active], residuals[active]
        bound = CLIP * _scale(left)
        step = dot(own, np.clip(left, -bound, bound)[:, None])
        step /= (np.abs(left) <= bound).mean(axis=-1, keepdims=True)
        coordinates[active] += step
        residuals[active] = left - (step[:, None] @ own)[:, 0]
        active = active[np.abs(step).max(axis=-1) > _TOLERANCE * bound[:, 0]]
        if not active.size:
            break
    bound = CLIP * _scale(residuals)
    clipped, inside = np.clip(residuals, -bound, bound), (np.abs(residuals) <= bound).mean(axis=-1)
    correction = 1 + width / nobs * (1 - inside) / inside
    sd = correction * np.sqrt(dot(clipped, clipped) / (nobs - width)) / inside
    # Mostly equal changes leave no scale, and a collinear column no coefficient.
    sound = (sd > 1e-9 * y.std(axis=-1)) & basis.any(axis=-1).all(axis=-1)
    return np.where(sound, coordinates[:, -1] / sd, np.nan)


def robust_tau(e: Array, controls: Controls, lags: Lags) -> tuple[Array, Array]:
    """Each series' t ratio of the lagged level, and the lags that least squares chose."""
    chosen, tau = select_lags(e, controls, lags), np.empty(len(e))
    for count in np.unique(chosen).tolist():
        first = 1 + (lags.max_lags if lags.common else count)
        dummied = controls.dummied(first - 1, first) - first
        terms = np.delete(controls.basis(first - 1, first), dummied, axis=-1)
        which = np.flatnonzero(chosen == count)
        for part in batches(len(which), e.shape[1] * (len(terms) + count + 2)):
            rows = np.delete(regression_rows(e[which[part]], count, first), dummied, axis=-1)
            tau[which[part]] = last_t_ratio(stack(terms, rows[:, 1:-1], rows[:, :1]), rows[:, -1])
    return tau, chosen
