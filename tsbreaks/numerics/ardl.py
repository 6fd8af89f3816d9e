"""The autoregressive distributed-lag model in its error-correction form, and the bounds statistics.

With p lags of y and lags 0..q of each of k regressors (Pesaran, Shin and Smith 2001),

    Δy(t) = terms + π y(t-1) + δ'x + (p - 1 lags of Δy) + (lags 0..q - 1 of each Δx) + u(t).

There is no relation in levels if π = 0 and δ = 0. Otherwise the long-run slopes are -δ/π. The
regression has N = T - max(p, q) rows.

``y`` has shape (series, T). ``x`` has shape (series, k, T), or 1 for the series.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import (
    SINGULAR,
    Array,
    batches,
    cholesky,
    extend,
    gram,
    inverse,
    residualize,
    running_sums,
    stack,
)
from tsbreaks.numerics.unit_root import wald_f

# The kinds of terms that start at a date.
EVENTS = ("level", "slope", "outlier")


class ArdlOrders(NamedTuple):
    """p and each q. With a ``rule``, the most that it may choose."""

    orders: tuple[int, ...]
    rule: str | None = None

    @property
    def combinations(self) -> int:
        """How many sets of orders are compared."""
        return math.prod(self.sizes) if self.rule else 1

    @property
    def sizes(self) -> list[int]:
        """How many regressors each series gives at these orders."""
        return [self.orders[0], *(q + 1 for q in self.orders[1:])]


def partial_sums(x: Array, sign: int) -> Array:
    """The running sum of the changes that have this ``sign``, from zero; time is the last axis.

    x(t) - x(1) is the sum of the two (Shin, Yu and Greenwood-Nimmo 2014).
    """
    return running_sums(sign * np.maximum(sign * np.diff(x), 0))


def ardl_rows(y: Array, x: Array, orders: ArdlOrders) -> Array:
    """For y and then each x, its level and its changes; and last Δy(t): shape (series, rows, N).

    The level of x is x(t), which with its changes spans the same as x(t - 1) does.
    """
    reach = max(orders.orders)
    own, others = (lagged(np.diff(v), reach - 1, reach - 1) for v in (y, x))
    blocks = [y[:, None, reach - 1 : -1], own[:, 1 : orders.orders[0]]]
    for j, q in enumerate(orders.orders[1:]):
        blocks += [x[:, j : j + 1, reach:], others[:, j, :q]]
    return stack(*blocks, own[:, :1])


def equation_terms(terms: Deterministics, reach: int) -> Deterministics:
    """The terms on the rows that ``reach`` lags leave, and each event's change at each lag.

    If y jumps at a break, so do Δy and its lags. Without those changes, π would take the jump.

    They are our own addition to the model.
    """
    events = np.diff(terms.only(*EVENTS).columns)
    changes = lagged(events, reach - 1, reach - 1).reshape(-1, terms.nobs - reach)
    return Deterministics(terms.columns[:, reach:], terms.kinds).plus(changes, "change")


def choose_orders(y: Array, x: Array, terms: Deterministics, most: ArdlOrders) -> Array:
    """Each series' orders, shape (series, 1 + k), by comparing all on common rows.

    The choice minimises log RSS + C m / N, for m regressors, with C = 2 (AIC) or log N (BIC).
    """
    if most.rule is None:
        return np.tile(most.orders, (len(y), 1))
    rows = ardl_rows(y, x, most)
    sizes = most.sizes
    nobs = rows.shape[-1]
    moments = gram(residualize(rows, equation_terms(terms, max(most.orders)).basis))
    counts = np.indices(sizes).reshape(len(sizes), -1)
    penalty = (2 if most.rule == "aic" else np.log(nobs)) * counts.sum(axis=0) / nobs
    best = []
    for part in batches(len(y), 8 * most.combinations):
        criterion = np.log(_every_rss(moments[part], sizes)) + penalty
        best.append(np.fmin(criterion, np.inf).argmin(axis=1))
    chosen = counts.T[np.concatenate(best)]
    chosen[:, 0] += 1
    return chosen


def _every_rss(moments: Array, sizes: list[int]) -> Array:
    """The last row's RSS on the first 1, 2, ... rows of each block, for every combination.

    Combinations that start alike share their eliminations, so each costs a few operations.

    ``moments``, (series, rows, rows), gives (series, combinations), with NaN where one is singular.
    """
    floors = SINGULAR * np.einsum("nii->in", moments)
    matrix = np.moveaxis(moments, 0, -1)[:, :, None]  # (rows, rows, combinations, series)
    for size in sizes:
        branches = []
        for left in reversed(range(size)):
            pivot = np.where(matrix[0, 0] > floors[-len(matrix)], matrix[0, 0], np.nan)
            matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / pivot)
            branches.append(matrix[left:, left:])
        matrix = np.stack(branches, axis=3)
        matrix = matrix.reshape(*matrix.shape[:2], -1, len(moments))
    return np.where(matrix[0, 0] > floors[-1], matrix[0, 0], np.nan).T


def bounds_statistics(
    y: Array, x: Array, terms: Deterministics, tested: tuple[str, ...], most: ArdlOrders
) -> tuple[dict[str, Array], Array]:
    """The statistics, each of shape (series,), and the orders, (series, 1 + k).

    "f" is for π, δ and the ``tested`` kinds of terms all being zero, and "t" for π alone
    (Pesaran, Shin and Smith 2001). "x" is the F statistic for δ alone. All take the variance as the
    RSS over its degrees of freedom, on the rows that the series' own orders leave.
    """
    if terms.has("intercept"):
        y = y - y.mean(axis=-1, keepdims=True)
        x = x - x.mean(axis=-1, keepdims=True)
    chosen = choose_orders(y, x, terms, most)
    count = x.shape[1]
    values = {name: np.empty(len(y)) for name in ("f", "t", "x")}
    for reach in set(chosen.max(axis=1).tolist()):
        which = chosen.max(axis=1) == reach
        widest = ArdlOrders(tuple(chosen[which].max(axis=0).tolist()))
        equation = equation_terms(terms, reach)
        free = equation.without(*tested).basis
        restricted = extend(free, equation.only(*tested).columns)
        rows = residualize(ardl_rows(y[which], x if len(x) == 1 else x[which], widest), free)
        # Lags beyond a series' own orders become unit vectors apart from everything else.
        places = np.concatenate([np.arange(size) for size in widest.sizes])
        limits = np.repeat(chosen[which] + (np.arange(count + 1) > 0), widest.sizes, axis=1)
        lags = np.flatnonzero(places)
        levels = np.flatnonzero(places == 0)
        rows = stack(rows[:, lags], restricted, rows[:, levels], rows[:, -1:])
        used = np.ones(rows.shape[:2], dtype=bool)
        used[:, : len(lags)] = (places < limits)[:, lags]
        moments = np.where(used[:, :, None] & used[:, None], gram(rows), np.eye(rows.shape[-2]))
        # Past the lags, the factor's last row holds what each tested column explains, and √RSS.
        lower = cholesky(moments)[:, len(lags) :, len(lags) :]
        variance = lower[:, -1, -1] ** 2 / (rows.shape[-1] - len(free) - used.sum(axis=1) + 1)
        values["f"][which] = (lower[:, -1, :-1] ** 2).mean(axis=1) / variance

        products = gram(lower[:, len(restricted) :, len(restricted) :])
        unscaled = inverse(products[:, :-1, :-1])
        slopes = (unscaled @ products[:, :-1, -1:])[..., 0]
        covariance = unscaled * variance[:, None, None]
        values["t"][which] = slopes[:, 0] / np.sqrt(covariance[:, 0, 0])
        values["x"][which] = wald_f(slopes, covariance, list(range(1, count + 1)))
    return values, chosen
