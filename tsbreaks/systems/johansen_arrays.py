"""Johansen's (1991, 1995) reduced-rank regression.

With n series and a VAR of order k, on the N = T - k rows that it leaves,

    Δy(t) = α β' (y(t-1), restricted terms) + Γ(1) Δy(t-1) + ... + Φ (free terms) + ε(t).

α and β have r columns, one for each cointegrating relation. Take the lagged changes and the free
terms out of Δy(t) (0) and of the levels with the restricted terms (1), and let S₀₀, S₀₁ and S₁₁ be
the moments of what is left. The eigenvalues λ, largest first, solve

    |λ S₁₁ - S₁₀ S₀₀⁻¹ S₀₁| = 0,

and β is the first r eigenvectors. The moments are never formed. Their triangular factor, by QR, is

    | A  0 |    with  N S₁₁ = AA',  N S₀₁ = BA',  N S₀₀ = BB' + CC',
    | B  C |

and C⁻¹B has the singular values √(λ / (1 - λ)). With V its first r right singular vectors,
β = A'⁻¹V and α = BV. The code calls A, B and C ``levels``, ``cross`` and ``changes``.

A batch ``y`` has shape (systems, n, T). The levels and the restricted terms are q rows in all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.autoregression import largest_roots
from tsbreaks.numerics.dickey_fuller import lagged
from tsbreaks.numerics.linalg import (
    COLLINEAR,
    Array,
    dot,
    forward_solve,
    gram,
    inverse,
    least_squares,
    orthonormal,
    quadratic_form,
    residualize,
    stack,
    tail_sums,
    triangle,
)


class Coefficients(NamedTuple):
    """Estimates. Shapes: β (q, r), α (n, r), Γ (k - 1, n, n), Φ (n, free terms), residuals (n, N).

    For a batch, each has the systems on a further, first axis.
    """

    beta: Array
    alpha: Array
    gamma: Array
    phi: Array
    residuals: Array

    @property
    def omega(self) -> Array:
        return gram(self.residuals) / self.residuals.shape[-1]

    @property
    def df_resid(self) -> int:
        """That of each equation, given β."""
        count, nobs = self.residuals.shape[-2:]
        return nobs - self.alpha.shape[-1] - self.phi.shape[-1] - count * self.gamma.shape[-3]

    @property
    def in_levels(self) -> Array:
        """The VAR's matrices A(1), ..., A(k), side by side: shape (n, n k).

        A(j) = Γ(j) - Γ(j-1), with Γ(k) = 0, and Γ(0) = -I - αβ' on the levels' rows of β.
        """
        count = self.alpha.shape[-2]
        first = -np.eye(count) - self.alpha @ _t(self.beta[..., :count, :])
        matrices = np.diff(self.gamma, axis=-3, prepend=first[..., None, :, :], append=0)
        return np.swapaxes(matrices, -3, -2).reshape(*first.shape[:-1], -1)

    @property
    def largest_root(self) -> Array:
        return largest_roots(self.in_levels)

    def terms(self, restricted: Array, free: Array) -> Array:
        """What the deterministic terms, each (terms, N), add in each period: shape (n, N)."""
        count = self.alpha.shape[-2]
        return self.alpha @ _t(self.beta[..., count:, :]) @ restricted + self.phi @ free


@dataclass(frozen=True, eq=False)
class Var:
    """A VAR's order, and its deterministic terms on the rows that it uses, each (terms, N)."""

    order: int
    restricted: Array
    free: Array

    @cached_property
    def _basis(self) -> Array:
        return orthonormal(self.free)

    @property
    def nobs(self) -> int:
        return self.free.shape[-1]

    def variables(self, y: Array) -> tuple[Array, Array, Array]:
        """The lagged changes, lag by lag; the levels with the restricted terms; the changes.

        Their shapes are (..., n (k - 1), N), (..., q, N) and (..., n, N).
        """
        changes = np.swapaxes(lagged(np.diff(y), self.order - 1, self.order - 1), -2, -3)
        lags = changes[..., 1:, :, :].reshape(*y.shape[:-2], -1, self.nobs)
        return lags, stack(y[..., self.order - 1 : -1], self.restricted), changes[..., 0, :, :]

    def factor(self, y: Array) -> Array:
        """The Cholesky factor of the moments of levels and changes, given lags and free terms.

        Its shape is (systems, q + n, q + n). It is NaN where the variables are collinear.
        """
        lags, levels, changes = self.variables(y)
        lower = _lower(stack(lags, levels, changes), self._basis)
        return lower[..., lags.shape[-2] :, lags.shape[-2] :]

    def evidence(self, y: Array) -> Array:
        """-N log(1 - λ) for each eigenvalue λ, largest first: shape (systems, n)."""
        return self.nobs * log_ratios(self.factor(y), y.shape[-2])

    def fit(self, y: Array, rank: int, restriction: Restriction | None = None) -> Coefficients:
        """Estimate a system, (n, T), or a batch. β is as yet in no particular normalisation.

        Given α and β, Γ and Φ are those of least squares.
        """
        count = y.shape[-2]
        lags, levels, response = self.variables(y)
        size = lags.shape[-2]
        whole = _lower(stack(lags, levels, response), self._basis)
        lower = whole[..., size:, size:]
        space, exogenous = restriction or Restriction(np.eye(levels.shape[-2]), ())
        if restriction:
            lower = restriction.applied(lower)
        own, cross, changes = _blocks(lower, count - len(exogenous))
        directions = _t(np.linalg.svd(np.linalg.solve(changes, cross))[2][..., :rank, :])
        beta = space @ np.linalg.solve(_t(own), directions)
        alpha = np.zeros((*y.shape[:-1], rank))
        alpha[..., np.delete(np.arange(count), list(exogenous)), :] = cross @ directions

        pi = alpha @ _t(beta)
        on_lags = whole[..., -count:, :size] - pi @ whole[..., size:-count, :size]
        gamma = _t(np.linalg.solve(_t(whole[..., :size, :size]), _t(on_lags)))
        return self.given(y, beta, alpha, gamma)

    def given(self, y: Array, beta: Array, alpha: Array, gamma: Array) -> Coefficients:
        """These coefficients, with Φ by least squares. Here the Γs stand side by side."""
        count = alpha.shape[-2]
        lags, levels, changes = self.variables(y)
        rest = changes - alpha @ _t(beta) @ levels - gamma @ lags
        gamma = np.swapaxes(gamma.reshape(*gamma.shape[:-1], self.order - 1, count), -3, -2)
        phi = rest[..., :0]
        if len(self.free):
            free = least_squares(self.free, self.free[0])
            phi = gram(rest, free.basis) @ free.root.T
        return Coefficients(beta, alpha, gamma, phi, residualize(rest, self._basis))

    def fit_without(self, y: Array, causes: list[int], effects: list[int]) -> Coefficients:
        """One system at full rank, without the ``causes``' past in the ``effects``' equations.

        All the terms must be free. A false restriction can leave the system explosive, so its roots
        are then scaled down until the largest is one.
        """
        count = len(y)
        past = np.swapaxes(lagged(y, self.order, self.order), 0, 1)
        matrices = np.zeros((count, self.order, count))
        for i in range(count):
            used = ~np.isin(np.arange(count), causes if i in effects else [])
            rows = np.vstack([self.free, *past[1:, used]])
            coefficients = least_squares(rows, past[0, i]).coefficients[len(self.free) :]
            matrices[i][:, used] = coefficients.reshape(self.order, -1)
        largest = max(float(largest_roots(matrices.reshape(count, -1))), 1)
        matrices /= largest ** np.arange(1, self.order + 1)[:, None]
        later = np.cumsum(matrices[:, ::-1], axis=1)[:, ::-1]  # A(j) + ... + A(k)
        pi, gamma = later[:, 0] - np.eye(count), -later[:, 1:].reshape(count, -1)
        return self.given(y, np.eye(count), pi, gamma)

    def _tested(self, y: Array, causes: list[int], effects: list[int], lags: int) -> Array:
        """The regressors in levels, with the causes' first ``lags`` last; then the effects."""
        past = lagged(y, self.order, self.order)
        chosen = np.zeros(past.shape[1:3], dtype=bool)
        chosen[causes, 1 : lags + 1] = True
        others = ~chosen
        others[:, 0] = False
        return stack(self.restricted, past[:, others], past[:, chosen], past[:, effects, 0])

    def exclusion(self, y: Array, causes: list[int], effects: list[int], lags: int) -> Array:
        """Wald's statistic for those lags: shape (systems,).

        It is tr(Ω⁻¹ D), where D is what they take off the effects' residual moments.
        """
        rows, count = self._tested(y, causes, effects, lags), len(causes) * lags
        lower = _lower(rows, self._basis)[:, -len(effects) :, -len(effects) - count :]
        explained, left = np.split(lower, [count], axis=-1)
        df_resid = self.nobs - len(self._basis) - rows.shape[-2] + len(effects)
        return df_resid * (forward_solve(left, explained) ** 2).sum(axis=(1, 2))

    def robust_exclusion(self, y: Array, causes: list[int], effects: list[int], lags: int) -> Array:
        """The score statistic for the same, with White's (1980) covariance of the scores."""
        rows = residualize(self._tested(y, causes, effects, lags), self._basis)
        others, last = np.split(rows, [-len(causes) * lags - len(effects)], axis=1)
        last = residualize(last, _t(np.linalg.qr(_t(others))[0]))
        tested, errors = (orthonormal(part) for part in np.split(last, [-len(effects)], axis=1))
        scores = (tested[:, :, None] * errors[:, None]).reshape(len(y), -1, self.nobs)
        return quadratic_form(scores.sum(axis=-1), gram(scores))


class Restriction(NamedTuple):
    """β lies in the span of ``space``'s columns, and α is zero for the ``exogenous`` series.

    That is β = Hφ, where H, the ``space``, has q rows (Johansen and Juselius 1990). Zero rows of α
    make those series weakly exogenous, so the others are modelled given their changes.
    """

    space: Array
    exogenous: Sequence[int]

    def applied(self, lower: Array) -> Array:
        """A `Var.factor` for the restricted levels, given the exogenous series' changes."""
        levels, changes = np.split(lower, [len(self.space)], axis=-2)
        given = list(self.exogenous)
        rows = changes[..., given, :], self.space.T @ levels, np.delete(changes, given, axis=-2)
        lower = np.swapaxes(triangle(np.swapaxes(stack(*rows), -1, -2)), -1, -2)
        return lower[..., len(given) :, len(given) :]


def _lower(rows: Array, basis: Array) -> Array:
    """The triangular factor of the moments of ``rows``, (..., m, N), net of the ``basis``.

    By QR, since a level far above the noise would cost the moments their digits.
    """
    lower = np.swapaxes(triangle(np.swapaxes(residualize(rows, basis), -1, -2)), -1, -2)
    own = np.abs(np.einsum("...ii->...i", lower))
    sound = (own > COLLINEAR * np.sqrt(dot(rows, rows))).all(axis=-1)
    return np.where(sound[..., None, None], lower, np.nan)


def _blocks(lower: Array, count: int) -> tuple[Array, Array, Array]:
    """A, B and C of a factor whose last ``count`` rows are the changes."""
    return lower[..., :-count, :-count], lower[..., -count:, :-count], lower[..., -count:, -count:]


def log_ratios(lower: Array, count: int) -> Array:
    """-log(1 - λ), for the squared canonical correlations λ of the last rows with the rest.

    ``lower`` is a `Var.factor`. The result has shape (systems, count), largest first.
    """
    sound: Array = np.isfinite(lower.sum(axis=(-1, -2)))
    _, cross, changes = _blocks(
        np.where(sound[:, None, None], lower, np.eye(lower.shape[-1])), count
    )
    # These singular values are √(λ / (1 - λ)).
    values = np.linalg.svd(np.linalg.solve(changes, cross), compute_uv=False)
    return np.where(sound[:, None], np.log1p(values**2), np.nan)


def relations(lower: Array, count: int, rank: int, nobs: int) -> tuple[Array, Array]:
    """β above α, and their asymptotic errors (Johansen 1991): shapes (systems, q + n, r).

    ``lower`` is a `Var.factor`. β has the identity in its first rows, whose errors are zero.

    With Ω the covariance of ε, and S₁₁ cut to β's other rows, those have the variances diag
    (N S₁₁)⁻¹ × diag (α'Ω⁻¹α)⁻¹. α has diag Ω × diag (N β'S₁₁β)⁻¹, with S₁₁ whole.
    """
    levels, cross, changes = _blocks(lower, count)
    directions = _t(np.linalg.svd(np.linalg.solve(changes, cross))[2][:, :rank])
    beta = np.linalg.solve(_t(levels), directions)
    alpha = cross @ directions
    omega = (gram(changes) + gram(cross - alpha @ _t(directions))) / nobs
    top = beta[:, :rank]
    beta = _t(np.linalg.solve(_t(top), _t(beta)))
    alpha = alpha @ _t(top)
    of_rows = np.pad(_inverse_diagonal(levels[:, rank:]), ((0, 0), (rank, 0)))
    of_relations = _diagonal(inverse(_t(alpha) @ inverse(omega) @ alpha))
    of_beta = of_rows[:, :, None] * of_relations[:, None]
    of_alpha = _diagonal(omega)[:, :, None] * _inverse_diagonal(_t(beta) @ levels)[:, None]
    return np.hstack([beta, alpha]), np.sqrt(np.hstack([of_beta, of_alpha]))


def _t(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


def _diagonal(matrices: Array) -> Array:
    return np.einsum("...ii->...i", matrices)


def _inverse_diagonal(root: Array) -> Array:
    """That of the inverse of ``root @ root.T``, without forming it."""
    return (np.linalg.inv(triangle(_t(root))) ** 2).sum(axis=-1)


def rank_statistics(evidence: Array) -> dict[str, Array]:
    """Each statistic for the null hypotheses rank ≤ 0, 1, ..., on the last axis.

    For rank ≤ r, the trace is -N Σ log(1 - λ(i)) over i > r, and the other is its first term.
    """
    return {"trace": tail_sums(evidence), "max-eigenvalue": evidence}


def order_criteria(y: Array, var: Var) -> dict[str, Array]:
    """For the orders 1 to that of ``var``, all on its rows: shape (systems, orders).

    Each is log |Ω| + c m / N for the m coefficients of the VAR at full rank, with c = 2 (AIC), log
    N (BIC) or 2 log log N (Hannan-Quinn).
    """
    lags, levels, changes = var.variables(y)
    count = y.shape[-2]
    nobs = var.nobs
    lower = _lower(stack(levels, lags, changes), var._basis)
    ends = levels.shape[-2] + count * np.arange(var.order)
    omega = np.stack([gram(lower[:, -count:, end:]) for end in ends], axis=1) / nobs
    with np.errstate(invalid="ignore"):
        fit = np.linalg.slogdet(omega)[1]
    penalties = {"aic": 2, "bic": np.log(nobs), "hq": 2 * np.log(np.log(nobs))}
    return {rule: fit + c * count * (ends + len(var.free)) / nobs for rule, c in penalties.items()}


def modified_aic(y: Array, var: Var, rank: int) -> Array:
    """Qu and Perron's (2007), for the same orders and rows: shape (systems, orders).

    It adds to AIC's count of coefficients the trace statistic of "rank ≤ ``rank``". A negative MA
    term inflates that in a short VAR, and so draws the choice to a longer one.
    """
    count = y.shape[-2]
    lags, levels, changes = var.variables(y)
    lower = _lower(stack(lags, levels, changes), var._basis)[:, lags.shape[-2] :]
    factors = (_t(triangle(_t(lower[..., count * k :]))) for k in range(var.order))
    traces = np.stack([log_ratios(f, count)[:, rank:].sum(axis=1) for f in factors], axis=1)
    return order_criteria(y, var)["aic"] + 2 * traces


def portmanteau(residuals: Array, lags: int) -> float:
    """Hosking's (1980) statistic for autocorrelation in a system's residuals, shape (n, N).

    It is N² Σ tr(C(h)' C(0)⁻¹ C(h) C(0)⁻¹) / (N - h) over h = 1..``lags``, where C(h) is their
    autocovariance matrix.
    """
    white = orthonormal(residuals - residuals.mean(axis=1, keepdims=True))
    nobs = residuals.shape[1]
    sizes = (
        (gram(white[:, h:], white[:, :-h]) ** 2).sum() / (nobs - h) for h in range(1, lags + 1)
    )
    return float(nobs**2 * sum(sizes))
