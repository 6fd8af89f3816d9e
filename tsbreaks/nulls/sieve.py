"""A series' noise under a null hypothesis, as a filter and the series' own shocks.

    y(t) = x(t)'β + u(t),    a(L) u(t) = (1 + θL) ε(t).

A bootstrap (Cavaliere and Taylor 2009) redraws ε and filters it. So a(L) and θ must be near the
truth if H0 holds, for the size, and must obey H0 even if the data do not, for the power.

    stationary_sieve    a(L) is stable and θ = 0          stationarity, stability, restrictions
    integrated_sieve    a(L) = (1 - L^s) φ(L), θ ≤ 0      unit roots, no cointegration
    changes_sieve       a(L) = (1 - L) φ(L), θ = 0        bubbles

The functions take one series ``y``, shape (T,), and an orthonormal ``basis`` of its regressors,
shape (k, T). Every fit is weighted by a smoothed variance, so that a turbulent stretch does not set
the dynamics (after Cavaliere, Phillips, Smeekes and Taylor 2015).

The rules and constants are our own, chosen by ``examples/studies/bootstrap_rates.py``. The figures
below are from ``examples/studies/sieve_rules.py``, which switches off one rule at a time. They are
rejections at 5% among 300 series of 120 observations, with a trend in the formula except for SADF
and sup F. A size has a standard error of 1 to 2 points, and a power of up to 3. "No measurable
difference" is less than two standard errors of the paired difference: about two points.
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

# The variance is smoothed by two moving averages, each over this share of the sample: short enough
# to follow a shift, and long enough that a shock hardly sets its own weight.
SMOOTHING = 0.12
# No observation weighs more than one whose standard deviation is this share of the overall one.
# Otherwise a peg gets all the weight, and SADF has no p-value for 11% of walks that are pegged for
# 40% of the sample. To ADF it makes no measurable difference.
_QUIETEST = 0.05
# Under a unit root the lagged level's t ratio is seldom below minus this: about Dickey and Fuller's
# 5% point with a trend. Zero makes no measurable difference to ADF's size or power.
_UNIT_ROOT_TAU = 3.5
# An MA term needs this likelihood ratio against none, about the 5% point of χ²(1). Zero makes no
# measurable difference to ADF's size on walks, or to its power against AR(0.8).
_MA_NEEDED = 4.0
# A stationary model displaces the MA term only if it is better by this, in twice the log
# likelihood, for each of its coefficients. With zero, ADF rejects 35% of walks with MA(-0.8)
# changes, not 14%. More lowers that further, at a cost in power.
_STATIONARY_BETTER = 1.5
# An MA root within this many 1/√T of one cannot be told from stationary noise, and is not tried.
# With next to no margin ADF rejects 24% of white noise, not 94%, though its size under MA(-0.8) is
# then 9%, not 14%.
_MA_MARGIN = 2.2
# An ARMA(1, 1) model is tried only if its two coefficients are this far from cancelling.
_APART = 0.09
# The stationary models, as AR and MA coefficients. Without them ADF rejects 54% of white noise, not
# 94%; with the AR(1) ones alone, 45% of ARMA(0.8, -0.45) series, not 59%.
_ROOTS = (-0.8, -0.55, -0.3, 0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9)
_STATIONARY = [
    *((ar, 0.0) for ar in _ROOTS),
    *((ar, ma) for ar in _ROOTS[6:] for ma in (-0.15, -0.3, -0.45, -0.6) if ar + ma > _APART),
]
# The AR coefficients of changes that are ARMA(1, 1). With these the union test rejects 10% of walks
# with coefficients 0.4 and -0.7, not 26%. Its power against AR(0.8) falls from 68% to 56%.
_CHANGE_ROOTS = (0.2, 0.35, 0.5, 0.65)
# The least share of a shock that lasts in such a model, (1 + θ) / (1 - φ). Below it stationary
# noise is the likelier reading: with zero the union rejects 85% of AR(0.5) series, not 92%.
_LASTING = 0.35
# What that AR term costs against a stationary model, in twice the log likelihood. It only trades
# size for power, three points of each: with zero, the 10% and 56% above are 7% and 53%.
_MIXED_CHARGE = 0.5
# A long series gets fewer lags, so that their matrix has at most this many cells.
_LAG_CELLS = 4_000_000


class Sieve(NamedTuple):
    """``ar(L) u = (1 + ma L) shocks``, where ``ar`` holds any unit roots.

    ``shocks`` has shape (T,). ``ar`` holds the polynomial's coefficients, from the leading 1.
    """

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
    """The inverse of a smoothed standard deviation of ``u``, as weights of shape (T,).

    Without them a bubble's own changes set the sieve, and SADF finds 58% of late bubbles, not 85%.
    ADF gains little: if the changes are AR(0.5) and their s.d. falls fivefold, its size is 7% with
    them and 9% without.
    """
    variance = u**2
    for _ in range(2):
        variance = scipy.ndimage.uniform_filter1d(variance, 2 * round(SMOOTHING * len(u) / 2) + 3)
    return np.maximum(variance, _QUIETEST**2 * np.mean(u**2)) ** -0.5


def _past(u: Array, lags: int) -> Array:
    """Lags 1 to ``lags``, with zeros before the sample: shape (lags, T)."""
    return lagged(np.append(np.zeros(lags), u), lags, lags)[1:]


def _max_lags(nobs: int, width: int) -> int:
    """Schwert's (1989) 12 (T/100)^¼, but at most a lag for six rows beyond ``width`` regressors.

    The second limit guards against a fit that is nearly exact. At T = 30 it changes none of ADF's
    decisions.
    """
    return max(1, min(int(schwert(nobs, 12)), (nobs - width) // 6, _LAG_CELLS // nobs))


def _by_criterion(rows: Array, response: Array, kept: int, penalty: float | None = None) -> int:
    """How many of the leading ``rows``, shape (m, T), to regress on: at least ``kept``.

    It is the j with the least T log RSS(j) + j × penalty, by default BIC's. One QR gives every RSS.
    """
    nobs = len(response)
    penalty = penalty or np.log(nobs)
    coordinates = triangle(np.vstack([rows, response]).T)[:, -1]
    rss = np.maximum(np.cumsum(coordinates[::-1] ** 2)[::-1], 1e-20 * dot(response, response))
    return kept + int(np.argmin((nobs * np.log(rss) + penalty * np.arange(len(rss)))[kept:]))


def _slopes(rows: Array, response: Array) -> Array:
    return np.linalg.lstsq(rows.T, response, rcond=None)[0]


def stable(coefficients: Array, max_sum: float, max_root: float = 0.999) -> Array:
    """The AR polynomial, shrunk until its coefficients' sum is in bounds and it is stable.

    From φ(1), ..., φ(p) it is 1 - Σ φ(j) L^j. All are scaled to meet ``max_sum``, and then φ(j) by
    c^j, which scales each inverse root by c, to meet ``max_root``.

    The first cap imposes H0: see the callers. The second, at its default, only guards against a
    filter that explodes, and changes none of ADF's decisions at T = 30.
    """
    if coefficients.sum() > max_sum:
        coefficients = coefficients * max_sum / coefficients.sum()
    largest = np.abs(np.roots(polynomial(-coefficients))).max(initial=0)
    shrink = min(1, max_root / largest) if largest else 1
    return polynomial(-coefficients * shrink ** np.arange(1, len(coefficients) + 1))


def stationary_sieve(
    y: Array, basis: Array, max_persistence: float, max_lags: int | None = None, even: bool = False
) -> Sieve:
    """An autoregression of the residuals, of order 1 or what BIC asks for, less its bias.

    The coefficients sum to at most ``max_persistence``. Without that cap a random walk would be
    rebuilt as one: the robust test would reject 22% of walks, not 84%, and KPSS 11%, not 37%.

    The correction of the bias is at the edge of what was measured. It lowers the size of KPSS under
    AR(0.5), and of sup F under AR(0.8), by about a point, and leaves the robust test's.

    If H0 is an ``even`` variance, the rows have no weights, and the first value is no shock.
    """
    e = residualize(y[None], basis)[0]
    nobs = len(y)
    past = _past(e, max_lags or _max_lags(nobs, len(basis)))
    weights = np.ones(nobs) if even else inverse_sd(e)
    past = past[: _by_criterion(past * weights, e * weights, 1)]
    coefficients = _slopes(past * weights, e * weights)
    shocks = e - coefficients @ past
    if even:
        shocks[0] *= shocks[1:].std() / e.std()
    # Kendall's (1954) bias is (1 + 3ρ) / T with a mean. Each slow regressor adds (1 + ρ) / T.
    root = coefficients.sum()
    slow = dot(basis[:, 1:], basis[:, :-1]).sum()
    coefficients[0] += (2 * root + (1 + root) * slow) / nobs
    return Sieve(shocks, stable(coefficients, max_persistence))


def _log_likelihood(rows: Array) -> float:
    """The restricted likelihood, up to a constant, of the last whitened row on the others.

    For ``rows`` of shape (k + 1, T), with X the first k, it is -(T - k)/2 log RSS - ½ log |XX'|.
    """
    sizes = np.maximum(np.abs(triangle(rows.T).diagonal()), 1e-150)
    return float(-(rows.shape[1] - len(rows) + 1) * np.log(sizes[-1]) - np.log(sizes[:-1]).sum())


def _stationary_likelihood(levels: Array, ar: float, ma: float, weights: Array) -> float:
    """The same for ``levels`` with ARMA(1, 1) noise, whose start is one more random variable.

    Filtering from zero leaves that start in the shocks as a multiple of (-θ)^t. Their covariance is
    thus the identity plus a matrix of rank one, which is whitened along that direction alone.
    """
    rows = levels.copy()
    rows[:, 1:] -= ar * levels[:, :-1]
    rows = divide(rows, np.array([1, ma]) if ma else ONE)
    # The start's trace in the shocks. After 60 periods even 0.6^t is rounding error.
    trace = (-ma) ** np.arange(min(levels.shape[1], 60))
    inflation = 1 + dot(trace, trace) * (ar + ma) ** 2 / (1 - ar**2)
    early = rows[:, : len(trace)]
    early -= (1 - inflation**-0.5) * np.outer(early @ trace, trace) / dot(trace, trace)
    return _log_likelihood(rows * weights) - float(np.log(inflation)) / 2


def _moving_average(levels: Array, mixed: bool) -> float:
    """The negative MA coefficient of the last row's changes, given the other rows; or zero.

    A short autoregression cannot stand in for one near -1, and the tests then reject far too
    often. But stationary noise has such changes too, so the term must also hold up against that.
    If ``mixed``, it is also looked for behind an AR term, which hides it.

    ``levels`` has shape (k + 1, T). Restricted likelihoods are compared on a grid of nine values of
    θ. Without the term, ADF rejects 63% of walks with MA(-0.8) changes, not 14%, and 12% with
    MA(-0.5), not 6%. It lowers the power against white noise from 97% to 94%.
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
        pairs = [(ar, ma) for ar in _CHANGE_ROOTS for ma in thetas if ar + ma < -_APART]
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

    With e the residuals, s the period, and w = (1 - L^s) e / (1 + θL), the regression is

        w(t) = γ(1) e(t-1) + ... + γ(s) e(t-s) + φ(1) w(t-1) + ... + φ(p) w(t-p) + ε(t),

    with p by BIC; if θ is not zero, the sums of w stand for e. The sieve keeps φ, θ and ε, and sets
    γ to zero. θ is estimated for s = 1 only, and with ``mixed`` also behind an AR term.

    The lagged levels are in the regression (Paparoditis and Politis 2005), since without them
    stationary data would give over-differenced dynamics. ADF would then reject 91% of AR(0.5)
    series, not 96%, and at T = 50 35%, not 42%. All that gain is in the choice of p: dropping the
    level after it makes no measurable difference.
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
    rows = residualize(np.vstack([_past(level, period), lags]), terms)
    weights = inverse_sd(change)
    rows = rows[: _by_criterion(rows * weights, change * weights, period)]
    pull = _slopes(rows * weights, change * weights)[:period]
    if period == 1:
        pull *= _beyond_chance(rows * weights, change * weights)
    rest = change - pull @ rows[:period]
    coefficients = _slopes(rows[period:] * weights, rest * weights)
    # The cap rules out a second unit root. It changes none of ADF's decisions on I(2) series.
    ar = np.convolve(stable(coefficients, 0.99), polynomial(-ONE, period))
    return Sieve(rest - coefficients @ rows[period:], ar, ma)


def changes_sieve(y: Array, least: int) -> Sieve:
    """An autoregression of the changes, with an intercept: ``least`` lags, or what BIC asks for.

    The first lag needs only to pass AIC, since even a weak one moves a bubble test. The weights
    keep a bubble's own large changes from setting the coefficients.

    The first of the shocks, shape (T,), is zero. Three small rules lower SADF's size:

        the first lag by AIC, not BIC       7%, not 9%, under AR(0.2) changes
        weights from an AR(1)'s residuals   4%, not 7%, under AR(0.5) changes
        Kendall's correction                4%, not 5%, under the same
    """
    changes = np.diff(y)
    nobs = len(y) - 1
    changes = changes - np.median(changes)
    past = np.vstack([np.ones(nobs), _past(changes, max(least, _max_lags(nobs, 0) // 3, 1))])
    weights = inverse_sd(changes)
    # Weights from the changes themselves would understate their autocorrelation.
    weights = inverse_sd(changes - _slopes(past[:2] * weights, changes * weights) @ past[:2])
    rows = past * weights
    response = changes * weights
    weak = _by_criterion(rows[:2], response, 1, penalty=2)
    width = _by_criterion(rows, response, max(least + 1, weak))
    slopes = _slopes(rows[:width], response)
    shocks = np.append(0, changes - slopes @ past[:width])
    coefficients = slopes[1:]
    coefficients[:1] += (1 + 3 * coefficients.sum()) / nobs  # Kendall's (1954) bias.
    # The cap keeps changes that build on themselves out of H0. SADF rejects 31% of I(2) series with
    # it and 12% without; its power against a short bubble is the same.
    return Sieve(shocks, np.convolve(stable(coefficients, 0.95), polynomial(-ONE)))


def _beyond_chance(rows: Array, change: Array) -> float:
    """The share of the first row's coefficient to keep: what a unit root would not give.

    With τ its t ratio among ``rows``, shape (1 + p, T), that is 1 - (`_UNIT_ROOT_TAU` / τ)² if τ is
    below minus that constant, and otherwise zero.
    """
    level, response = residualize(np.vstack([rows[0], change]), orthonormal(rows[1:]))
    cross = dot(level, response)
    if not cross < 0:
        return 0.0
    unexplained = dot(level, level) * dot(response, response) / cross**2 - 1  # T over tau squared
    return float(max(0, 1 - _UNIT_ROOT_TAU**2 * unexplained / (len(change) - 3)))
