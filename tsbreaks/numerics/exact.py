"""Series without noise: deterministic columns, and residuals that are mere rounding."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize

# Least squares in double precision leaves errors below this share of the sum of squares.
_ARITHMETIC = 1e-27
# In fewer observations a random series can be regular by chance.
_FEWEST = 12
# A line with two jumps or four kinks.
_MOST_BENDS = 4


def is_deterministic(x: Array, precision: float) -> bool:
    """Whether a column is plainly a dummy, a line, a cycle or a smooth function of time.

    ``precision`` is the relative rounding error of its values.
    """
    if np.all((x == x.min()) | (x == x.max())):
        return True
    if len(x) < _FEWEST:
        return False
    tolerance = 8 * precision * np.abs(x).max()
    if np.count_nonzero(np.abs(np.diff(x, 2)) > tolerance) <= min(_MOST_BENDS, len(x) // 6):
        return True
    line = np.linspace(x[0], x[-1], len(x))
    if np.abs(x - line).max() < 0.15 * abs(line[1] - line[0]):  # Rounded years: 1990.08, 1990.17
        return True
    repeats = np.flatnonzero(x[1 : len(x) // 2] == x[0])[:50] + 1
    if any(np.array_equal(x[lag:], x[:-lag]) for lag in repeats):
        return True
    # Polynomials, exponentials and waves follow exactly from their last two values.
    rows = np.vstack([np.ones(len(x) - 2), lagged(x - x.mean(), 2, 2)[1:]])
    rest = residualize(x[None, 2:] - x.mean(), orthonormal(rows))
    return bool(np.abs(rest).max() <= min(10 * tolerance, 1e-3 * np.median(np.abs(np.diff(x)))))


def no_noise(y: Array, rss: Any, rounding: float = 0.0) -> Any:
    """Whether residuals are no larger than arithmetic, and the data's ``rounding``, leave."""
    return rss <= _ARITHMETIC * dot(y, y) + rounding


def within_last_decimal(y: Array, e: Array) -> Array:
    """Whether each series is its fit, rounded to the decimals that it is written with.

    Both have shape (series, T). Counts and dummies, whose range is a few units, are not.
    """
    with np.errstate(all="ignore"):
        # Rounding leaves at most half a unit, and fitting the rounded values a little more.
        unit = 10 ** np.ceil(np.log10(np.abs(e).max(axis=-1) / 0.62))
        possible = (unit <= 1) & (np.ptp(y, axis=-1) > 10 * unit) & (y.shape[-1] >= 2 * _FEWEST)
        possible &= np.abs(y).max(axis=-1) < 1e11 * unit
        scaled = y[possible] / unit[possible, None]
        possible[possible] = np.abs(scaled - np.rint(scaled)).max(axis=-1) < 1e-4
    return possible
