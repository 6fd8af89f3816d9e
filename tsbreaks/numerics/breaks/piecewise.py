"""Dickey-Fuller moments of the residuals at every candidate date, without forming them.

Within regime r the residuals are one linear combination of p columns c, which all candidates share.
So, while t and t - h are both in that regime,

    e(t) = w(r)'c(t),    Σ e(t) e(t-h) = w(r)' (Σ c(t) c(t-h)') w(r),

and the inner sum is a difference of two running sums. Only the terms that straddle a break need the
residuals themselves. A search over one date then takes time T, not T². It is plain algebra.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsbreaks.numerics.breaks.scan import Breaking, Scan
from tsbreaks.numerics.dickey_fuller import Controls, Moments, shifted_products
from tsbreaks.numerics.linalg import (
    Array,
    dot,
    gram,
    inverse,
    orthonormal,
    pick,
    running_sums,
    spans,
    stack,
    tail_sums,
)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """For each series and candidate, each regime's ``weights`` times the ``columns``.

    Shapes: columns (series, p, T); weights (regimes, series, p, candidates);
    cuts (candidates, breaks).
    """

    columns: Array
    weights: Array
    cuts: Array

    @classmethod
    def residuals(cls, scan: Scan, cuts: Array, levels: Breaking | None = None) -> Piecewise:
        """The scan's residuals; or their running sum, whose breaks are then ``levels``.

        The columns are the unbroken residuals, the fixed regressors' basis and, unless that spans
        them, the rows that break.
        """
        coefficients = scan.coefficients(cuts)
        count = len(coefficients)
        regimes = cuts.shape[1] + 1
        backs = scan.base_coefficients(cuts, coefficients)
        columns = stack(scan.variables[:, :1], *scan.bases)
        common = np.concatenate([np.ones((count, 1, len(cuts))), *backs], axis=1)
        breaking = scan.breaking
        if levels is not None:
            # Summing turns the impulse, which comes last, into a step, and the step into a ramp.
            columns = np.cumsum(columns, axis=-1)
            breaking = levels
            coefficients = coefficients[:, :, ::-1]

        rows = breaking.steps
        if breaking.ramp:
            rows = stack(rows, np.array([np.ones(scan.nobs), np.arange(1.0, scan.nobs + 1)]))
            slope = coefficients[:, :, -1:]
            parts = [coefficients[:, :, :-1], -slope * cuts.T[:, None], slope]
            coefficients = np.concatenate(parts, axis=2)
        changes = np.zeros((regimes, count, *coefficients.shape[2:]))
        for r in range(1, regimes):
            changes[r] = changes[r - 1] - coefficients[:, r - 1]
        basis = columns[:, 1:]
        if levels is None and spans(basis, stack(rows, basis[:, :0])):
            weights = np.repeat(common[None], regimes, axis=0)
            weights[1:, :, 1:] += gram(basis, rows) @ changes[1:]
            return cls(columns, weights, cuts)
        return cls(stack(columns, rows), stack(common, changes), cuts)

    @property
    def nobs(self) -> int:
        return self.columns.shape[-1]

    def regimes(self) -> Iterator[tuple[Array, Array, Array]]:
        """Each regime's weights, and where it starts and stops."""
        edges = [np.zeros(1, dtype=int), *self.cuts.T, np.array([self.nobs])]
        return zip(self.weights, edges, edges[1:], strict=False)

    def summed(self) -> Piecewise:
        """The running sums. Each regime's start from where the last one's ended."""
        sums = running_sums(self.columns)
        jumps = -np.diff(self.weights, axis=0)
        carried = [
            (jump * sums[..., cut]).sum(axis=1)
            for jump, cut in zip(jumps, self.cuts.T, strict=True)
        ]
        offsets = np.cumsum([0 * carried[0], *carried], axis=0)[:, :, None]
        columns = stack(sums[..., 1:], np.ones((1, self.nobs)))
        return Piecewise(columns, stack(self.weights, offsets), self.cuts)

    def at(self, anchors: Array | int, offsets: Array) -> Array:
        """The values at each offset from the candidates' anchors: (series, candidates, offsets)."""
        values = np.empty((len(offsets), len(self.columns), len(self.cuts)))
        for row, offset in zip(values, offsets, strict=True):
            positions = np.minimum(np.maximum(np.atleast_1d(anchors + offset), 0), self.nobs - 1)
            regime = (positions[:, None] >= self.cuts).sum(axis=1)
            weights = self.weights[regime.min()]
            for later in range(regime.min() + 1, regime.max() + 1):
                weights = np.where(regime == later, self.weights[later], weights)
            np.einsum("npc,npc->nc", weights, pick(self.columns, positions), out=row)
        return np.moveaxis(values, 0, -1)

    def products(self, most: int, first: int) -> Array:
        """Σ e(t) e(t - h) from position ``first``, h = 0..``most``: (series, candidates, h)."""
        columns = self.columns
        total = np.zeros((most + 1, len(columns), len(self.cuts)))
        for h in range(most + 1):
            sums = running_sums(columns[:, :, None, h:] * columns[:, None, :, : self.nobs - h])
            for weights, start, stop in self.regimes():
                high = np.maximum(stop - h, 0)
                low = np.maximum(start, first - h)
                inside = pick(sums, high) - pick(sums, np.minimum(low, high))
                halfway = np.einsum("nijc,njc->nic", inside, weights)
                total[h] += np.einsum("nic,nic->nc", halfway, weights)
        for _, start, stop in list(self.regimes())[1:]:
            values = self.at(start, np.arange(-most, most))
            later = start[:, None] + np.arange(most)
            after = values[..., most:] * ((later >= first) & (later < stop[:, None]))
            for h in range(1, most + 1):
                total[h] += dot(after[..., :h], values[..., most - h : most])
        return np.moveaxis(total, 0, -1)

    def sums(self, rows: Array, lag: int, since: Array | int) -> Array:
        """Σ row(t) e(t - lag) from ``since``: ``rows``, (m, T), give (series, candidates, m)."""
        sums = running_sums(self.columns[:, :, None, : self.nobs - lag] * rows[:, lag:])
        total = np.zeros((len(sums), len(rows), len(self.cuts)))
        for weights, start, stop in self.regimes():
            high = np.minimum(stop, self.nobs - lag)
            low = np.minimum(np.maximum(start, since - lag), high)
            total += np.einsum("npc,npkc->nkc", weights, pick(sums, high) - pick(sums, low))
        return np.moveaxis(total, 1, -1)

    def _dropped(self, known: Array, dummies: int, size: int) -> tuple[Array, Array, Array]:
        """The rows that get a dummy, which of them count, and the lagged values in those.

        The first two have shape (candidates, rows), and the last (series, candidates, size, rows).
        A row does not count if it is outside the regression or has a dummy already.
        """
        back = np.arange(size)[:, None]
        cuts = self.cuts
        rows = [np.tile(known, (len(cuts), 1))]
        values = []
        counted = [np.ones(rows[0].shape, dtype=bool)]
        needed, places = np.unique(known - back, return_inverse=True)
        values.append(self.at(0, needed)[..., places.reshape(size, -1)])
        for b in range(cuts.shape[1] if dummies else 0):
            own = cuts[:, b, None] + np.arange(dummies)
            free = own >= np.maximum(cuts[:, b - 1, None] + dummies if b else 0, size - 1)
            rows.append(own)
            counted.append(free & (own < self.nobs) & ~np.isin(own, known))
            window = self.at(cuts[:, b], np.arange(1 - size, dummies))
            values.append(window[..., size - 1 + np.arange(dummies) - back])
        mask = np.hstack(counted)
        return np.hstack(rows), mask, np.concatenate(values, axis=-1) * mask[:, None]

    def moments(self, controls: Controls, lags: int, dummies: int, steps: bool) -> Moments:
        """Moments with ``dummies`` rows dropped from each break on and, if asked, its step.

        They are built for the levels e(t), ..., e(t - lags - 1), cleared of the controls, and then
        mapped to the Dickey-Fuller variables: shape (series, candidates, lags + 2, lags + 2).
        """
        first = lags + 1
        size = lags + 2
        cuts = self.cuts
        back = -np.arange(first)
        head = self.at(first - 1, back)
        tail = self.at(self.nobs - 1, back)
        products = shifted_products(self.products(first, first), head, tail)
        scale = products[..., 1, 1:2].copy()
        rows, counted, dropped = self._dropped(controls.dummied(lags, first), dummies, size)
        if counted.any():
            products -= gram(dropped)

        basis = np.pad(orthonormal(controls.regressors(lags, first)), [(0, 0), (first, 0)])
        width = len(basis) + steps * cuts.shape[1]
        if width:
            own, cross, there = self._deterministic(basis, size, first, rows, steps)
            there = there * counted[:, None]
            cross -= gram(dropped, there)
            products -= cross @ inverse(own - gram(there)) @ np.swapaxes(cross, -1, -2)

        unit = np.eye(size)
        change = np.vstack([unit[1], unit[1:-1] - unit[2:], unit[0] - unit[1]])
        count = self.nobs - first - counted.sum(axis=1)
        shape = products.shape[:2]
        return Moments(
            _both_sides(change, products),
            np.broadcast_to(scale, (*shape, size)),
            np.broadcast_to(count, shape),
            width,
        )

    def _deterministic(
        self, basis: Array, size: int, first: int, rows: Array, steps: bool
    ) -> tuple[Array, Array, Array]:
        """For the basis and the steps: their moments, those with the lags, and their values.

        For m of them the shapes are (candidates, m, m), (series, candidates, size, m) and, at the
        dummied ``rows``, (candidates, m, rows).
        """
        starts = np.maximum(self.cuts, first) if steps else self.cuts[:, :0]
        ones = np.ones((1, self.nobs))
        cross = [
            np.concatenate(
                [self.sums(basis, j, first), *(self.sums(ones, j, s) for s in starts.T)], axis=-1
            )
            for j in range(size)
        ]
        k = len(basis)
        own = np.tile(np.eye(k + starts.shape[1]), (len(starts), 1, 1))
        own[:, k:, :k] = tail_sums(basis).T[starts]
        own[:, :k, k:] = np.swapaxes(own[:, k:, :k], -1, -2)
        own[:, k:, k:] = self.nobs - np.maximum(starts[:, :, None], starts[:, None, :])
        values = np.moveaxis(basis[:, np.minimum(rows, self.nobs - 1)], 0, 1)
        there = np.concatenate([values, rows[:, None, :] >= starts[:, :, None]], axis=1)
        return own, np.stack(cross, axis=-2), there


def _both_sides(left: Array, matrices: Array) -> Array:
    """``left @ matrix @ left.T`` for a stack of symmetric matrices, as two large products."""
    for _ in range(2):
        flat = matrices.reshape(-1, len(left)) @ left.T
        matrices = np.swapaxes(flat.reshape(matrices.shape), -1, -2)
    return matrices
