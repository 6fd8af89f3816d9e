"""Shocks whose variance clusters, but is constant in the long run.

    ε(t) = σ(t) z(t),    σ²(t) = 1 - α - β + α ε²(t-1) + β σ²(t-1),

for shocks scaled to variance one. This is H0 in our own bootstrap of the variance tests, where
random signs would rebuild the very break that is tested. The z are drawn with replacement.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve
from tsbreaks.numerics.linalg import Array

# GARCH(1, 1) coefficients. A sum nearer to one would pass any break in variance off as a cluster.
_ALPHAS = np.array([0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.45])
_BETAS = (0, 0.3, 0.5, 0.65, 0.75, 0.8, 0.85, 0.89, 0.92, 0.95)
# Twice the gain in likelihood that shows clustering, at about the 15% level. Fitting less than that
# makes the tests timid.
_PLAIN = 2


@dataclass(frozen=True, eq=False)
class ClusteredResampler(Resampler):
    """The sieve's shocks as a GARCH(1, 1) process, whose standardised shocks are resampled."""

    @property
    def name(self) -> str:
        return "sieve GARCH bootstrap"

    @cached_property
    def _garch(self) -> tuple[float, float, Array]:
        """α and β, by likelihood on a grid, and the standardised shocks.

        The likelihood is Gaussian, and α + β is at most 1 - 1/√T. Both are zero unless the fit is
        plainly better than a constant variance.
        """
        u = self.sieve.shocks / self.sieve.shocks.std()
        most = 1 - 1 / np.sqrt(len(u))
        fits = []
        for beta in _BETAS:
            past = Sieve(u, np.array([1, -beta])).filtered(np.append(0, u[:-1] ** 2 - 1)[None])[0]
            for alpha in _ALPHAS[_ALPHAS + beta <= most]:
                variance = 1 + alpha * past
                fits.append((-np.sum(np.log(variance) + u**2 / variance), alpha, beta, variance))
        best, alpha, beta, variance = max(fits, key=lambda fit: fit[0])
        return (alpha, beta, u / np.sqrt(variance)) if best - fits[0][0] > _PLAIN else (0, 0, u)

    def _shocks(self, rng: np.random.Generator, count: int) -> Array:
        alpha, beta, own = self._garch
        u = rng.choice((own - own.mean()) / own.std(), (len(own), count))
        variance = np.ones(count)
        for row in u if alpha else ():
            row *= np.sqrt(variance)
            variance = 1 - alpha - beta + alpha * row**2 + beta * variance
        return np.ascontiguousarray(u.T) * self.sieve.shocks.std()

    def oddities(self) -> list[str]:
        clustered = ["a variance that may only cluster"] if self._garch[0] else []
        return [*clustered, *super().oddities()]
