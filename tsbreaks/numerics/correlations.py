"""Autocorrelations and partial autocorrelations.

    r(h) = Σ (e(t) - ē)(e(t-h) - ē) / Σ (e(t) - ē)².

The partial autocorrelation at lag h is the last coefficient of the AR(h) that has r(1), ..., r(h)
for its first autocorrelations (Box and Jenkins 1970).
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import autocovariances


def autocorrelations(e: Array, lags: int) -> Array:
    """r(1), ..., r(``lags``): (..., T) gives (..., lags). NaN for a constant series."""
    gamma = autocovariances(e - e.mean(axis=-1, keepdims=True), lags)
    with np.errstate(invalid="ignore"):
        return gamma[..., 1:] / gamma[..., :1]


def partial_autocorrelations(ac: Array) -> Array:
    """From one series' autocorrelations, (lags,), by the Durbin-Levinson recursion.

    With φ the coefficients at order h - 1, the next is (r(h) - Σ φ(j) r(h-j)) / (1 - Σ φ(j) r(j)).
    See Brockwell and Davis (1991, section 5.2).
    """
    partial = np.empty(len(ac))
    phi = np.empty(0)
    for k in range(len(ac)):
        partial[k] = (ac[k] - phi @ ac[:k][::-1]) / (1 - phi @ ac[:k])
        phi = np.append(phi - partial[k] * phi[::-1], partial[k])
    return partial
