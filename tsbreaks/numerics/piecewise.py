"""Dickey-Fuller moments of the residuals at every candidate date, without forming them.

Within a regime the residuals are one linear combination of a few columns, so their lagged
products follow from running sums of the columns' products. Only the terms that straddle a
break need the residuals themselves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tsbreaks.numerics.dickey_fuller import Controls, Moments, shifted_products
from tsbreaks.numerics.linalg import (
    Array,
    gram,
    inverse,
    orthonormal,
    running_sums,
    spans,
    stack,
    tail_sums,
)
from tsbreaks.numerics.scan import Breaking, Scan


@dataclass(frozen=True, eq=False)
class Piecewise:
    """For each series and candidate, ``weights[..., regime]`` times ``columns``.

    Shapes: columns (series, p, T); weights (series, p, candidates, regimes).
    """

    columns: Array
    weights: Array
    cuts: Array

    @classmethod
    def residuals(cls, scan: Scan, cuts: Array, levels: Breaking | None = None) -> Piecewise:
        """The scan's residuals; or their running sum, whose breaks are then ``levels``."""
        coefficients = scan.coefficients(cuts)
        count, regimes = len(coefficients), cuts.shape[1] + 1
        backs = scan.base_coefficients(cuts, coefficients)
        columns = stack(scan.variables[:, :1], *scan.bases)
        common = np.concatenate([np.ones((count, 1, len(cuts))), *backs], axis=1)
        breaking = scan.breaking
        if levels is not None:
            # Summing turns the impulse, which comes last, into a step, and the step into a ramp.
            columns, breaking = np.cumsum(columns, axis=-1), levels
            coefficients = coefficients[:, :, ::-1]

        rows = breaking.steps
        if breaking.ramp:
            rows = stack(rows, np.array([np.ones(scan.nobs), np.arange(1.0, scan.nobs + 1)]))
            slope = coefficients[:, :, -1:]
            parts = [coefficients[:, :, :-1], -slope * cuts.T[:, None], slope]
            coefficients = np.concatenate(parts, axis=2)
        changes = -running_sums(coefficients.transpose(0, 2, 3, 1))
        weights = np.repeat(common[..., None], regimes, axis=-1)
        basis = columns[:, 1:]
        if levels is None and spans(basis, stack(rows, basis[:, :0])):
            weights[:, 1:] += np.einsum("nkq,nqcr->nkcr", gram(basis, rows), changes)
            return cls(columns, weights, cuts)
        return cls(stack(columns, rows), np.concatenate([weights, changes], axis=1), cuts)

    @property
    def nobs(self) -> int:
        return self.columns.shape[-1]

    @property
    def edges(self) -> tuple[Array, Array]:
        """Where each regime starts and stops."""
        edges = np.pad(self.cuts, [(0, 0), (1, 1)], constant_values=(0, self.nobs))
        return edges[:, :-1], edges[:, 1:]

    def at(self, positions: Array) -> Array:
        """The values at positions of shape (candidates, any), or (any,) for all candidates."""
        count, regimes = self.weights.shape[-2:]
        positions = np.clip(positions, 0, self.nobs - 1) + np.zeros((count, 1), dtype=int)
        regime = sum(positions >= cut[:, None] for cut in self.cuts.T)
        flat = self.weights.reshape(*self.weights.shape[:2], -1)
        weights = flat.take(np.arange(count)[:, None] * regimes + regime, axis=-1)
        return np.einsum("npcl,npcl->ncl", weights, self.columns.take(positions, axis=-1))

    def products(self, most: int, first: int) -> Array:
        """Σ e(t) e(t - h) over t from ``first``, for h = 0..``most``."""
        starts, stops = self.edges
        columns, weights = self.columns, self.weights
        pairs = weights[:, :, None] * weights[:, None]
        total = np.empty((len(weights), len(self.cuts), most + 1))
        for h in range(most + 1):
            sums = running_sums(columns[:, :, None, h:] * columns[:, None, :, : self.nobs - h])
            high = np.maximum(stops - h, 0)
            low = np.minimum(np.maximum(starts, first - h), high)
            inside = sums.take(high, axis=-1) - sums.take(low, axis=-1)
            total[..., h] = np.einsum("nijcr,nijcr->nc", pairs, inside)
        for start, stop in zip(starts.T[1:], stops.T[1:], strict=True):
            around = start[:, None] + np.arange(-most, most)
            values = self.at(around)
            after = values[..., most:] * ((around >= first) & (around < stop[:, None]))[:, most:]
            for h in range(1, most + 1):
                total[..., h] += np.einsum(
                    "ncl,ncl->nc", after[..., :h], values[..., most - h : most]
                )
        return total

    def sums(self, rows: Array, lag: int, since: Array | int) -> Array:
        """Σ row(t) e(t - lag) over t from ``since``, for each of the rows."""
        sums = running_sums(self.columns[:, :, None, : self.nobs - lag] * rows[:, lag:])
        starts, stops = self.edges
        high = np.minimum(stops, self.nobs - lag)
        low = np.minimum(np.maximum(starts, np.reshape(since, (-1, 1)) - lag), high)
        inside = sums.take(high, axis=-1) - sums.take(low, axis=-1)
        return np.einsum("npcr,npkcr->nck", self.weights, inside)

    def moments(self, controls: Controls, lags: int, dummies: int, steps: bool) -> Moments:
        """Moments with ``dummies`` rows dropped from each break on and, if asked, its step."""
        first, size, cuts = lags + 1, lags + 2, self.cuts
        back = np.arange(first)
        head, tail = self.at(first - 1 - back), self.at(self.nobs - 1 - back)
        products = shifted_products(self.products(first, first), head, tail)
        scale = products[..., 1, 1:2].copy()

        rows = (cuts[..., None] + np.arange(dummies)).reshape(len(cuts), -1)
        known = np.tile(controls.dummied(lags, first), (len(cuts), 1))
        rows = np.sort(np.hstack([rows, known]), axis=1)
        counted = (np.diff(rows, prepend=-1) > 0) & (rows >= first) & (rows < self.nobs)
        lagged_rows = (rows[:, None, :] - np.arange(size)[:, None]).reshape(len(cuts), -1)
        dropped = self.at(lagged_rows).reshape(*products.shape[:3], -1) * counted[:, None]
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
            change @ products @ change.T,
            np.broadcast_to(scale, (*shape, size)),
            np.broadcast_to(count, shape),
            width,
        )

    def _deterministic(
        self, basis: Array, size: int, first: int, rows: Array, steps: bool
    ) -> tuple[Array, Array, Array]:
        """For the basis and the steps: their moments, those with the lags, and their values."""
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
