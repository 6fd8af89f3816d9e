"""Series without noise: deterministic columns, and residuals that are mere rounding.

    y(t) = f(t) + r(t),

where f is a function of time or of other series, and r only the error of arithmetic, of single
precision or of written decimals. A test would take r for noise, and give a p-value that means
nothing. The rules that recognise such series are our own, and their thresholds are judgements.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize, triangle

# Least squares in double precision leaves errors below this share of the sum of squares.
_ARITHMETIC = 1e-27
# In fewer observations a random series can be regular by chance.
_FEWEST = 12
# A line with two jumps or four kinks.
_MOST_BENDS = 4
# A series whose range is fewer units of its last decimal is a count, not a rounded curve.
_UNITS = 30
# A series is part of an identity if it moves at least this share as much as the largest part.
_INVOLVED = 1e-3
# A value is a whole number of units if it is this close to one. Doubles can tell that only up to
# about so many units.
_WHOLE = 1e-4
_MOST_UNITS = 1e11
# Rounding leaves at most half a unit, and fitting the rounded values a little more.
_ROUNDING_LEFT = 0.62


def is_deterministic(x: Array, precision: float) -> bool:
    """Whether a column is plainly a dummy, a line, a cycle or a smooth function of time.

    ``x`` has shape (T,), and ``precision`` is the relative rounding error of its values.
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
    # A cycle; or changes that are one, as those of the year in monthly data, or a rounded ramp's.
    changes = np.diff(x)
    if _repeats(x, 0) or _repeats(np.trim_zeros(changes), tolerance):
        return True
    # Noise, even if integrated twice, turns the fourth difference round at most dates.
    fourth = np.diff(x, 4)
    signs = np.sign(fourth[np.abs(fourth) > 4 * tolerance])
    precise = tolerance < 1e-6 * np.median(np.abs(changes))
    if precise and len(x) >= 2 * _FEWEST and np.count_nonzero(np.diff(signs)) <= 2:
        return True
    # Polynomials, exponentials and waves follow exactly from their last two values.
    rows = np.vstack([np.ones(len(x) - 2), lagged(x - x.mean(), 2, 2)[1:]])
    rest = residualize(x[None, 2:] - x.mean(), orthonormal(rows))
    return bool(np.abs(rest).max() <= min(10 * tolerance, 1e-3 * np.median(np.abs(changes))))


def _repeats(x: Array, tolerance: float) -> bool:
    """Whether the values come round again, at least twice in all."""
    if len(x) < _FEWEST:
        return False
    lags = np.flatnonzero(np.abs(x[1 : len(x) // 2 + 1] - x[0]) <= tolerance)[:50] + 1
    return any(np.abs(x[lag:] - x[:-lag]).max() <= tolerance for lag in lags)


def was_single(x: Array) -> bool:
    """Whether doubles hold single-precision values. Counts and quarters fit in those by nature."""
    x = x[np.abs(x) < 1e38]  # Larger values would overflow single precision.
    return bool(np.array_equal(x, x.astype(np.float32)) and (x * 256 % 1).any())


def last_decimal(x: Array) -> float:
    """The unit to which a series was rounded; 0 if none, or if its range is only a few units."""
    x = x[np.isfinite(x)]
    for unit in 10.0 ** -np.arange(7) if len(x) >= 2 * _FEWEST else []:
        if (
            np.abs(x).max() < _MOST_UNITS * unit
            and np.abs(x / unit - np.rint(x / unit)).max() < _WHOLE
        ):
            return float(unit) if np.ptp(x) > _UNITS * unit else 0.0
    return 0.0


def no_noise(y: Array, rss: Any, rounding: float = 0.0) -> Any:
    """Whether residuals are no larger than arithmetic, and the data's ``rounding``, leave.

    ``y`` has shape (..., T). ``rss`` and ``rounding`` are sums of squares, (...).
    """
    return rss <= _ARITHMETIC * dot(y, y) + rounding


def exact_relation(rows: Array, errors: Array, basis: Array) -> list[int]:
    """Those of ``rows``, shape (k, T), that an identity ties together, given the ``basis``.

    ``errors``, (k,), holds the sum of squares that rounding can leave in each. In those units a
    combination of the rows with weights of length one is an identity if its squares add to one or
    less. The last singular vector is the combination with the least.
    """
    scaled = residualize(rows, basis) / np.sqrt(errors + _ARITHMETIC * dot(rows, rows))[:, None]
    _, sizes, directions = np.linalg.svd(triangle(scaled.T))
    if sizes[-1] > 1:
        return []
    shares = np.abs(directions[-1]) * np.sqrt(dot(scaled, scaled))
    return np.flatnonzero(shares >= _INVOLVED * shares.max()).tolist()


def within_last_decimal(y: Array, e: Array) -> Array:
    """Whether each series is its fit, rounded to the decimals that it is written with.

    ``y`` and its residuals ``e`` have shape (series, T). Counts and dummies, whose range is a few
    units, are not.
    """
    with np.errstate(all="ignore"):
        unit = 10 ** np.ceil(np.log10(np.abs(e).max(axis=-1) / _ROUNDING_LEFT))
        possible = (unit <= 1) & (np.ptp(y, axis=-1) > _UNITS * unit) & (y.shape[-1] >= 2 * _FEWEST)
        possible &= np.abs(y).max(axis=-1) < _MOST_UNITS * unit
        scaled = y[possible] / unit[possible, None]
        possible[possible] = np.abs(scaled - np.rint(scaled)).max(axis=-1) < _WHOLE
    return possible
