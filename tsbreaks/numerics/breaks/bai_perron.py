"""Bai and Perron's (1998, 2003) tests for the number of breaks, and intervals for their dates.

    y(t) = β'x(t) + δ(j)'z(t) + u(t)    in regime j = 1, ..., m + 1,

with q coefficients in δ, k regressors in x and z together, and a stationary u. supF(m) tests that
all the δ(j) are equal, at the m least-squares dates. Large values reject.

``basis``, (k, T), spans x and z, and ``breaking`` describes z. The tests take a batch ``y``,
(series, T), and give (series,). The intervals take one series, and give each date's least and
greatest value. ``hac`` is a long-run variance, or None for white noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy

from tsbreaks.numerics.breaks.partition import Partition, everything_breaks
from tsbreaks.numerics.breaks.scan import Breaking, Scan, best
from tsbreaks.numerics.linalg import (
    SINGULAR,
    Array,
    batches,
    cholesky,
    dot,
    extend,
    forward_solve,
    gram,
    least_squares,
    orthonormal,
    quadratic_form,
    residualize,
    stack,
)
from tsbreaks.numerics.long_run import IID, LongRunVariance, long_run_matrix, long_run_variance

# Regimes whose lengths are within this factor share a batch.
_ALIKE = 1.25


def break_columns(breaking: Breaking, cuts: Sequence[int] | Array) -> Array:
    """The columns that all these breaks add: shape (m q, T)."""
    return breaking.columns(np.asarray(cuts, dtype=int)).reshape(-1, breaking.steps.shape[-1])


def sup_f(
    y: Array,
    basis: Array,
    breaking: Breaking,
    found: Partition,
    hac: LongRunVariance | None = None,
    pooled: bool = False,
) -> Array:
    """The Wald statistic for no break against those found, divided by their number.

    With n = T - k - m q it is (RSS(0) - RSS(m)) n / (m RSS(m)), or with ``hac`` the robust Wald
    statistic times n / (m T). As in the authors' tables, it is not divided by q.

    Each regime has its own long-run variance, unless it is ``pooled`` or some terms do not break.
    """
    count = found.cuts.shape[1]
    e = residualize(y, basis)
    df_resid = y.shape[-1] - len(basis) - count * breaking.width
    if hac is None:
        rss = dot(e, e)
        return (rss - found.rss) / count * df_resid / np.maximum(found.rss, SINGULAR * rss)
    if pooled or not everything_breaks(basis, breaking):
        parts = batches(len(e), 2 * count * breaking.width * e.shape[-1])
        wald = np.hstack([_pooled_wald(e[i], basis, breaking, found.cuts[i], hac) for i in parts])
    else:
        wald = _wald_by_regime(e, basis, found.cuts, hac)
    return wald * df_resid / (y.shape[-1] * count)


def regime_variance(scores: Array, hac: LongRunVariance, lengths: Array | None = None) -> Array:
    """The variance of the scores' sum, with Bai and Perron's degrees-of-freedom correction.

    ``scores``, (..., q, n), gives n Ω × n / (n - q), shape (..., q, q). In that ratio prewhitening
    takes one from n. ``lengths`` are as in `long_run_matrix`.
    """
    nobs = scores.shape[-1] if lengths is None else lengths[..., None, None]
    rows = nobs - hac.prewhiten
    correction = rows / np.maximum(rows - scores.shape[-2], 1)
    return nobs * long_run_matrix(scores, hac, lengths).variance * correction


def _pooled_wald(
    e: Array, basis: Array, breaking: Breaking, cuts: Array, hac: LongRunVariance
) -> Array:
    """The Wald statistic of the breaks' columns, with one long-run variance for the sample."""
    added = extend(basis, breaking.columns(cuts).reshape(len(e), -1, e.shape[-1]))
    scores = added * residualize(e[:, None], added)
    lower = cholesky(regime_variance(scores, hac), np.mean(e**2, axis=1, keepdims=True))
    return (forward_solve(lower, gram(added, e[:, None])) ** 2).sum(axis=(1, 2))


def _wald_by_regime(e: Array, basis: Array, cuts: Array, hac: LongRunVariance) -> Array:
    """The distance of the regimes' coefficients from their precision-weighted mean.

    It is Σ (δ(j) - δ)' V(j)⁻¹ (δ(j) - δ), where V(j) is regime j's robust covariance. As the
    regimes are independent, that is the Wald statistic for their equality.
    """
    edges = np.pad(cuts, [(0, 0), (1, 1)], constant_values=(0, e.shape[-1]))
    lengths = np.diff(edges)
    totals = np.zeros((len(e), len(basis) + 1, len(basis) + 1))
    # A regime without noise has a variance of rounding error, beside that of the series.
    scale = np.mean(e**2, axis=1, keepdims=True)
    # Regimes of about one length form a batch, filled up with zeros from a column past the end.
    classes = np.floor(np.log(lengths) / np.log(_ALIKE))
    basis, e = (np.pad(a, [(0, 0), (0, 1)]) for a in (basis, e))
    for alike in np.unique(classes):
        series, regime = np.nonzero(classes == alike)
        sizes = lengths[series, regime]
        steps = np.arange(sizes.max())
        rows = np.where(steps < sizes[:, None], edges[series, regime][:, None] + steps, -1)
        x = np.moveaxis(basis.take(rows, axis=1), 0, 1)
        y = e[series[:, None], rows][:, None]
        own = orthonormal(x)
        lower = cholesky(regime_variance(own * residualize(y, own), hac, sizes), scale[series])
        whitened = forward_solve(lower, gram(own, stack(x, y)))
        np.add.at(totals, series, np.swapaxes(whitened, 1, 2) @ whitened)
    return totals[:, -1, -1] - quadratic_form(totals[:, -1, :-1], totals[:, :-1, :-1])


def double_maxima(values: Array, critical: Array) -> dict[str, Array]:
    """UDmax, and WDmax with weights that equalise the given critical values.

    ``values``, (..., M), holds supF(1..M), and ``critical`` their c(1..M). The two are the largest
    supF(m), and the largest supF(m) c(1) / c(m).
    """
    weighted = values * critical[0] / critical
    return {"UDmax": np.fmax.reduce(values, axis=-1), "WDmax": np.fmax.reduce(weighted, axis=-1)}


def _regime_rows(breaking: Breaking, start: int, stop: int) -> tuple[Array, Breaking]:
    """A regime's own regressors, and what a further break in it would add."""
    steps = breaking.steps[:, start:stop]
    line = np.linspace(-1, 1, stop - start) ** np.arange(2 * breaking.ramp)[:, None]
    return orthonormal(np.vstack([steps, line])), Breaking(steps, breaking.ramp)


def next_break(
    y: Array,
    basis: Array,
    breaking: Breaking,
    cuts: Sequence[int],
    shortest: int,
    known: Sequence[int] = (),
    hac: LongRunVariance | None = None,
) -> Array:
    """supF(l + 1 | l): the largest supF(1) within a regime; NaN if none can be split.

    The l ``cuts`` serve the whole batch. Each regime is tested as a sample of its own.
    """
    e = residualize(y, basis, extend(basis, break_columns(breaking, cuts)))
    largest = np.full(len(y), np.nan)
    for start, stop in pairwise(sorted([0, *cuts, *known, y.shape[-1]])):
        if stop - start >= 2 * shortest:
            own, further = _regime_rows(breaking, start, stop)
            dates = np.arange(shortest, stop - start - shortest + 1)[:, None]
            rss, chosen = best(Scan(e[:, None, start:stop], [own], further).rss(dates), dates)
            values = sup_f(e[:, start:stop], own, further, Partition(chosen, rss), hac)
            largest = np.fmax(largest, values)
    return largest


def argmax_cdf(x: float, xi: float, phi: float) -> float:
    """The limiting distribution function of the scaled error in a break date (Bai 1997).

    It is that of the peak of a two-sided Brownian motion with drift. ``xi`` and ``phi`` are the
    ratios, after the break to before it, of d'Qd and of d'Ωd in `bai_intervals`. Products of a
    large exponential and a small normal tail are taken in logarithms.
    """
    if x < 0:
        y = -x
        f = xi / phi
        ratio = (1 + 2 * f) / (f * (1 + f))
        return float(
            -np.sqrt(y / (2 * np.pi)) * np.exp(-y / 8)
            - ratio * np.exp(f * (1 + f) * y / 2 + scipy.special.log_ndtr(-(0.5 + f) * np.sqrt(y)))
            + ((1 + 2 * f) * ratio - 2 + y / 2) * scipy.special.ndtr(-np.sqrt(y) / 2)
        )
    b = xi / np.sqrt(phi)
    g = (phi + xi) / 2
    e = np.sqrt(phi) + b / 2
    return float(
        1
        + b * np.sqrt(x / (2 * np.pi)) * np.exp(-(b**2) * x / 8)
        + b * e / g * np.exp(g * x + scipy.special.log_ndtr(-e * np.sqrt(x)))
        + (2 - b**2 * x / 2 - 2 * e**2 / g) * scipy.special.ndtr(-b * np.sqrt(x) / 2)
    )


def _argmax_quantile(share: float, xi: float, phi: float) -> float:
    """Invert `argmax_cdf`. Its left tail has scale one, and its right tail phi / xi²."""
    from scipy.optimize import brentq

    reach = 1000 * max(1, phi / xi**2)
    return float(brentq(lambda x: argmax_cdf(x, xi, phi) - share, -1000, reach))


def bai_intervals(
    y: Array,
    basis: Array,
    breaking: Breaking,
    cuts: Sequence[int],
    alpha: float,
    hac: LongRunVariance | None,
) -> list[tuple[int, int]]:
    """Bai's (1997) intervals, for regressors without a trend. Each regime has its own variance.

    Let d be the shift in δ, and Q and Ω the mean of z z' and the long-run variance of z u before
    the break. The date's error times (d'Qd)² / d'Ωd follows `argmax_cdf`. Ends are rounded
    outwards.
    """
    steps = orthonormal(breaking.steps)
    width = breaking.width
    fit = least_squares(np.vstack([basis, break_columns(Breaking(steps), cuts)]), y)
    shifts = fit.coefficients[len(basis) :].reshape(-1, width)
    moments = []
    spreads = []
    for start, stop in pairwise([0, *cuts, len(y)]):
        z = steps[:, start:stop]
        e = fit.residuals[start:stop]
        size = stop - start
        moments.append(gram(z) / size)
        spreads.append(
            regime_variance(z * e, hac) / size if hac else moments[-1] * dot(e, e) / size
        )

    intervals = []
    for j, (tau, d) in enumerate(zip(cuts, shifts, strict=True)):
        before, after = (float(d @ moment @ d) for moment in moments[j : j + 2])
        # A regime without noise would make phi zero or infinite.
        floor = 1e-8 * max(d @ spread @ d for spread in spreads)
        early, late = (float(max(d @ spread @ d, floor)) for spread in spreads[j : j + 2])
        low, high = (
            _argmax_quantile(share, after / before, late / early) * early / before**2
            for share in (alpha / 2, 1 - alpha / 2)
        )
        intervals.append((min(tau - int(np.ceil(high)), tau), max(tau - int(np.floor(low)), tau)))
    return intervals


def date_profile(
    y: Array, basis: Array, breaking: Breaking, cuts: Sequence[int], which: int, dates: Array
) -> Array:
    """One series' RSS with break number ``which`` at each of the dates, and the others in place."""
    others = extend(basis, break_columns(breaking, np.delete(cuts, which)))
    return Scan(y[None, None], [basis, others], breaking).rss(dates[:, None])[0]


def likelihood_intervals(
    y: Array,
    basis: Array,
    breaking: Breaking,
    cuts: Sequence[int],
    alpha: float,
    hac: LongRunVariance | None,
) -> list[tuple[int, int]]:
    """The span of the dates that a likelihood-ratio test does not reject (Eo and Morley 2015).

    The ratio is the rise in the RSS over the long-run variance. For a jump its distribution
    function is (1 - exp(-x/2))², and for a kink that of χ²(1).
    """
    nobs = len(y)
    width = breaking.width
    e = residualize(y[None], basis, extend(basis, break_columns(breaking, cuts)))
    df_resid = nobs - len(basis) - len(cuts) * (width + 1)
    variance = long_run_variance(e, hac or IID).variance[0] * nobs / max(df_resid, 1)
    # The date of a kink is asymptotically normal (Perron and Zhu 2005); that of a jump is not.
    jump = breaking.steps.shape[0] > 0
    critical = -2 * np.log(1 - np.sqrt(1 - alpha)) if jump else scipy.special.chdtri(1, alpha)
    edges = [0, *cuts, nobs]
    intervals = []
    for j, tau in enumerate(cuts):
        dates = np.arange(edges[j] + 1, edges[j + 2])
        rss = date_profile(y, basis, breaking, cuts, j, dates)
        inside = [tau, *dates[rss - dot(e, e)[0] <= critical * variance]]
        intervals.append((int(min(inside)), int(max(inside))))
    return intervals
