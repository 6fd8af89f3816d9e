"""Statistics that look for what a regression's residuals should not have.

``e`` holds residuals, shape (..., T), and each function gives one number a series. ``basis`` is an
orthonormal basis of the regressors: (k, T), or (series, k, T) if each series has its own.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, extend, orthonormal


def _explained(response: Array, basis: Array) -> Array:
    """The sum of squares that an orthonormal ``basis`` explains."""
    coordinates = dot(basis, response[..., None, :])
    return dot(coordinates, coordinates)


def _centred(x: Array) -> Array:
    return x - x.mean(axis=-1, keepdims=True)


def breusch_godfrey(e: Array, basis: Array, lags: int) -> Array:
    """T R² of e on the regressors and its own lags, which are zero before the sample."""
    past = lagged(np.pad(e, ((0, 0), (lags, 0))), lags, lags)[:, 1:]
    return e.shape[-1] * _explained(e, extend(basis, past)) / dot(e, e)


def ljung_box(ac: Array, nobs: int) -> Array:
    """Q(m) = T (T + 2) Σ r(j)² / (T - j) over j ≤ m, for each m. ``ac`` holds r(1), r(2), ..."""
    lags = np.arange(1, ac.shape[-1] + 1)
    return nobs * (nobs + 2) * np.cumsum(ac**2 / (nobs - lags), axis=-1)


def on_squares(e: Array, variables: Array) -> Array:
    """T R² of e² on a constant and the ``variables``, shape (..., m, T) (Koenker 1981)."""
    squares = _centred(e**2)
    basis = orthonormal(_centred(variables))
    return e.shape[-1] * _explained(squares, basis) / dot(squares, squares)


def products(columns: Array) -> Array:
    """The columns, their squares and their cross-products (White 1980), all about the means."""
    centred = _centred(columns)
    left, right = np.triu_indices(columns.shape[-2])
    return np.concatenate([centred, centred[..., left, :] * centred[..., right, :]], axis=-2)


def arch(e: Array, lags: int) -> Array:
    """Engle's (1982): the same for e² on its own lags, on the rows that those leave."""
    return on_squares(e[..., lags:], lagged(e**2, lags, lags)[..., 1:, :])


def powers(fitted: Array, basis: Array, constant: bool) -> Array:
    """A basis of what the squared and cubed ``fitted`` values add to the regressors."""
    fitted = _centred(fitted) if constant else fitted  # It spans the same, and keeps the digits.
    fitted = fitted / np.abs(fitted).max(axis=-1, keepdims=True)
    return extend(basis, np.stack([fitted**2, fitted**3], axis=-2))


def reset(e: Array, added: Array, df_resid: int) -> Array:
    """Ramsey's (1969) F statistic for the two `powers`."""
    explained = _explained(e, added)
    return explained / 2 / ((dot(e, e) - explained) / df_resid)


def jarque_bera(e: Array) -> Array:
    """T (skewness² + (kurtosis - 3)² / 4) / 6 (Jarque and Bera 1980)."""
    z = _centred(e) / e.std(axis=-1, keepdims=True)
    squares = z * z
    skewness = dot(squares, z) / e.shape[-1]
    kurtosis = dot(squares, squares) / e.shape[-1]
    return e.shape[-1] / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
