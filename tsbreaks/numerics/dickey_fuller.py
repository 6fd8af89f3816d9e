"""The augmented Dickey-Fuller regression, with every lag order from one factorisation.

    Δe(t) = γ e(t-1) + b(1) Δe(t-1) + ... + b(k) Δe(t-k) + controls + ε(t),

on the N rows from t = k + 2 that have no dummy. A unit root is γ = 0, and a very negative t ratio
of γ rejects it (Dickey and Fuller 1979).

Moments are ordered: lagged level, lagged differences 1..k, and last the difference itself. The
regressions with fewer lags are then leading blocks, so one Cholesky factor solves them all on
common rows. ``first`` is the position of a regression's first row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from tsbreaks.numerics.linalg import (
    BATCH_CELLS,
    Array,
    batches,
    cholesky,
    dot,
    forward_solve,
    gram,
    orthonormal,
    tail_sums,
    unless_rounding,
)

LAG_RULES = ("aic", "bic", "maic", "mbic", "t-stat")
T_STAT_CUTOFF = 1.6448536269514722  # two-sided 10%


class Lags(NamedTuple):
    """How many lagged differences to use.

    With no ``rule`` there are ``min_lags`` of them. A rule chooses up to ``max_lags``, on the
    rows that those leave; unless ``common``, the choice is then refitted on all its rows.
    """

    rule: str | None = None
    min_lags: int = 0
    max_lags: int = 0
    common: bool = False

    @classmethod
    def fixed(cls, lags: int) -> Lags:
        """Just so many lags, with no rule."""
        return cls(None, lags, lags)


@dataclass(frozen=True, eq=False)
class Controls:
    """What a test regression holds besides the series' own past.

    Attributes
    ----------
    columns
        Regressors that enter as they are: shape (m, T).
    moving
        Regressors whose change enters at every lag of the regression, likewise in rows.
    disturbed
        Half-open ranges of rows whose difference is abnormal. Each of those rows gets a dummy,
        as does every later row that holds one of them as a lag.
    impulses
        Rows that get a dummy whatever the lags.
    """

    columns: Array
    moving: Array
    disturbed: tuple[tuple[int, int], ...] = ()
    impulses: tuple[int, ...] = ()
    _bases: dict[tuple[int, int], Array] = field(default_factory=dict, init=False)

    def dummied(self, lags: int, first: int) -> Array:
        """The rows from ``first`` on that have a dummy of their own, and so drop out."""
        if not self.impulses and not self.disturbed:
            return np.empty(0, dtype=int)
        rows = set(self.impulses).union(*(range(a, b + lags) for a, b in self.disturbed))
        return np.array(sorted(t for t in rows if first <= t < self.columns.shape[1]), dtype=int)

    def regressors(self, lags: int, first: int) -> Array:
        """The regressors on rows ``first`` onwards, with zeros in the rows that drop out."""
        nobs = self.columns.shape[1]
        blocks = [self.columns[:, first:]]
        if len(self.moving):
            change = np.diff(self.moving)
            blocks += [change[:, first - 1 - j : nobs - 1 - j] for j in range(lags + 1)]
        regressors = np.vstack(blocks)
        regressors[:, self.dummied(lags, first) - first] = 0
        return regressors

    def basis(self, lags: int, first: int) -> Array:
        """An orthonormal basis of `regressors`. Every batch of a simulation asks for it again."""
        if (lags, first) in self._bases:
            return self._bases[lags, first]
        basis = orthonormal(self.regressors(lags, first))
        if basis.size * (lags + 1) <= BATCH_CELLS // 4:
            self._bases[lags, first] = basis
        return basis

    def df_resid(self, lags: int) -> int:
        """The residual degrees of freedom with so many lags."""
        rows = self.columns.shape[1] - lags - 1 - len(self.dummied(lags, lags + 1))
        width = len(self.columns)
        if len(self.moving) and rows > 0:
            width = len(self.basis(lags, lags + 1))
        return rows - width - lags - 1


class Moments(NamedTuple):
    """Cross-products with the controls partialled out, and what is needed to judge them.

    ``products`` has shape (..., k + 2, k + 2), and ``scale`` (..., k + 2).
    """

    products: Array
    scale: Array  # the sums of squares before partialling
    rows: Any  # observations that count
    controls: Any  # degrees of freedom that the controls take


class DickeyFuller(NamedTuple):
    """Estimates for a batch; NaN marks a regression that is singular or fits exactly."""

    tau: Array  # the t ratio of gamma
    gamma: Array  # the coefficient of the lagged level
    variance: Array  # of the shocks, RSS / N
    lag_sum: Array  # of the coefficients of the lagged differences
    lags: Array

    @property
    def spectral(self) -> Array:
        """σ² / (1 - Σ b(j))², the long-run variance of the differences (Ng and Perron 2001)."""
        return self.variance / (1 - self.lag_sum) ** 2


def lagged(x: Array, lags: int, first: int) -> Array:
    """A view whose row j is ``x`` lagged j times, for j = 0..``lags``, from position ``first``.

    (..., T) gives (..., lags + 1, T - first).
    """
    assert 0 <= lags <= first <= x.shape[-1]
    *outer, step = x.strides
    shape = (*x.shape[:-1], lags + 1, x.shape[-1] - first)
    return as_strided(x[..., first:], shape, (*outer, -step, step), writeable=False)


def regression_rows(e: Array, lags: int, first: int) -> Array:
    """The variables in the order of the moments: (..., T) gives (..., lags + 2, T - first)."""
    changes = lagged(np.diff(e), lags, first - 1)
    return np.concatenate(
        [e[..., None, first - 1 : -1], changes[..., 1:, :], changes[..., :1, :]], axis=-2
    )


def shifted_products(top: Array, head: Array, tail: Array) -> Array:
    """Cross-products of a series' lags, (..., m, m), from their first row ``top``, (..., m).

    Moving both lags back by one gains a product of ``head`` (the values before the window, latest
    first) and loses one of ``tail`` (the window's last values, latest first). Both have shape
    (..., m - 1).
    """
    size = top.shape[-1]
    products = np.empty((*top.shape, size))
    products[..., 0, :] = products[..., :, 0] = top
    ends = np.concatenate([head[..., None], tail[..., None]], axis=-1)
    edges = ends @ np.concatenate([head[..., None, :], -tail[..., None, :]], axis=-2)
    for i in range(1, size):
        np.add(products[..., i - 1, :-1], edges[..., i - 1, :], out=products[..., i, 1:])
    return products


def moments(e: Array, controls: Controls, lags: int) -> Moments:
    """The moments of ``e``, (series, T), in time T × lags and without a matrix of lags.

    With Z the variables and Q a basis of the controls and dummies, they are ZZ' - (ZQ')(ZQ')'.
    """
    first = lags + 1
    change = np.diff(e)
    level = e[:, lags:-1]
    changes = lagged(change, lags, lags)
    top = dot(changes, changes[:, :1])
    head = change[:, :lags][:, ::-1]
    tail = change[:, ::-1][:, :lags]
    order = np.arange(1, first + 1) % first
    shifted = shifted_products(top, head, tail)
    products = np.empty((len(e), lags + 2, lags + 2))
    products[:, 1:-1, 1:-1] = shifted[:, 1:, 1:]
    products[:, -1, 1:] = products[:, 1:, -1] = top[:, order]
    products[:, 0, 1:] = products[:, 1:, 0] = dot(changes, level[:, None])[:, order]
    products[:, 0, 0] = dot(level, level)
    scale = np.einsum("nii->ni", products).copy()

    dummied = controls.dummied(lags, first) - first
    basis = controls.basis(lags, first)
    if len(basis) or len(dummied):
        removed = np.empty((len(e), lags + 2, len(basis) + len(dummied)))
        removed[:, 0, : len(basis)] = level @ basis.T
        removed[:, 1:, : len(basis)] = (changes.swapaxes(0, 1) @ basis.T)[order].swapaxes(0, 1)
        if len(dummied):
            removed[:, 0, len(basis) :] = level[:, dummied]
            removed[:, 1:, len(basis) :] = changes[:, order[:, None], dummied]
        products -= gram(removed)
    return Moments(products, scale, level.shape[1] - len(dummied), len(basis))


def nested_sums(sums: Moments) -> tuple[Array, Array, Array]:
    """Factor the moments, for the regressions on the first 1, 2, ..., m regressors.

    Returns the regressors' Cholesky factor, (..., m, m); the response's coordinates on the
    orthonormalised regressors, (..., m); and the RSS after each regressor in turn, (..., m).
    """
    lower = cholesky(sums.products, sums.scale)
    last = lower[..., -1, :]
    if np.isfinite(last).all():
        return lower[..., :-1, :-1], last[..., :-1], tail_sums(last**2)[..., 1:]
    # A long regression may be singular where the shorter ones are sound.
    rss = sums.products[..., -1, -1:] - np.cumsum(last[..., :-1] ** 2, axis=-1)
    return lower[..., :-1, :-1], last[..., :-1], unless_rounding(rss, sums.scale[..., -1:])


def choose_order(
    lags: Lags, rss: Array, last_t: Array, rows: Any, bias: Array | float = 0
) -> Array:
    """Apply a lag rule to regressions with 0, 1, ... lags on N common ``rows``.

    ``rss``, ``last_t`` (the t ratio of the last lag) and ``bias`` have the orders on their last
    axis. "t-stat" takes the longest significant lag. The others minimise log RSS + C k / N, with
    C = 2 for AIC and log N for BIC. Their modified forms add to k the ``bias``, γ² Σ e(t-1)² / σ²
    (Ng and Perron 2001).
    """
    orders = np.arange(rss.shape[-1])
    if lags.rule is None:
        return np.full(rss.shape[:-1], lags.min_lags)
    if lags.rule == "t-stat":
        significant = np.where(np.abs(last_t) >= T_STAT_CUTOFF, orders, 0)
        return np.maximum(significant.max(axis=-1), lags.min_lags)
    penalty = 2 if lags.rule.endswith("aic") else np.log(rows)
    criterion = np.log(rss) + penalty * (orders + (bias if lags.rule[0] == "m" else 0)) / rows
    return np.fmin(criterion[..., lags.min_lags :], np.inf).argmin(axis=-1) + lags.min_lags


def every_order(sums: Moments, lags: Lags) -> DickeyFuller:
    """Estimates for 0..k lags, each of shape (..., k + 1), and in ``lags`` the rule's choice.

    With C the regressors' factor and z the response's coordinates, a linear form f'b of the
    coefficients is (C⁻¹f)'z, with variance σ² |C⁻¹f|². A shorter regression takes the first terms
    of those sums.
    """
    lower, response, rss = nested_sums(sums)
    size = response.shape[-1]
    # Two linear forms of the coefficients: gamma, and the sum over the lagged differences.
    forms = np.column_stack([np.arange(size) == 0, np.arange(size) > 0]).astype(float)
    solved = forward_solve(lower, forms)
    gamma = np.cumsum(solved[..., 0] * response, axis=-1)
    lag_sum = np.cumsum(solved[..., 1] * response, axis=-1)
    rows = np.asarray(sums.rows)[..., None]
    df_resid = rows - np.asarray(sums.controls)[..., None] - np.arange(1, size + 1)
    with np.errstate(all="ignore"):
        variance = rss / np.where(df_resid > 0, df_resid, np.nan)
        tau = gamma / np.sqrt(variance * np.cumsum(solved[..., 0] ** 2, axis=-1))
        bias = gamma**2 * sums.products[..., 0, :1] * rows / rss  # Ng and Perron (2001)
        chosen = choose_order(lags, rss, response / np.sqrt(variance), rows, bias)
        return DickeyFuller(tau, gamma, rss / rows, lag_sum, chosen)


def best_order(sums: Moments, lags: Lags) -> Array:
    """The rule's choice alone, for which the plain criteria need no coefficients."""
    if lags.rule not in ("aic", "bic"):
        return every_order(sums, lags).lags
    rss = nested_sums(sums)[2]
    with np.errstate(all="ignore"):
        return choose_order(lags, rss, rss, np.asarray(sums.rows)[..., None])


def estimate(
    moments_at: Callable[[int, Any], Moments], lags: Lags, chosen: Array | None = None
) -> DickeyFuller:
    """Choose the lags, unless they are ``chosen``, and estimate.

    ``moments_at(k, which)`` gives the moments with k lags for the items that ``which`` selects.
    """
    if lags.common or lags.min_lags == lags.max_lags:
        table = every_order(moments_at(lags.max_lags, ...), lags)
        chosen = table.lags if chosen is None else chosen
        picked = [np.take_along_axis(v, chosen[..., None], -1)[..., 0] for v in table[:-1]]
        return DickeyFuller._make([*picked, chosen])
    if chosen is None:
        chosen = best_order(moments_at(lags.max_lags, ...), lags)
    values = np.empty((4, *chosen.shape))
    for k in set(chosen.ravel().tolist()):
        which = chosen == k
        table = every_order(moments_at(k, which), Lags.fixed(k))
        values[:, which] = [v[..., -1] for v in table[:-1]]
    return DickeyFuller._make([*values, chosen])


def dickey_fuller(
    e: Array, controls: Controls, lags: Lags, chosen: Array | None = None
) -> DickeyFuller:
    """Fit the regression to each series of ``e``, (series, T), with any ``chosen`` lags."""
    if chosen is None and not lags.common:
        chosen = select_lags(e, controls, lags)
    return estimate(lambda k, which: moments(e[which], controls, k), lags, chosen)


def select_lags(e: Array, controls: Controls, lags: Lags) -> Array:
    """The number of lags for each series of ``e``, (series, T), without the final fit."""
    if lags.min_lags == lags.max_lags or lags.rule is None:
        return np.full(len(e), lags.min_lags)
    parts = batches(len(e), 2 * (e.shape[-1] + (lags.max_lags + 2) ** 2))
    return np.concatenate(
        [best_order(moments(e[part], controls, lags.max_lags), lags) for part in parts]
    )
