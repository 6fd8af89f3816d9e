"""The seasonal tests of Hylleberg, Engle, Granger and Yoo (1990) and Canova and Hansen (1995).

With s seasons, 1 - L^s has a unit root at each frequency θ = 2πj/s. HEGY's regression, in Beaulieu
and Miron's (1993) form for any s, is

    y(t) - y(t-s) = terms + π'z(t) + k lags of the left side + ε(t),

where z holds Σ cos(hθ) y(t-h) and Σ sin(hθ) y(t-h) over h = 1..s, for each θ from 0 to π. The sines
vanish at those two ends, which leaves s regressors. There is a unit root at θ if its coefficients
are zero.

Canova and Hansen reverse the hypotheses: the seasonal coefficients are fixed under the null, and
random walks under the alternative.
"""

from __future__ import annotations

import numpy as np

from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.dickey_fuller import (
    Controls,
    Lags,
    Moments,
    choose_order,
    lagged,
    nested_sums,
)
from tsbreaks.numerics.linalg import Array, dot, gram, inverse, orthonormal, residualize
from tsbreaks.numerics.long_run import LongRunVariance, long_run_matrix
from tsbreaks.numerics.unit_root import controls_for, regress, wald_f


def seasonal_sums(shocks: Array, period: int) -> Array:
    """A seasonal random walk, y(t) = y(t-s) + shock, from zero: shape (..., T)."""
    y = np.empty_like(shocks)
    for season in range(period):
        y[..., season::period] = np.cumsum(shocks[..., season::period], axis=-1)
    return y


def frequencies(period: int) -> dict[str, list[int]]:
    """The regressors that belong to each frequency, named by its cycles in one period."""
    groups = {"0": [0], **{str(j): [2 * j - 1, 2 * j] for j in range(1, (period + 1) // 2)}}
    return groups | ({str(period // 2): [period - 1]} if period % 2 == 0 else {})


def _filters(period: int) -> Array:
    """Weights on y(t-1)..y(t-s) that each leave the unit root of one frequency: shape (s, s)."""
    angle = 2 * np.pi * np.arange(1, period + 1) / period
    waves = [f(j * angle) for j in range(period // 2 + 1) for f in (np.cos, np.sin)]
    return np.array([waves[0], *waves[2 : period + 1]])


def seasonal_controls(terms: Deterministics, period: int) -> Controls:
    """Breaks are removed beforehand, and a jump disturbs a whole cycle of differences."""
    removed = controls_for(terms, "ao")
    disturbed = tuple((start, stop + period - 1) for start, stop in removed.disturbed)
    return Controls(terms.without(*BREAK_KINDS, "outlier").columns, removed.moving, disturbed)


def seasonal_df_resid(controls: Controls, period: int, lags: int) -> int:
    """The residual degrees of freedom with so many lags."""
    first = period + lags
    rows = controls.columns.shape[1] - first - len(controls.dummied(lags, first))
    if rows <= first:
        return rows - first
    return rows - first - len(_basis(controls, period, lags))


def _basis(controls: Controls, period: int, lags: int) -> Array:
    """An orthonormal basis of the controls, on the rows that s + k lags leave."""
    first = period + lags
    regressors = Controls(controls.columns, controls.moving).regressors(first - 1, first)
    regressors[:, controls.dummied(lags, first) - first] = 0
    return orthonormal(regressors)


def _rows(e: Array, controls: Controls, period: int, lags: int) -> tuple[Array, int, int]:
    """z, the lags and the response, less the controls; the rows that count; the controls' rank.

    ``e``, (series, T), gives variables of shape (series, s + k + 1, T - s - k).
    """
    first = period + lags
    changes = lagged(e[:, period:] - e[:, :-period], lags, lags)
    levels = _filters(period) @ np.ascontiguousarray(lagged(e, period, first)[:, 1:])
    rows = np.concatenate([levels, changes[:, 1:], changes[:, :1]], axis=1)
    dummied = controls.dummied(lags, first) - first
    basis = _basis(controls, period, lags)
    rows[..., dummied] = 0
    return residualize(rows, basis), rows.shape[-1] - len(dummied), len(basis)


def hegy(
    y: Array, terms: Deterministics, period: int, lags: Lags
) -> tuple[dict[str, Array], Array]:
    """A t or F statistic for each frequency, F for the "seasonal" ones and "all"; and the lags.

    ``y`` has shape (series, T), and each result (series,). Frequencies 0 and π have a t ratio,
    which rejects when very negative. A rule chooses the lags on common rows, and the choice is
    refitted on all its own.
    """
    e = terms.masked.residuals(y)
    controls = seasonal_controls(terms, period)
    chosen = np.full(len(y), lags.min_lags)
    if lags.rule:
        rows, nobs, width = _rows(e, controls, period, lags.max_lags)
        _, response, rss = nested_sums(Moments(gram(rows), dot(rows, rows), nobs, width))
        variance = rss / (nobs - width - np.arange(1, rss.shape[-1] + 1))
        last_t = response / np.sqrt(variance)
        chosen = choose_order(lags, rss[:, period - 1 :], last_t[:, period - 1 :], nobs)

    groups = frequencies(period) | {"seasonal": list(range(1, period)), "all": list(range(period))}
    values = {name: np.empty(len(y)) for name in groups}
    for k in np.unique(chosen).tolist():
        which = chosen == k
        rows, nobs, width = _rows(e[which], controls, period, k)
        coefficients, covariance = regress(rows, nobs - width)
        for name, index in groups.items():
            if len(index) == 1 and name.isdigit():
                (i,) = index
                values[name][which] = coefficients[:, i] / np.sqrt(covariance[:, i, i])
            else:
                values[name][which] = wald_f(coefficients, covariance, index)
    return values, chosen


def seasonal_waves(season: Array, period: int) -> Array:
    """The constant, cosines and sines, in the order of `frequencies`: shape (period, T).

    ``season``, (T,), numbers each row's season from 0.
    """
    return _filters(period)[:, season]


def canova_hansen(
    e: Array, columns: Array, groups: dict[str, list[int]], lrv: LongRunVariance
) -> tuple[dict[str, Array], Array]:
    """Canova and Hansen's (1995) L for each group of the seasonal columns, and the bandwidth.

        L = Σ F(t)' Ω⁻¹ F(t) / T²,

    where F is the running sum of the group's columns times the residuals, and Ω the long-run
    variance of those products. ``e`` has shape (series, T), and ``columns`` (m, T). Large values
    reject.
    """
    scores = columns * e[:, None]
    omega, _, bandwidth = long_run_matrix(scores, lrv)
    sums = gram(scores.cumsum(axis=-1)) / e.shape[-1] ** 2
    # A season without noise has scores of rounding error, which look sound on their own scale.
    scale = np.outer(dot(e, e), dot(columns, columns)) / e.shape[-1] ** 2
    values = {}
    for name, index in groups.items():
        block = np.ix_(range(len(e)), index, index)
        values[name] = (inverse(omega[block], scale[:, index]) * sums[block]).sum(axis=(1, 2))
    return values, bandwidth
