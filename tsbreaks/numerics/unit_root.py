"""Unit-root statistics for known deterministic terms, each over a batch of series.

    y(t) = β'd(t) + u(t),    Δu(t) = γ u(t-1) + stationary noise.

The null hypothesis is γ = 0. The tests differ in how they remove the terms d:

    least squares      Dickey and Fuller (1979), Phillips and Perron (1988)
    GLS near a root    Elliott, Rothenberg and Stock (1996), Ng and Perron (2001)
    in differences     Schmidt and Phillips (1992)

Breaks take one of Perron's (1989) two forms. Additive outliers, "ao", act at once and are removed
before the test regression. Innovational ones, "io", pass through the noise's dynamics and stay in
it. ``y`` and ``e`` have shape (series, T), and each statistic (series,).
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.dickey_fuller import (
    Controls,
    DickeyFuller,
    Lags,
    dickey_fuller,
    regression_rows,
    select_lags,
)
from tsbreaks.numerics.linalg import (
    BATCH_CELLS,
    Array,
    dot,
    gram,
    inverse,
    orthonormal,
    quadratic_form,
    residualize,
    stack,
    unit_length,
    unless_rounding,
)
from tsbreaks.numerics.long_run import LongRunVariance, long_run_variance

# Points in the right tail of the t ratio. With a trend, a random walk passes the first once in a
# hundred times, and the second hardly ever. Without one, a drift makes the ratio standard normal,
# which passes the third less than once in a hundred times.
_RARE_WITH_TREND = -0.3
_EXPLOSIVE = 1.5
_RARE_WITH_DRIFT = 2.5


def controls_for(terms: Deterministics, form: str) -> Controls:
    """What the test regression holds in each form.

    "io" keeps the terms in the regression, with a dummy at each jump. "ao" has none of them,
    since they were removed beforehand, and a dummy wherever a jump enters as a difference.
    """
    # A short design is met again in each batch, and its controls remember their bases.
    short = terms.columns.size <= BATCH_CELLS // 40
    return (_remembered if short else _controls)(terms, form)


def _controls(terms: Deterministics, form: str) -> Controls:
    fixed = terms.only("fixed").columns
    if len(fixed):
        # Removing a jagged regressor leaves its changes in the series; a smooth one does not.
        fixed = fixed[dot(np.diff(fixed), np.diff(fixed)) > fixed.var(axis=1) / 4]
    outliers = tuple((start, stop + 1) for start, stop in terms.outliers)
    if form == "io":
        return Controls(terms.without("outlier").columns, fixed, outliers, terms.shifts)
    jumps = tuple((tau, tau + 1) for tau in terms.shifts)
    return Controls(terms.columns[:0], fixed, outliers + jumps)


_remembered = lru_cache(maxsize=16)(_controls)


def detrend(y: Array, terms: Deterministics, form: str) -> Array:
    """The series that enters the test regression. Under "io" it keeps its breaks."""
    return (terms.without(*BREAK_KINDS) if form == "io" else terms).masked.residuals(y)


def adf(y: Array, terms: Deterministics, form: str, lags: Lags) -> DickeyFuller:
    """The augmented Dickey-Fuller regression of the detrended series.

    With breaks it is Perron's (1989) test, and with pulses Franses and Haldrup's (1994).
    """
    return dickey_fuller(detrend(y, terms, form), controls_for(terms, form), lags)


def partialled_rows(e: Array, controls: Controls, lags: int, first: int) -> tuple[Array, int, int]:
    """The regression's variables less the controls; the rows that count; the controls' rank.

    The variables are those of `regression_rows`, (..., lags + 2, T - first), with zeros in the rows
    that have a dummy.
    """
    rows = regression_rows(e, lags, first)
    dummied = controls.dummied(first - 1, first) - first
    rows[..., dummied] = 0
    basis = controls.basis(first - 1, first)
    return residualize(rows, basis), rows.shape[-1] - len(dummied), len(basis)


class PhillipsPerron(NamedTuple):
    """Z(t), Z(ρ), the shocks' long-run variance ω², and its bandwidth."""

    tau: Array
    rho: Array
    variance: Array
    bandwidth: Array


def phillips_perron(e: Array, controls: Controls, lrv: LongRunVariance) -> PhillipsPerron:
    """Phillips and Perron's Z statistics, as in Hamilton (1994), equations 17.6.8 and 17.6.12.

    From the regression without lags, on N rows, with σ² = RSS / N and Q = Σ e(t-1)² net of the
    controls:

        Z(ρ) = N γ - (ω² - σ²) N² / (2Q),    Z(t) = t σ / ω - (ω² - σ²) N / (2ω √Q).
    """
    rows, count, width = partialled_rows(e, controls, 0, 1)
    level = rows[:, 0]
    change = rows[:, 1]
    with np.errstate(all="ignore"):
        squares = unless_rounding(dot(level, level), dot(e, e))
        gamma = dot(level, change) / squares
        shocks = change - gamma[:, None] * level
        rss = unless_rounding(dot(shocks, shocks), dot(np.diff(e), np.diff(e)))
        estimate = long_run_variance(np.nan_to_num(shocks), lrv)
        short = rss / count
        long = estimate.variance * shocks.shape[-1] / count
        t_ratio = gamma * np.sqrt(squares * (count - width - 1) / rss)
        tau = np.sqrt(short / long) * t_ratio - (long - short) * count / np.sqrt(4 * long * squares)
        rho = count * gamma - (long - short) * count**2 / (2 * squares)
    return PhillipsPerron(tau, rho, long, estimate.bandwidth)


# The coefficients that each statistic sets to zero: 0 intercept, 1 trend, -1 lagged level.
RESTRICTIONS = {
    "phi1": [0, -1],
    "phi2": [0, 1, -1],
    "phi3": [1, -1],
    "t-intercept": [0],
    "t-trend": [1],
}


def deterministic_test(
    y: Array, terms: Deterministics, statistic: str, lags: Lags
) -> tuple[Array, Array]:
    """Dickey and Fuller's (1981) F and t statistics on the intercept and trend, and the lags.

    Each tests its `RESTRICTIONS` in Δy(t) = a + b t + γ y(t-1) + lags, with t centred and y
    measured from its first value.
    """
    tested = terms.only("intercept", "trend").columns.copy()
    tested[1:] -= tested[1:].mean(axis=1, keepdims=True)
    # Their distributions assume a series that starts at zero and holds no other deterministic part.
    others = terms.masked.without("intercept", "trend").columns
    if len(others):
        columns = unit_length(np.vstack([others, tested]))
        y = y - (y - y[:, :1]) @ np.linalg.pinv(columns)[:, : len(others)] @ columns[: len(others)]
    y = y - y[:, :1]
    removed = controls_for(terms, "ao")
    seasonal = terms.only("seasonal", "smooth").columns
    controls = Controls(seasonal, removed.moving, removed.disturbed)
    whole = Controls(np.vstack([tested, seasonal]), removed.moving, removed.disturbed)
    chosen = select_lags(residualize(y, orthonormal(tested)), whole, lags)

    values = np.empty(len(y))
    count = len(tested)
    index = [count if i < 0 else i for i in RESTRICTIONS[statistic]]
    for k in np.unique(chosen).tolist():
        first = 1 + (lags.max_lags if lags.common else k)
        rows, nobs, width = partialled_rows(y[chosen == k], controls, k, first)
        columns = tested[:, first:].copy()
        columns[:, controls.dummied(first - 1, first) - first] = 0
        columns = residualize(columns, controls.basis(first - 1, first))
        coefficients, covariance = regress(stack(columns, rows), nobs - width)
        if len(index) == 1:
            value = coefficients[:, index[0]] / np.sqrt(covariance[:, index[0], index[0]])
        else:
            value = wald_f(coefficients, covariance, index)
        values[chosen == k] = value
    return values, chosen


def regress(rows: Array, nobs: int) -> tuple[Array, Array]:
    """Regress the last of ``rows``, (..., k + 1, T), on the others, X.

    Returns b, (..., k), and its covariance (XX')⁻¹ RSS / (``nobs`` - k), (..., k, k). ``nobs`` is
    net of whatever was partialled out before.
    """
    regressors = rows[..., :-1, :]
    response = rows[..., -1:, :]
    unscaled = inverse(gram(regressors))
    coefficients = gram(response, regressors) @ unscaled
    residuals = (response - coefficients @ regressors)[..., 0, :]
    rss = unless_rounding(dot(residuals, residuals), dot(response, response)[..., 0])
    variance = rss / (nobs - regressors.shape[-2])
    return coefficients[..., 0, :], unscaled * variance[..., None, None]


def wald_f(coefficients: Array, covariance: Array, index: list[int]) -> Array:
    """b' V⁻¹ b / q for the q coefficients at ``index`` being zero, from what `regress` returns."""
    block = covariance[..., index, :][..., index]
    return quadratic_form(coefficients[..., index], block) / len(index)


def quasi_difference(x: Array, root: float) -> Array:
    """x(t) - ``root`` x(t-1), with the first value kept as it is."""
    filtered = x.astype(float)
    filtered[..., 1:] -= root * x[..., :-1]
    return filtered


def gls_detrend(y: Array, terms: Deterministics, c: float) -> Array:
    """y - β'd, with β from the regression of quasi-differences at the root 1 + c/T.

    This is Elliott, Rothenberg and Stock's (1996) detrending; c is negative.
    """
    basis = terms.masked.basis
    root = 1 + c / terms.nobs
    e = residualize(y, basis)
    if not len(basis):
        return e
    # The filter is moved from the many series to the few regressors.
    weights = np.linalg.pinv(quasi_difference(basis, root))
    weights[:-1] -= root * weights[1:]
    return e - e @ weights @ basis


def gls_rss(e: Array, terms: Deterministics, c: float) -> Array:
    """That regression's RSS, for series whose deterministic part is not far above their noise."""
    root = 1 + c / terms.nobs
    shocks = quasi_difference(e, root)
    explained = shocks @ orthonormal(quasi_difference(terms.masked.basis, root)).T
    return dot(shocks, shocks) - dot(explained, explained)


class Efficient(NamedTuple):
    """The statistics that follow GLS detrending."""

    tau: Array
    pt: Array
    mza: Array
    mzt: Array
    msb: Array
    mpt: Array
    gamma: Array
    lags: Array


def efficient_tests(
    y: Array, terms: Deterministics, c: float, lags: Lags, perron_qu: bool = False
) -> Efficient:
    """DF-GLS and the point-optimal test (Elliott et al. 1996), and Ng and Perron's M tests.

    Let x be the GLS-detrended series, s² its regression's `DickeyFuller.spectral`, S(c) the
    `gls_rss`, K = Σ x(t-1)² / T² and E = x(T)² / T. DF-GLS is the t ratio of x, and

        PT  = (S(c) - (1 + c/T) S(0)) / s²
        MZα = (E - s²) / (2K),    MSB = √(K / s²),    MZt = MZα MSB
        MPT = (c² K - c E) / s²,  with 1 - c for -c if there is a trend.

    Small values reject. With ``perron_qu`` the lags are chosen on least-squares residuals
    (Perron and Qu 2007).
    """
    nobs = terms.nobs
    controls = controls_for(terms, "ao")
    x = gls_detrend(y, terms, c)
    chosen = select_lags(detrend(y, terms, "ao"), controls, lags) if perron_qu else None
    fit = dickey_fuller(x, controls, lags, chosen)
    variance = fit.spectral
    pt = (gls_rss(x, terms, c) - (1 + c / nobs) * gls_rss(x, terms, 0)) / variance
    squares = dot(x[:, :-1], x[:, :-1]) / nobs**2
    end = x[:, -1] ** 2 / nobs
    mza = (end - variance) / (2 * squares)
    msb = np.sqrt(squares / variance)
    mpt = (c**2 * squares + (terms.has("trend") - c) * end) / variance
    return Efficient(fit.tau, pt, mza, mza * msb, msb, mpt, fit.gamma, fit.lags)


def ols_and_gls(
    y: Array, terms: Deterministics, form: str, c: float, lags: Lags
) -> tuple[DickeyFuller, Array]:
    """The ADF regression, and the DF-GLS t ratio with the same lags (Perron and Qu 2007)."""
    ols = adf(y, terms, form, lags)
    x = gls_detrend(y, terms, c)
    return ols, dickey_fuller(x, controls_for(terms, "ao"), lags, ols.lags).tau


def score_detrend(y: Array, terms: Deterministics) -> tuple[Array, Controls]:
    """Detrend in differences, as the LM test does (Schmidt and Phillips 1992).

    Returns the running sum of the residuals of Δy on Δd, which starts at zero, and its regression's
    controls, which hold Δd.
    """
    columns = terms.masked.without("intercept").columns
    changes = np.diff(columns, prepend=columns[:, :1])
    shocks = residualize(np.diff(y, prepend=y[:, :1]), orthonormal(changes))
    kept = changes[[kind != "outlier" for kind in terms.masked.without("intercept").kinds]]
    removed = controls_for(terms, "io")
    return np.cumsum(shocks, axis=-1), Controls(kept, removed.moving, removed.disturbed)


def _with_line(terms: Deterministics, powers: int) -> Deterministics:
    """The terms with just so many powers of t, unless they have an intercept and a trend."""
    if powers == 2 and terms.has("trend") and terms.has("intercept"):
        return terms
    line = Deterministics.polynomial(terms.nobs, powers)
    return terms.without("intercept", "trend").plus(line.columns, "smooth")


def _right_tail(y: Array, terms: Deterministics) -> Array:
    """The t ratio with a few lags, without which noise around the growth would hide it."""
    if terms.nobs < len(terms.kinds) + 15:
        return np.full(len(y), np.nan)
    with np.errstate(all="ignore"):
        tau = adf(y, terms, "io", Lags("bic", 0, min(terms.nobs // 10, 8))).tau
        if (lost := np.isnan(tau)).any():
            # Growth so steep that the shocks are lost in rounding leaves no t ratio.
            plain = adf(y[lost], terms, "io", Lags())
            tau[lost] = np.where(np.isnan(plain.tau) & (plain.gamma > 0.001), np.inf, plain.tau)
    return tau


def looks_explosive(y: Array, terms: Deterministics) -> Array:
    """Whether each series runs away from its terms, a linear trend among them. Our own rule.

    That puts the t ratio far in its right tail. A random walk gets there in 4% of cases if its
    variance rises steeply, and otherwise hardly ever.
    """
    return (_right_tail(y, _with_line(terms, 2)) > _EXPLOSIVE) | _soars(y)


def _soars(y: Array) -> Array:
    """A hyperinflation, in which a few last values are all that a regression sees.

    The series is positive, ends at a thousand times its median, and grows by over 5% a period in
    its last tenth.
    """
    soaring = (y.min(axis=1) > 0) & (y[:, -1] > 1000 * y.min(axis=1))
    if soaring.any():
        some = y[soaring]
        late = some[:, -max(y.shape[1] // 10, 4) :]
        growth = np.median(late[:, 1:] / late[:, :-1], axis=1)
        soaring[soaring] = (some[:, -1] > 1000 * np.median(some, axis=1)) & (growth > 1.05)
    return soaring


def speeds_up(y: Array, terms: Deterministics) -> Array:
    """A weaker sign of the same, which a rise in the drift also gives.

    The t ratio is past its 99% point with a trend, and without one, where a drift makes it normal.
    """
    return (_right_tail(y, _with_line(terms, 2)) > _RARE_WITH_TREND) & (
        _right_tail(y, _with_line(terms, 1)) > _RARE_WITH_DRIFT
    )
