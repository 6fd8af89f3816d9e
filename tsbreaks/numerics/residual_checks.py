"""Autocorrelation, normality and ARCH in residuals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize
from tsbreaks.numerics.long_run import autocovariances


class Check(NamedTuple):
    statistic: float
    pvalue: float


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


def ljung_box(ac: Array, nobs: int, fitted: int = 0) -> tuple[Array, Array]:
    """Q up to each lag, and its p-value; NaN until the lags outnumber the ``fitted`` ones."""
    lags = np.arange(1, len(ac) + 1)
    q = nobs * (nobs + 2) * np.cumsum(ac**2 / (nobs - lags))
    return q, np.where(lags > fitted, scipy.special.chdtrc(np.maximum(lags - fitted, 1), q), np.nan)


def jarque_bera(e: Array) -> Check:
    with np.errstate(invalid="ignore"):
        z = (e - e.mean()) / e.std()
    statistic = len(e) / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
    return Check(float(statistic), float(scipy.special.chdtrc(2, statistic)))


def arch_test(e: Array, lags: int) -> Check:
    """Engle's (1982) LM test: n R² from regressing the squares on their own lags."""
    rows = lagged(e**2, lags, lags)
    rows = rows - rows.mean(axis=-1, keepdims=True)
    rest = residualize(rows[:1], orthonormal(rows[1:]))[0]
    with np.errstate(invalid="ignore"):
        statistic = len(rest) * (1 - dot(rest, rest) / dot(rows[0], rows[0]))
    return Check(float(statistic), float(scipy.special.chdtrc(lags, statistic)))
