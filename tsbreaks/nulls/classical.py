"""Null distributions with a formula.

Beside F, χ² and the normal, two are crossing probabilities on 0 ≤ t ≤ 1, for a Brownian motion W
and a bridge B:

    KOLMOGOROV         sup |B(t)|               OLS-CUSUM (Ploberger and Krämer 1992), and squares
    RECURSIVE_CUSUM    sup |W(t)| / (1 + 2t)    Brown, Durbin and Evans (1975)
"""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy

from tsbreaks.nulls.distribution import TINY, ClosedForm, Distribution
from tsbreaks.numerics.linalg import Array


def fisher(numerator: int, denominator: int) -> Distribution:
    survival = partial(scipy.special.fdtrc, numerator, denominator)
    return ClosedForm(survival, f"F({numerator}, {denominator})")


def chi_square(df: int) -> Distribution:
    return ClosedForm(partial(scipy.special.chdtrc, df), f"chi-square({df}), asymptotic")


def same_tail(values: Array, df: int, other: int) -> Array:
    """The values of χ²(``other``) that have the p-values of these in χ²(``df``)."""
    if df == other:
        return values
    return scipy.special.chdtri(other, np.maximum(scipy.special.chdtrc(df, values), TINY))


class Normal(Distribution):
    def __init__(self, sd: float, source: str) -> None:
        self._sd = sd
        self.source = source

    def _tails(self, x: Array) -> tuple[Array, Array]:
        return scipy.special.ndtr(x / self._sd), scipy.special.ndtr(-x / self._sd)

    def _quantiles(self, q: Array) -> Array:
        return self._sd * scipy.special.ndtri(q)


def _leaves_wedge(x: Array) -> Array:
    """The chance that Brownian motion leaves ±x(1 + 2t) by t = 1, by the method of images.

    With Φ the normal distribution function, for ``x`` of shape (n,), it is

        2 Φ(-3x) - 2 Σ (-1)^k exp(-4k²x²) [Φ((3 - 2k) x) - Φ(-(3 + 2k) x)],    k = 1, 2, ...

    Below x = 0.05 it is one, and above that 79 terms are enough.
    """
    x = np.clip(x, 0.05, 100)[:, None]
    k = np.arange(1, 80)
    inside = scipy.special.ndtr((3 - 2 * k) * x) - scipy.special.ndtr(-(3 + 2 * k) * x)
    images = (-1.0) ** k * np.exp(-4 * k**2 * x**2) * inside
    return 2 * scipy.special.ndtr(-3 * x[:, 0]) - 2 * images.sum(axis=1)


def _leaves_band(x: Array) -> Array:
    """The chance that a Brownian bridge leaves ±x: 2 Σ (-1)^(k-1) exp(-2k²x²)."""
    return scipy.special.kolmogorov(x)


KOLMOGOROV = ClosedForm(_leaves_band, "Kolmogorov's, asymptotic")
RECURSIVE_CUSUM = ClosedForm(_leaves_wedge, "that of a Brownian motion's crossing, asymptotic")
