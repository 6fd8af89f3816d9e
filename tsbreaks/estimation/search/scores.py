"""The score of a formula, and of every formula that has one more term, in time linear in T.

    y = Xβ + Zγ + u,    var(u) = σ²Σ.

X holds the columns that stay, and Z those of the chosen terms. Let P be Σ⁻¹ with X projected out,
and n the rows less the stated columns. With flat priors for β and log σ, and for now for γ/σ,
the likelihood of Z under one noise is, up to a constant,

    |Σ|^-½ |X'Σ⁻¹X|^-½ |Z'PZ|^-½ RSS^(-n/2),

which is Patterson and Thompson's (1971) restricted likelihood. The score is the log of its average
over the noises, each times the prior of γ at its estimate, less the terms' prices (see `terms`).

One more column z, with a = z'P(y - Zγ) and b its own square given Z, multiplies the likelihood by
b^-½ (1 - a² / (b RSS))^(-n/2). A scan leaves the priors of the other coefficients as they were, so
it only proposes: a move is made if the exact score rises.

A pulse, a step and a ramp are running sums of each other. So are their products with any series,
which gives a and b at every date at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsbreaks.estimation.search.scouts import Filters
from tsbreaks.estimation.search.terms import State, Terms
from tsbreaks.numerics.linalg import Array

_CACHED_CELLS = 5_000_000
# A column with less than this share of its square left is in the span of the others.
_COLLINEAR = 1e-10
# Sums of squares are differences of products, so what is below this share of them is rounding.
_ROUNDING = 1e-12
# A term's other dates are tried only under the noises within this of the best in log weight.
_RELEVANT = 5.0


def log_sum(logs: Array) -> Array:
    """log Σ exp over the first axis. scipy's checks take longer than these sums."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


class Products:
    """z'Pz for the N columns that a search may add, under n noises. They do not depend on y.

    Attributes
    ----------
    squares
        Each column's product with itself, shape (n, N).
    log_weights
        The part of each noise's log weight that does not depend on y or Z, shape (n,).
    """

    def __init__(self, terms: Terms, filters: Filters) -> None:
        self.terms, self.filters = terms, filters
        # The start is two more regressors, and their prior two more observations.
        rows = np.concatenate([filters.start(), filters.whiten(terms.kept)])
        prior = np.broadcast_to(np.eye(len(rows), 2)[:, None], (*rows.shape[:2], 2))
        basis, triangle = np.linalg.qr(np.concatenate([rows, prior], axis=-1).transpose(1, 2, 0))
        self._basis = np.ascontiguousarray(basis[:, :-2].transpose(0, 2, 1))
        sizes = np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2))).sum(axis=1)
        self.log_weights = filters.noises.log_prior - filters.log_det - sizes
        self.squares = self._whitened_squares()
        self.least = _COLLINEAR * self.squares
        for row in self._basis.transpose(1, 0, 2):
            self.squares -= self._with_columns(row) ** 2
        self._columns: dict[int, Array] = {}

    def _whitened_squares(self) -> Array:
        """z'W'Wz. The weights are constant in spells, so it is a sum of running sums."""
        filters, nobs = self.filters, self.filters.nobs
        sums = (filters.unweighted(self.terms.shapes) ** 2).cumsum(axis=-1)
        falls = -np.diff(filters.weights**2, append=0)
        dated = np.zeros_like(sums)
        for last in np.flatnonzero(falls.any(axis=0)):
            dated[..., : last + 1] += falls[:, last, None] * sums[..., last::-1]
        offered = (filters.whiten(self.terms.offered) ** 2).sum(axis=-1)
        return np.hstack([dated.transpose(1, 0, 2).reshape(-1, len(sums) * nobs), offered.T])

    def _with_columns(self, e: Array) -> Array:
        """z'W'e for every column z: shape (n, T) gives (n, N)."""
        pulses = self.filters.transposed(e)
        steps = pulses[:, ::-1].cumsum(axis=1)
        ramps = steps.cumsum(axis=1)
        return np.hstack([pulses, steps[:, ::-1], ramps[:, ::-1], pulses @ self.terms.offered.T])

    def of(self, series: Array) -> tuple[Array, Array]:
        """z'Px for every column z, shape (n, N), and x'Px, shape (n,)."""
        whitened = self.filters.whiten(series)
        coordinates = self._basis @ whitened[..., None]
        e = whitened - (coordinates.transpose(0, 2, 1) @ self._basis)[:, 0]
        return self._with_columns(e), (whitened * e).sum(axis=1)

    def forget(self) -> None:
        self._columns.clear()

    def column(self, position: int) -> Array:
        """One column's products with all, shape (n, N). Those last used are kept."""
        found = self._columns.pop(position, None)
        if found is None:
            found = self.of(self.terms.values(position))[0]
            if len(self._columns) > max(_CACHED_CELLS // found.size, self.terms.most + 2):
                del self._columns[next(iter(self._columns))]
        self._columns[position] = found
        return found


class _Fit(NamedTuple):
    """Under each noise: (Z'PZ)⁻¹, γ, the RSS, and the log weight before prices."""

    inverse: Array
    coefficients: Array
    rss: Array
    logs: Array
    sizes: Array


class Scores:
    """Those of one series. ``seen`` keeps every formula that was scored."""

    def __init__(self, products: Products, y: Array) -> None:
        self.products, self.terms = products, products.terms
        self.cross, self.total = products.of(y)
        self.floor = _ROUNDING * self.total
        self.stationary = not products.filters.noises.integrated.any()
        self.seen: dict[State, float] = {}
        self._fits: dict[State, _Fit | None] = {}

    def fit(self, state: State) -> _Fit | None:
        """None if the terms are collinear."""
        if state not in self._fits:
            self._fits[state] = self._fit(state)
        return self._fits[state]

    def _fit(self, state: State) -> _Fit | None:
        products, used = self.products, np.array(self.terms.columns(state), dtype=int)
        gram = np.empty((len(self.total), len(used), len(used)))
        for i, position in enumerate(used.tolist()):
            gram[:, i] = products.column(position).take(used, axis=1)
        try:
            pivots = np.diagonal(np.linalg.cholesky(gram), axis1=1, axis2=2)
        except np.linalg.LinAlgError:
            return None
        if (pivots**2 < products.least[:, used]).any():
            return None
        inverse, cross = np.linalg.inv(gram), self.cross[:, used]
        coefficients = (inverse @ cross[..., None])[..., 0]
        rss = np.maximum(self.total - (coefficients * cross).sum(axis=1), self.floor)
        logs = products.log_weights - np.log(pivots).sum(axis=1) - self.terms.df / 2 * np.log(rss)
        squares = coefficients**2 * (self.terms.df / rss[:, None])
        sizes = np.log(self.terms.small[used] + squares) / 2
        return _Fit(inverse, coefficients, rss, logs - sizes.sum(axis=1), sizes)

    def __call__(self, state: State) -> float:
        if state not in self.seen:
            fit = self.fit(state)
            price = self.terms.price(state, self.stationary)
            self.seen[state] = -np.inf if fit is None else float(log_sum(fit.logs)) - price
        return self.seen[state]

    def _given(self, state: State, noises: Array | slice) -> tuple[Array, Array, Array]:
        """a and b of every column, each (n, N), and its regression on Z, (n, k, N)."""
        fit, products = self.fit(state), self.products
        assert fit is not None
        a, b, used = self.cross[noises], products.squares[noises], self.terms.columns(state)
        crosses = np.empty((len(a), len(used), a.shape[1]))
        for i, position in enumerate(used):
            crosses[:, i] = products.column(position)[noises]
        slopes = fit.inverse[noises] @ crosses
        a = a - (fit.coefficients[noises, None] @ crosses)[:, 0]
        return a, b - np.einsum("nkc,nkc->nc", slopes, crosses), slopes

    def _with_each(
        self, a: Array, b: Array, rss: Array, logs: Array, noises: Array | slice
    ) -> Array:
        """The log of the averaged likelihood with each column added, shape (N,)."""
        least = self.products.least[noises]
        collinear = (b <= least).any(axis=0)
        b = np.maximum(b, least)
        share, df = a * a / (b * rss[:, None]), self.terms.df
        left = np.maximum(1 - share, (self.floor[noises] / rss)[:, None])
        size = np.log(self.terms.small * b + df * share / left)
        logs = logs[:, None] - (size + df * np.log(left)) / 2
        return np.where(collinear, -np.inf, log_sum(logs))

    def additions(self, state: State) -> Array:
        """About the score with each dated term added, by its number."""
        fit = self.fit(state)
        assert fit is not None
        a, b, _ = self._given(state, slice(None))
        found = self._with_each(a, b, fit.rss, fit.logs, slice(None))
        return found[: self.terms.dated] - self.terms.prices_beside(state, self.stationary)

    def replacements(self, state: State, terms: Sequence[int]) -> list[Array]:
        """For each of these dated terms of ``state``, the same with that one taken out first."""
        fit, used = self.fit(state), self.terms.columns(state)
        assert fit is not None
        noises = np.flatnonzero(fit.logs > fit.logs.max() - _RELEVANT)
        a, b, slopes = self._given(state, noises)
        found = []
        for term in terms:
            i = used.index(term)
            variance, effect = fit.inverse[noises, i, i], fit.coefficients[noises, i]
            rss = fit.rss[noises] + effect**2 / variance
            logs = fit.logs[noises] + fit.sizes[noises, i] - np.log(variance) / 2
            logs -= self.terms.df / 2 * np.log(rss / fit.rss[noises])
            own = slopes[:, i] / variance[:, None]
            each = self._with_each(
                a + own * effect[:, None], b + own * slopes[:, i], rss, logs, noises
            )
            rest = tuple(other for other in state if other != term)
            found.append(each[: self.terms.dated] - self.terms.prices_beside(rest, self.stationary))
        return found
