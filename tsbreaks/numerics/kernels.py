"""The weights w(h/b) that a long-run variance of bandwidth b gives to lag h: see `long_run`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.linalg import Array


def _bartlett(x: Array) -> Array:
    """1 - x up to x = 1. Each kernel takes x = h / b ≥ 0."""
    return np.maximum(1 - x, 0)


def _parzen(x: Array) -> Array:
    """1 - 6x² + 6x³ up to x = ½, and then 2 (1 - x)³ up to 1."""
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3)


def _quadratic_spectral(x: Array) -> Array:
    """3 (sin z / z - cos z) / z² at z = 6πx/5; near zero its series, as the difference cancels."""
    z = 6 * np.pi * x / 5
    return np.where(z < 1e-3, 1 - z**2 / 10, 3 * (np.sin(z) / z - np.cos(z)) / z**2)


def _epanechnikov(x: Array) -> Array:
    """1 - x² up to x = 1. Unlike the others, it can give a negative variance."""
    return np.maximum(1 - x**2, 0)


class Kernel(NamedTuple):
    """The weights w, and what the bandwidth rules need to know of them."""

    title: str
    weight: Callable[[Array], Array]
    order: int  # q, Andrews's (1991) characteristic exponent
    constant: float  # c = (q k² / ∫w²)^(1 / (2q + 1)), where 1 - w(z) is k z^q near zero
    pilot_rate: float  # the power of T at which the pilot lags grow (Newey and West 1994)
    bounded: bool = True  # whether the weights are zero from lag b on


KERNELS = {
    "bartlett": Kernel("Bartlett", _bartlett, 1, 1.1447, 2 / 9),
    "parzen": Kernel("Parzen", _parzen, 2, 2.6614, 4 / 25),
    "qs": Kernel("quadratic spectral", _quadratic_spectral, 2, 1.3221, 2 / 25, bounded=False),
    "epanechnikov": Kernel("Epanechnikov", _epanechnikov, 2, 1.1340, 4 / 25),
}
