"""The two bounds of Pesaran, Shin and Smith's (2001) statistics, for one length and set of terms.

    Δy(t) = deterministic terms + π y(t-1) + δ'x(t-1) + changes of y and x + ε(t).

Under H0, π = δ = 0, the laws of F and t depend on whether x is integrated. They lie between two
cases, in which x is all I(0) and all I(1). Each is simulated with y and x independent.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tsbreaks.nulls.experiment import Draws, Experiment
from tsbreaks.numerics.ardl import ArdlOrders, bounds_statistics, partial_sums


@dataclass(frozen=True)
class BoundsNull(Experiment):
    """y is a random walk. The regressors are too if ``integrated``, and white noise if not.

    Any choice of the orders is repeated.

    ``tested`` names the kinds of deterministic terms that F restricts too. ``sums`` has, for each
    regressor that is pos(x) or neg(x): its place, the place of the draw that stands for x, and the
    sign of the changes that it sums.
    """

    tested: tuple[str, ...]
    orders: ArdlOrders
    integrated: bool
    sums: tuple[tuple[int, int, int], ...] = ()

    @property
    def grid(self) -> int:
        return 500

    @property
    def cost(self) -> float:
        width = sum(self.orders.sizes)
        series = len(self.orders.orders)
        # Drawing; the moments, twice with a criterion; and a few operations for each combination.
        passes = (1 + bool(self.orders.rule)) * width * (0.006 + 0.0002 * width)
        return self.terms.nobs * (0.02 * series + passes) + 0.08 * self.orders.combinations + 10

    def limit(self) -> BoundsNull:
        return replace(self, orders=ArdlOrders((1,) * len(self.orders.orders)))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        shape = (count, len(self.orders.orders) - 1)
        x = self.walks(rng, *shape) if self.integrated else self.noise(rng, *shape)
        whole = x.copy() if self.sums else x
        for place, source, sign in self.sums:
            x[:, place] = partial_sums(whole[:, source], sign)
        return bounds_statistics(y, x, self.terms, self.tested, self.orders)[0]
