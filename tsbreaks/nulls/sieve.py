"""A series' noise under a null hypothesis, as a filter and the series' own shocks.

Each function takes one series ``y``, shape (T,), and an orthonormal ``basis`` of its regressors,
shape (k, T). Every fit is weighted by a smoothed variance, so that a turbulent stretch does not
set the dynamics (Cavaliere, Phillips, Smeekes and Taylor 2015). The constants were chosen by the
simulations of ``examples/studies/bootstrap_rates.py``.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from tsbreaks.numerics.arma import ONE, divide, polynomial
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import Array, dot, orthonormal, residualize, triangle
from tsbreaks.numerics.long_run import schwert

# The variance is smoothed by two moving averages, each over this share of the sample.
SMOOTHING = 0.12
# No observation weighs more than one whose standard deviation is this share of the overall one.
_QUIETEST = 0.05
# Under a unit root the lagged level's t ratio is seldom below minus this.
_UNIT_ROOT_TAU = 3.5
# An MA term is kept if its likelihood ratio against none is above the first, the 5% point, and no
# stationary model beats it by the second for each coefficient. A larger second lowers the size
# under MA(-0.8), at a cost in power.
_MA_NEEDED = 4.0
_STATIONARY_BETTER = 1.5
# An MA root within this many 1/√T of one cannot be told from stationary noise.
_MA_MARGIN = 2.2
# The stationary models, as AR and MA coefficients.
_ROOTS = (-0.8, -0.55, -0.3, 0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9)
_STATIONARY = [
    *((ar, 0.0) for ar in _ROOTS),
    *((ar, ma) for ar in _ROOTS[6:] for ma in (-0.15, -0.3, -0.45, -0.6) if ar + ma > 0.09),
]
# Changes that are ARMA(1, 1): their AR coefficients; the least share of a shock that lasts, below
# which stationary noise is the likelier reading; and the AR term's cost in twice the likelihood.
# With these the union test rejects 12% of walks with coefficients 0.4 and -0.7, rather than 28%. It
# then rejects 66% of AR(0.8) series, rather than 76%.
_CHANGE_ROOTS = (0.2, 0.35, 0.5, 0.65)
_LASTING = 0.35
_MIXED_CHARGE = 0.5
# A long series gets fewer lags, so that their matrix has at most this many cells.
_LAG_CELLS = 4_000_000


class Sieve(NamedTuple):
    """``ar(L) u = (1 + ma L) shocks``, where ``ar`` holds any unit roots."""

    shocks: Array
    ar: Array = ONE
    ma: float = 0.0

    @property
    def integrated(self) -> bool:
        return bool(abs(self.ar.sum()) < 1e-9)

    def filtered(self, shocks: Array) -> Array:
        """The series that other shocks give, shape (series, T)."""
        if self.ma:
            shocks = np.hstack([shocks[:, :1], shocks[:, 1:] + self.ma * shocks[:, :-1]])
        return divide(shocks, self.ar)


def inverse_sd(u: Array) -> Array:
    """The inverse of a smoothed standard deviation, as weights."""
    variance = u**2
    for _ in range(2):
        variance = scipy.ndimage.uniform_filter1d(variance, 2 * round(SMOOTHING * len(u) / 2) + 3)
    return np.maximum(variance, _QUIETEST**2 * np.mean(u**2)) ** -0.5


def _past(u: Array, lags: int) -> Array:
    """Lags 1 to ``lags``, with zeros before the sample."""
    return lagged(np.append(np.zeros(lags), u), lags, lags)[1:]


def _max_lags(nobs: int, width: int) -> int:
    return max(1, min(int(schwert(nobs, 12)), (nobs - width) // 6, _LAG_CELLS // nobs))


def _by_criterion(rows: Array, response: Array, kept: int, penalty: float | None = None) -> int:
    """How many of the leading rows to regress on: at least ``kept``. BIC's is the usual penalty."""
    nobs = len(response)
    penalty = penalty or np.log(nobs)
    coordinates = triangle(np.vstack([rows, response]).T)[:, -1]
    rss = np.maximum(np.cumsum(coordinates[::-1] ** 2)[::-1], 1e-20 * dot(response, response))
    return kept + int(np.argmin((nobs * np.log(rss) + penalty * np.arange(len(rss)))[kept:]))


def _slopes(rows: Array, response: Array) -> Array:
    return np.linalg.lstsq(rows.T, response, rcond=None)[0]


def stable(coefficients: Array, max_sum: float, max_root: float = 0.999) -> Array:
    """The AR polynomial, shrunk until its coefficients' sum is in bounds and it is stable."""
    if coefficients.sum() > max_sum:
        coefficients = coefficients * max_sum / coefficients.sum()
    largest = np.abs(np.roots(polynomial(-coefficients))).max(initial=0)
    shrink = min(1, max_root / largest) if largest else 1
    return polynomial(-coefficients * shrink ** np.arange(1, len(coefficients) + 1))


def stationary_sieve(
    y: Array, basis: Array, max_persistence: float, max_lags: int | None = None
) -> Sieve:
    """An autoregression of the residuals, of order 1 or what BIC asks for, less its bias."""
    e, nobs = residualize(y[None], basis)[0], len(y)
    past, weights = _past(e, max_lags or _max_lags(nobs, len(basis))), inverse_sd(e)
    past = past[: _by_criterion(past * weights, e * weights, 1)]
    coefficients = _slopes(past * weights, e * weights)
    shocks = e - coefficients @ past
    # Kendall's (1954) bias is (1 + 3ρ) / T with a mean. Each slow regressor adds (1 + ρ) / T.
    root, slow = coefficients.sum(), dot(basis[:, 1:], basis[:, :-1]).sum()
    coefficients[0] += (2 * root + (1 + root) * slow) / nobs
    return Sieve(shocks, stable(coefficients, max_persistence))


def _log_likelihood(rows: Array) -> float:
    """The restricted likelihood, up to a constant, of the last whitened row on the others."""
    sizes = np.maximum(np.abs(triangle(rows.T).diagonal()), 1e-150)
    return float(-(rows.shape[1] - len(rows) + 1) * np.log(sizes[-1]) - np.log(sizes[:-1]).sum())


def _stationary_likelihood(levels: Array, ar: float, ma: float, weights: Array) -> float:
    """The same with ARMA(1, 1) noise, whose start is one more random variable."""
    rows = levels.copy()
    rows[:, 1:] -= ar * levels[:, :-1]
    rows = divide(rows, np.array([1, ma]) if ma else ONE)
    trace = (-ma) ** np.arange(min(levels.shape[1], 60))  # Of the start, in the shocks.
    inflation = 1 + dot(trace, trace) * (ar + ma) ** 2 / (1 - ar**2)
    early = rows[:, : len(trace)]
    early -= (1 - inflation**-0.5) * np.outer(early @ trace, trace) / dot(trace, trace)
    return _log_likelihood(rows * weights) - float(np.log(inflation)) / 2


def _moving_average(levels: Array, mixed: bool) -> float:
    """The negative MA coefficient of the last row's changes, given the other rows; or zero.

    A short autoregression cannot stand in for one near -1, and the tests then reject far too
    often. But stationary noise has such changes too, so the term must also hold up against that.
    If ``mixed``, it is also looked for behind an AR term, which hides it.
    """
    changes = np.diff(levels, prepend=0)
    weights = inverse_sd(residualize(changes[-1:], orthonormal(changes[:-1]))[0])
    thetas = np.linspace(min(_MA_MARGIN / np.sqrt(levels.shape[1]) - 1, -0.3), 0, 9).tolist()

    def likelihood(ar: float, ma: float) -> float:
        rows = changes.copy()
        rows[:, 2:] -= ar * changes[:, 1:-1]
        return _log_likelihood(divide(rows, np.array([1, ma])) * weights)

    @cache
    def stationary(ar: float, ma: float) -> float:
        gain = _stationary_likelihood(levels, ar, ma, weights)
        return gain - _STATIONARY_BETTER * (2 if ma else 1) / 2

    walk = likelihood(0, 0)
    families = [(0.0, [(0.0, ma) for ma in thetas])]
    if mixed:
        pairs = [(ar, ma) for ar in _CHANGE_ROOTS for ma in thetas if ar + ma < -0.09]
        lasting = [(ar, ma) for ar, ma in pairs if 1 + ma >= _LASTING * (1 - ar)]
        families.insert(0, (_MIXED_CHARGE, lasting))
    for charge, models in (family for family in families if family[1]):
        best, ma = max((likelihood(*model), model[1]) for model in models)
        beaten = (stationary(*model) > best - charge / 2 for model in _STATIONARY)
        if 2 * (best - walk) >= _MA_NEEDED and not any(beaten):
            return ma
    return 0.0


def integrated_sieve(y: Array, basis: Array, period: int = 1, mixed: bool = False) -> Sieve:
    """An ARMA model of the changes over ``period``, fitted so that it also holds without the root.

    The lagged levels are in the regression (Paparoditis and Politis 2005): without them,
    stationary data would give over-differenced dynamics, and the test little power.
    """
    nobs = len(y)
    levels = np.vstack([basis, residualize(y[None], basis)])
    ma = _moving_average(levels, mixed) if period == 1 else 0.0
    changes = levels.copy()
    changes[:, period:] -= levels[:, :-period]
    changes = divide(changes, np.array([1, ma]) if ma else ONE)
    terms = orthonormal(changes[:-1])
    change = residualize(changes[-1:], terms)[0]
    level = change.cumsum() if ma else levels[-1]

    lags = _past(change, _max_lags(nobs, len(basis) + 2 * period))
    rows, weights = residualize(np.vstack([_past(level, period), lags]), terms), inverse_sd(change)
    rows = rows[: _by_criterion(rows * weights, change * weights, period)]
    pull = _slopes(rows * weights, change * weights)[:period]
    if period == 1:
        pull *= _beyond_chance(rows * weights, change * weights)
    rest = change - pull @ rows[:period]
    coefficients = _slopes(rows[period:] * weights, rest * weights)
    ar = np.convolve(stable(coefficients, 0.99), polynomial(-ONE, period))
    return Sieve(rest - coefficients @ rows[period:], ar, ma)


def changes_sieve(y: Array, least: int) -> Sieve:
    """An autoregression of the changes, with an intercept: ``least`` lags, or what BIC asks for.

    The first lag needs only to pass AIC, since even a weak one moves a bubble test. The weights
    keep a bubble's own large changes from setting the coefficients.
    """
    changes, nobs = np.diff(y), len(y) - 1
    changes = changes - np.median(changes)
    past = np.vstack([np.ones(nobs), _past(changes, max(least, _max_lags(nobs, 0) // 3, 1))])
    weights = inverse_sd(changes)
    # Weights from the changes themselves would understate their autocorrelation.
    weights = inverse_sd(changes - _slopes(past[:2] * weights, changes * weights) @ past[:2])
    rows, response = past * weights, changes * weights
    weak = _by_criterion(rows[:2], response, 1, penalty=2)
    width = _by_criterion(rows, response, max(least + 1, weak))
    slopes = _slopes(rows[:width], response)
    shocks, coefficients = np.append(0, changes - slopes @ past[:width]), slopes[1:]
    coefficients[:1] += (1 + 3 * coefficients.sum()) / nobs  # Kendall's (1954) bias.
    return Sieve(shocks, np.convolve(stable(coefficients, 0.95), polynomial(-ONE)))


def _beyond_chance(rows: Array, change: Array) -> float:
    """The share of the first row's coefficient to keep: what a unit root would not give."""
    level, response = residualize(np.vstack([rows[0], change]), orthonormal(rows[1:]))
    cross = dot(level, response)
    if not cross < 0:
        return 0.0
    unexplained = dot(level, level) * dot(response, response) / cross**2 - 1  # T over tau squared
    return float(max(0, 1 - _UNIT_ROOT_TAU**2 * unexplained / (len(change) - 3)))
