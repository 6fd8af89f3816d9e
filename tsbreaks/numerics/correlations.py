"""Autocorrelations and partial autocorrelations."""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import autocovariances


def autocorrelations(e: Array, lags: int) -> Array:
    """At lags 1..``lags``, about the mean."""
    gamma = autocovariances(e - e.mean(axis=-1, keepdims=True), lags)
    with np.errstate(invalid="ignore"):
        return gamma[..., 1:] / gamma[..., :1]


def partial_autocorrelations(ac: Array) -> Array:
    """From the autocorrelations, by the Durbin-Levinson recursion."""
    partial, phi = np.empty(len(ac)), np.empty(0)
    for k in range(len(ac)):
        partial[k] = (ac[k] - phi @ ac[:k][::-1]) / (1 - phi @ ac[:k])
        phi = np.append(phi - partial[k] * phi[::-1], partial[k])
    return partial
