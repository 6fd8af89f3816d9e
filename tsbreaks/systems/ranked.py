"""A system at a given rank: its estimates, their errors, and the draws that re-estimate it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.nulls import coverage
from tsbreaks.nulls.experiment import SEED
from tsbreaks.numerics.linalg import Array, collinear_rows, dot, least_squares
from tsbreaks.systems.johansen_arrays import Coefficients, Var, relations
from tsbreaks.systems.johansen_null import SystemResampler, WeightedResampler
from tsbreaks.systems.model import SystemModel


@dataclass(frozen=True, eq=False)
class Ranked:
    """The ``model`` has the order that its rule gives at this ``rank``."""

    model: SystemModel
    rank: int

    @cached_property
    def fit(self) -> Coefficients:
        """With the identity in the first rows of β."""
        fit, rank = self.model.var.fit(self.model.y, self.rank), self.rank
        top = fit.beta[:rank]
        if rank and collinear_rows(top):
            raise TsbreaksError(
                f"The relations cannot be solved for {listing(self.model.names[:rank])}. Put other "
                "series first."
            )
        beta = np.vstack([np.eye(rank), np.linalg.solve(top.T, fit.beta[rank:].T).T])
        return fit._replace(beta=beta, alpha=fit.alpha @ top.T)

    @cached_property
    def source(self) -> WeightedResampler:
        """For the errors of responses and forecasts."""
        model, var = self.model, self.model.generous
        return WeightedResampler(model.y, var, var.fit(model.y, self.rank))

    def refitted(self, measure: Callable[[Var, Coefficients], Array], y: Array) -> Array:
        """A measure of each system's estimates, at its own order. Collinear draws give NaN."""

        def each(var: Var, y: Array) -> Array:
            sound = np.abs(y).max(axis=(1, 2)) < limits.MAGNITUDE
            try:
                values = measure(var, var.fit(np.where(sound[:, None, None], y, own), self.rank))
            except np.linalg.LinAlgError:
                sound &= np.isfinite(var.factor(y)).all(axis=(1, 2))
                values = measure(var, var.fit(np.where(sound[:, None, None], y, own), self.rank))
            values[~sound] = np.nan
            return values

        own = self.model.y
        return self.model.at_own_order(each, y)

    def _estimates(self, var: Var, y: Array) -> Array:
        """β above α, and their errors: shape (systems, 2, rows, relations)."""
        lower = var.factor(y)
        sound = np.isfinite(lower).all(axis=(1, 2))
        found = np.full((len(y), 2, lower.shape[1], self.rank), np.nan)
        found[sound] = np.stack(relations(lower[sound], y.shape[1], self.rank, var.nobs), axis=1)
        return found

    @cached_property
    def errors(self) -> Array:
        """The asymptotic ones of β above those of α."""
        model = self.model
        if not self.rank:
            return np.empty((len(model.level_names) + len(model.names), 0))
        return self._estimates(model.var, model.y[None])[0, 1]

    @cached_property
    def widening(self) -> Array:
        """By what the errors must grow to cover 95%, in draws that repeat the order's choice."""
        model, var = self.model, self.model.generous
        if model.design.nobs > coverage.LONG or not self.rank:
            return np.ones(self.errors.shape)
        source = SystemResampler(model.y, var, self.source.estimated)
        with np.errstate(all="ignore"):
            y = source.draw(np.random.default_rng(SEED), coverage.DRAWS)
            y = y[np.abs(y).max(axis=(1, 2)) < limits.MAGNITUDE]
            if len(y) < coverage.DRAWS:  # An explosive system, as a note says.
                return np.ones(self.errors.shape)
            values, errors = np.swapaxes(model.at_own_order(self._estimates, y), 0, 1)
            ratios = (values - self._estimates(var, model.y[None])[0, 0]) / errors
        return coverage.widening(ratios.reshape(len(y), -1)).reshape(self.errors.shape)

    @property
    def short_run(self) -> Array:
        """Φ above Γ: shape (free terms and lagged changes, n)."""
        return np.hstack([self.fit.phi, *self.fit.gamma]).T

    @cached_property
    def short_run_errors(self) -> Array:
        """Those of least squares given β, whose variances divide by the degrees of freedom."""
        var, fit = self.model.var, self.fit
        lags, levels, changes = var.variables(self.model.y)
        regressors = np.vstack([fit.beta.T @ levels, var.free, lags])
        if len(regressors) == self.rank:
            return self.short_run
        root = least_squares(regressors, changes[0]).root[self.rank :]
        variances = dot(fit.residuals, fit.residuals) / (var.nobs - len(regressors))
        return np.sqrt(np.outer(dot(root, root), variances))

    @property
    def gaps(self) -> Array:
        """Each relation's disequilibrium, shape (r, T)."""
        model = self.model
        return self.fit.beta.T @ np.vstack([model.y, model.design.matrix[model.terms[0]]])
