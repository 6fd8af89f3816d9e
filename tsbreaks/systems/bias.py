"""Kilian's (1998) bootstrap after a bootstrap, at any rank.

Least squares makes a system look less persistent than it is, and a bootstrap from those estimates
doubles the bias. So a first bootstrap measures it. The second draws from the corrected estimates,
and corrects each draw's too. Only α and Γ are corrected, which keeps the rank.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tsbreaks.numerics.linalg import Array, batches, gram
from tsbreaks.systems.johansen_arrays import Coefficients, Var
from tsbreaks.systems.johansen_null import WeightedResampler
from tsbreaks.systems.ranked import Ranked

# They leave an error of a tenth of the estimates' own.
_DRAWS = 150
# A correction that would make a system explosive is cut to the first of these that does not.
_SHARES = (1, 0.75, 0.5, 0.25)
_UNIT_ROOT = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class BiasCorrection:
    ranked: Ranked
    seed: int
    _biases: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def _anchor(self) -> Array:
        """Each β is scaled so that this times β is the identity, which makes the αs comparable."""
        model = self.ranked.model
        levels = model.var.factor(model.y[None])[0, : len(model.level_names)]
        return self.ranked.fit.beta.T @ gram(levels)

    def _anchored(self, fit: Coefficients) -> Coefficients:
        scale = self._anchor @ fit.beta
        alpha = fit.alpha @ np.swapaxes(scale, -1, -2)
        return fit._replace(beta=fit.beta @ np.linalg.inv(scale), alpha=alpha)

    def _bias(self, var: Var) -> tuple[Array, Array]:
        """The median bias of α and of Γ at this order."""
        if var.order not in self._biases:
            y, rank = self.ranked.model.y, self.ranked.rank
            source = WeightedResampler(y, var, var.fit(y, rank))
            rng = np.random.default_rng([self.seed, 0, var.order])
            sizes = (part.stop - part.start for part in batches(_DRAWS, source.size))
            drawn = [self._anchored(var.fit(source.draw(rng, size), rank))[1:3] for size in sizes]
            alpha, gamma = (np.median(np.vstack(each), axis=0) for each in zip(*drawn, strict=True))
            own = self._anchored(source.estimated)
            self._biases[var.order] = alpha - own.alpha, gamma - own.gamma
        return self._biases[var.order]

    def applied(self, var: Var, fit: Coefficients) -> Coefficients:
        """To a batch. Ω is also divided by its degrees of freedom."""
        fit, (of_alpha, of_gamma) = self._anchored(fit), self._bias(var)
        alpha, gamma = fit.alpha.copy(), fit.gamma.copy()
        pending = np.arange(len(alpha))
        for share in _SHARES:
            trial = fit._replace(
                beta=fit.beta[pending],
                alpha=fit.alpha[pending] - share * of_alpha,
                gamma=fit.gamma[pending] - share * of_gamma,
            )
            stable = trial.largest_root < _UNIT_ROOT
            alpha[pending[stable]] = trial.alpha[stable]
            gamma[pending[stable]] = trial.gamma[stable]
            pending = pending[~stable]
            if not pending.size:
                break
        residuals = fit.residuals * np.sqrt(var.nobs / fit.df_resid)
        return fit._replace(alpha=alpha, gamma=gamma, residuals=residuals)

    @cached_property
    def source(self) -> WeightedResampler:
        """The corrected model, with the terms' coefficients refitted to it."""
        plain = self.ranked.source
        var, y = plain.var, plain.y
        corrected = self.applied(var, var.fit(y[None], self.ranked.rank))
        beta, alpha, gamma = (part[0] for part in corrected[:3])
        phi = var.given(y, beta, alpha, np.hstack([alpha[:, :0], *gamma])).phi
        return replace(
            plain, estimated=Coefficients(beta, alpha, gamma, phi, plain.estimated.residuals)
        )
