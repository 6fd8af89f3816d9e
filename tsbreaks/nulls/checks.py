"""Quick checks that word a note or fill a line of a summary, with their asymptotic p-values.

They are not offered as tests: those get their p-values from `Procedure`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize


class Check(NamedTuple):
    statistic: float
    pvalue: float


def ljung_box(ac: Array, nobs: int, fitted: int = 0) -> tuple[Array, Array]:
    """Q up to each lag, and its p-value; NaN until the lags outnumber the ``fitted`` ones.

    Ljung and Box (1978): Q(m) = T (T + 2) Σ r(j)² / (T - j) over j ≤ m, which is χ²(m - fitted) for
    white noise. ``ac`` holds r(1), r(2), ..., and both results have its shape.
    """
    lags = np.arange(1, len(ac) + 1)
    q = nobs * (nobs + 2) * np.cumsum(ac**2 / (nobs - lags))
    return q, np.where(lags > fitted, scipy.special.chdtrc(np.maximum(lags - fitted, 1), q), np.nan)


def jarque_bera(e: Array) -> Check:
    """Jarque and Bera's T (skewness² + (kurtosis - 3)² / 4) / 6, χ²(2) for normal ``e``, (T,)."""
    with np.errstate(invalid="ignore"):
        z = (e - e.mean()) / e.std()
    statistic = len(e) / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
    return chi_square_check(statistic, 2)


def arch_test(e: Array, lags: int) -> Check:
    """Engle's (1982) LM test: n R² from regressing the squares on their own lags.

    It is χ²(lags) if ``e``, shape (T,), has a constant conditional variance.
    """
    rows = lagged(e**2, lags, lags)
    rows = rows - rows.mean(axis=-1, keepdims=True)
    rest = residualize(rows[:1], orthonormal(rows[1:]))[0]
    with np.errstate(invalid="ignore"):
        statistic = len(rest) * (1 - dot(rest, rest) / dot(rows[0], rows[0]))
    return chi_square_check(statistic, lags)


def chi_square_check(statistic: float | Array, df: int) -> Check:
    return Check(float(statistic), float(scipy.special.chdtrc(df, statistic)))


def f_check(statistic: float | Array, df_num: int, df_resid: int) -> Check:
    return Check(float(statistic), float(scipy.special.fdtrc(df_num, df_resid, statistic)))


def bridge_check(statistic: float) -> Check:
    """For the largest size of a Brownian bridge."""
    return Check(float(statistic), float(scipy.special.kolmogorov(statistic)))


def two_sided(ratios: Array, df: int | None) -> Array:
    """The p-values of t ratios; without ``df``, by the normal distribution."""
    size = -np.abs(ratios)
    return 2 * (scipy.special.ndtr(size) if df is None else scipy.special.stdtr(df, size))
