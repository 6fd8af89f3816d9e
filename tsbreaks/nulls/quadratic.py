"""Exact distributions of quadratic forms in normal variables, such as the KPSS statistic's.

    Q = Σ w(j) χ²(df(j)),    K(s) = log E exp(sQ) = -½ Σ df(j) log(1 - 2 w(j) s),
    P(Q > x) = ∫ exp(K(s) - sx) / s ds / (2πi),

along any upward path between zero and the first singularity of K. Imhof (1961) takes it on the
imaginary axis. For the KPSS statistic the w are the eigenvalues of M S'S M / T², where M makes
residuals and S running sums. So one rule serves every design, with or without breaks.

Our path goes through the saddle point, where the integrand does not oscillate. So a probability is
good to about 1e-6, in relative terms too, and is never clipped.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import Chebyshev

from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.numerics.linalg import Array, batches

_STEP = 0.09  # of the trapezoid rule, whose error is then about 1e-10 of the tail
_BEND = 0.5  # of the contour; below 1, so that no factor of the integrand grows along it
# Nodes are added so many at a time, until the last adds nothing.
_NODES = 32


def _smaller_tail(weights: Array, df: Array, x: Array) -> tuple[Array, Array]:
    """The log of the smaller tail of Σ weight·χ²(df) at x, and whether it is the upper one.

    This is Imhof's (1961) inversion, moved from the imaginary axis to a hyperbola through the
    saddle point. There the integrand does not oscillate, so far tails keep their relative
    accuracy. ``weights`` has a row for each x, which lies strictly inside the support.

    Shapes: ``weights`` (n, m), ``df`` (m,), ``x`` and both results (n,).
    """
    upper = x >= weights @ df
    sign = np.where(upper, 1.0, -1.0)
    weights, x = weights * sign[:, None], x * sign  # The tail wanted is now the upper one.
    largest = weights.max(axis=1)
    with np.errstate(divide="ignore"):
        high = np.where(largest > 0, 0.5 / largest, (df.sum() / 2 + 1) / np.abs(x))
    low = np.zeros_like(high)
    saddle = high / 2
    # Newton's method, kept inside a bracket, for the minimum of K(s) - sx - log s. Any point would
    # give the same integral, so it stops within a twentieth of the peak's width.
    for _ in range(200):
        tilted = weights / (1 - 2 * weights * saddle[:, None])
        slope = tilted @ df - x - 1 / saddle
        width = 1 / np.sqrt(2 * tilted**2 @ df + saddle**-2)
        far = np.abs(slope * width) > 0.05
        if not far.any():
            break
        low = np.where(slope < 0, saddle, low)
        high = np.where(slope > 0, saddle, high)
        newton = saddle - slope * width**2
        newton = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        saddle = np.where(far, newton, saddle)

    peak = -0.5 * np.log1p(-2 * weights * saddle[:, None]) @ df - saddle * x
    total = np.zeros(len(x))
    bend = _BEND * sign[:, None]
    # Even steps in u along the upper half of the hyperbola; the lower is its mirror image.
    for start in range(0, 40 * _NODES, _NODES):
        u = (start + np.arange(_NODES) + 0.5) * _STEP
        s = width[:, None] * (bend * (np.cosh(u) - 1) + 1j * np.sinh(u))
        ds = width[:, None] * (bend * np.sinh(u) + 1j * np.cosh(u))
        real = 1 - 2 * tilted[:, None, :] * s.real[..., None]
        imaginary = -2 * tilted[:, None, :] * s.imag[..., None]
        logs = 0.5 * np.log(real**2 + imaginary**2) @ df + 1j * (np.arctan2(imaginary, real) @ df)
        terms = np.exp(-0.5 * logs - s * x[:, None]) * ds / (saddle[:, None] + s)
        total += terms.imag.sum(axis=1)
        if np.all(np.abs(terms[:, -1]) < 1e-12 * np.abs(total)):
            break
    return peak + np.log(total * _STEP / np.pi), upper


def _grouped(weights: Array, df: Array) -> tuple[Array, Array]:
    """Pool neighbours among the many small weights that hold next to none of the variance.

    At least 48 weights, and all but 1e-5 of the variance, stay as they are. The rest form groups
    that each reach 12% further down the list, and keep their mean and their degrees of freedom.
    """
    order = np.argsort(-weights, kind="stable")
    weights = weights[order]
    df = df[order]
    variance = np.cumsum(df * weights**2)
    edges = list(range(min(len(df), max(48, np.searchsorted(variance, variance[-1] * 0.99999)))))
    while (following := int(edges[-1] * 1.12) + 1) < len(df):
        edges.append(following)
    pooled = np.add.reduceat(df, edges)
    return np.add.reduceat(df * weights, edges) / pooled, pooled


class _QuadraticForm(Distribution):
    """A statistic whose tails are those of a weighted sum of χ² variables."""

    _support = (0.0, np.inf)

    def _set(self, weights: Array, df: Array, source: str) -> None:
        self._weights, self._df = _grouped(weights, df)
        self._middle = float(weights @ df)
        self._spread = float(np.sqrt(2 * weights**2 @ df))
        self.source = source

    def _form(self, x: Array) -> tuple[Array, Array]:
        """The weights and the threshold of the sum of χ² that exceeds it when we exceed x."""
        x = np.clip(x / self._middle, 1e-100, 1e9)
        return np.tile(self._weights / self._middle, (len(x), 1)), x

    def _probit(self, x: Array) -> Array:
        """Φ⁻¹ of the distribution function at ``x``, shape (n,). It keeps both tails' digits."""
        probit = np.empty(len(x))
        for part in batches(len(x), 4 * _NODES * len(self._df)):
            weights, threshold = self._form(x[part])
            log_tail, upper = _smaller_tail(weights, self._df, threshold)
            probit[part] = np.where(upper, -1, 1) * scipy.special.ndtri_exp(np.minimum(log_tail, 0))
        return probit

    def _many_probits(self, x: Array) -> Array:
        """Evaluate a large batch through a Chebyshev series, where that loses no accuracy."""
        logs = np.log(x)
        if len(x) > 300 and np.ptp(logs) > 0:
            span = [logs.min(), logs.max()]
            series = Chebyshev.interpolate(lambda v: self._probit(np.exp(v)), 128, span)
            if np.abs(series.coef[-16:]).max() < 1e-10:
                return series(logs)
        return self._probit(x)

    def _tails(self, x: Array) -> tuple[Array, Array]:
        low, high = self._support
        probit = np.where(x <= low, -np.inf, np.inf)
        inside = (x > low) & (x < high)
        if inside.any():
            probit[inside] = self._many_probits(x[inside])
        return scipy.special.ndtr(probit), scipy.special.ndtr(-probit)


class WeightedChiSquare(_QuadraticForm):
    """The distribution of Σ weight·χ²(df) for independent χ² variables.

    Multiplying by a positive number scales it, and adding two gives the distribution of the sum of
    independent variables.

    Parameters
    ----------
    weights : sequence of float
        Positive weights.
    df : float or sequence of float
        The degrees of freedom of each term.

    References
    ----------
    Imhof (1961), Biometrika 48.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> round(tsb.WeightedChiSquare([1.0], df=2).sf(5.991), 4)
    0.05
    """

    def __init__(self, weights: Sequence[float] | Array, *, df: Any = 1) -> None:
        try:
            weights, df = np.broadcast_arrays(np.array(weights, float), np.array(df, float))
            sound = weights.ndim == 1 and weights.size and np.isfinite(weights + df).all()
        except (TypeError, ValueError):
            sound = False
        if not sound or np.min(weights) <= 0 or np.min(df) <= 0:
            raise TsbreaksError("weights and df must be positive numbers, one df for each weight.")
        self._terms = np.asarray(weights), df
        self._set(*self._terms, "weighted sum of chi-squares")

    def __mul__(self, factor: float) -> WeightedChiSquare:
        weights, df = self._terms
        return WeightedChiSquare(weights * check_between("The factor", factor), df=df)

    __rmul__ = __mul__

    def __add__(self, other: WeightedChiSquare) -> WeightedChiSquare:
        if not isinstance(other, WeightedChiSquare):
            return NotImplemented
        weights, df = map(np.concatenate, zip(self._terms, other._terms, strict=True))
        return WeightedChiSquare(weights, df=df)


class CramerVonMises(WeightedChiSquare):
    """The Cramér-von Mises distribution: the integral of ``df`` squared Brownian bridges.

    Parameters
    ----------
    df : int
        The degrees of freedom.
    level : {1, 2}
        1 for the limit after removing a mean, 2 after removing a linear trend.

    References
    ----------
    Anderson and Darling (1952), Annals of Mathematical Statistics 23. MacNeill (1978), Annals
    of Statistics 6.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> round(tsb.CramerVonMises().ppf(0.95), 5)
    0.46136
    >>> second = tsb.CramerVonMises(level=2)
    >>> round((0.3**2 * second + 0.7**2 * second).ppf(0.95), 4)  # a break at 30% of the sample
    0.0789
    """

    def __init__(self, df: int = 1, *, level: int = 1) -> None:
        df = check_integer("df", df, 1, 10_000)
        level = check_integer("level", level, 1, 2)
        weights, counts = _bridge_eigenvalues(level)
        super().__init__(weights, df=df * counts)
        self.source = f"Cramér-von Mises, level {level}, {df} df, asymptotic"


@lru_cache
def _bridge_eigenvalues(level: int) -> tuple[Array, Array]:
    """The weights of the Cramér-von Mises law, and the degrees of freedom of each.

    At level 1 they are 1/(jπ)², and sum to 1/6. At level 2 they are 1/(2jπ)² and 1/(2h)² for the
    positive roots of tan h = h, and sum to 1/15. The first 1,000 of each kind are kept.
    """
    j = np.arange(1, 1001)
    roots = j * np.pi
    if level == 2:
        half = (j + 0.5) * np.pi
        for _ in range(20):  # tan(half) = half
            half = j * np.pi + np.arctan(half)
        roots = np.concatenate([2 * roots, 2 * half])
    weights = roots**-2.0
    # The endless remainder is one χ² with its mean; a 1/j² tail has three times as many df.
    rest = (1 / 6 if level == 1 else 1 / 15) - weights.sum()
    rest_df = 3.0 * len(weights)
    return np.append(weights, rest / rest_df), np.append(np.ones(len(weights)), rest_df)


class KpssDistribution(_QuadraticForm):
    """The KPSS statistic's distribution for one design, when the long-run variance is known."""

    def __init__(self, weights: Array) -> None:
        self._set(
            weights,
            np.ones(len(weights)),
            "weighted chi-square for these terms, which takes the long-run variance as known",
        )


class KpssRatioDistribution(_QuadraticForm):
    """The same with the variance estimated by e'e / T: exact under Gaussian white noise.

    The statistic is T Σ w z² / Σ z² for standard normal z, so it exceeds x just when Σ (w - x/T) z²
    exceeds zero.
    """

    def __init__(self, weights: Array, nobs: int) -> None:
        self._set(weights, np.ones(len(weights)), "exact for these terms and Gaussian white noise")
        self._nobs = nobs
        self._support = (nobs * self._weights[-1], nobs * self._weights[0])

    def _form(self, x: Array) -> tuple[Array, Array]:
        return (self._weights - x[:, None] / self._nobs) / self._middle, np.zeros(len(x))
