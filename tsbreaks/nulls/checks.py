"""Quick checks that word a note or fill a line of a summary, with their asymptotic p-values.

They are not offered as tests: those get their p-values from `Procedure`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics import residuals
from tsbreaks.numerics.linalg import Array


class Check(NamedTuple):
    statistic: float
    pvalue: float


def ljung_box(ac: Array, nobs: int, fitted: int = 0) -> tuple[Array, Array]:
    """Q up to each lag, and its p-value; NaN until the lags outnumber the ``fitted`` ones.

    Q(m) is χ²(m - fitted) for white noise. ``ac`` holds r(1), r(2), ..., and both results have its
    shape.
    """
    lags = np.arange(1, len(ac) + 1)
    q = residuals.ljung_box(ac, nobs)
    return q, np.where(lags > fitted, scipy.special.chdtrc(np.maximum(lags - fitted, 1), q), np.nan)


def jarque_bera(e: Array) -> Check:
    """The statistic is χ²(2) for normal ``e``, shape (T,)."""
    with np.errstate(invalid="ignore"):
        return chi_square_check(residuals.jarque_bera(e), 2)


def arch_test(e: Array, lags: int) -> Check:
    """The statistic is χ²(lags) if ``e``, shape (T,), has a constant conditional variance."""
    with np.errstate(invalid="ignore"):
        return chi_square_check(residuals.arch(e, lags), lags)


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
