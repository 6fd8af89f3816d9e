"""Johansen's rank statistics under their null hypotheses: the limit, and a bootstrap.

    Δy(t) = α β' (y(t-1), restricted terms) + lagged changes + free terms + ε(t).

Of n series, H0 says that α β' has rank at most r, which leaves d = n - r common trends. The limits
of the trace and maximum-eigenvalue statistics depend only on d and the deterministic terms
(Johansen 1991, 1995), with any breaks in them (Johansen, Mosconi and Nielsen 2000). They are
simulated on a grid, and do not allow for the sample's length or lags. The bootstrap does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tsbreaks import limits
from tsbreaks.nulls.experiment import Draws, Experiment
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import Sieve
from tsbreaks.numerics.autoregression import recursion
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import (
    Array,
    cholesky,
    extend,
    forward_solve,
    gram,
    residualize,
    stack,
)
from tsbreaks.systems.johansen_arrays import Coefficients, Var

# In each of the five cases, the powers of t that are free, and how many enter in all.
_POWERS = {1: (0, 0), 2: (0, 1), 3: (1, 2), 4: (1, 2), 5: (2, 3)}
# The grid of the shipped tables. `RankNull.finish` removes most of its error.
_TABLE_GRID = 500
# Few blocks understate their own spread, as Student's t allows for. This widens their weights so.
_FEW_BLOCKS = 8


@dataclass(frozen=True)
class RankNull(Experiment):
    """The limits for 1 to ``count`` common trends, named "trace(1)" and so on.

    With e white noise and F its lagged sums beside the restricted terms, all less their fit on
    the free terms, they are the trace and the largest root of e'F (F'F)⁻¹ F'e.

    Attributes
    ----------
    terms
        On a grid of even length, each of the kind "free" or "restricted".
    case
        In cases 3 and 5 the restricted term is the drift's, and takes the place of one sum.
    exogenous
        How many more walks are in F, and not in e (Harbo, Johansen, Nielsen and Rahbek 1998).
    """

    count: int
    case: int
    plain: bool = False
    exogenous: int = 0

    @classmethod
    def tabulated(cls, case: int) -> RankNull:
        """The experiment behind the shipped table of a case, whose terms are powers of t."""
        free, total = _POWERS[case]
        columns = Deterministics.polynomial(_TABLE_GRID, total).columns
        kinds = ("free",) * free + ("restricted",) * (total - free)
        return cls(Deterministics(columns, kinds), limits.SYSTEM_SERIES, case, plain=True)

    @property
    def label(self) -> str | None:
        return f"johansen case={self.case}" if self.plain else None

    @property
    def grid(self) -> int:
        return self.terms.nobs

    @property
    def cost(self) -> float:
        # Drawing and summing each series on two grids; then a small eigenproblem for each count.
        walks = self.count + self.exogenous
        return self.terms.nobs * walks * (0.025 + 0.001 * walks) + 2 * self.count**2

    @property
    def batch_size(self) -> int:
        return max(1, 200_000 // (self.terms.nobs * self.count))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The statistics on the grid, and from the same shocks on one of half the length."""
        e = self.noise(rng, count, self.exogenous + self.count)
        terms = self.terms
        halved = Deterministics(terms.columns[:, ::2] + terms.columns[:, 1::2], terms.kinds)
        coarse = self._statistics((e[..., ::2] + e[..., 1::2]) / np.sqrt(2), halved)
        return self._statistics(e, terms) | {f"coarse {name}": v for name, v in coarse.items()}

    def _statistics(self, e: Array, terms: Deterministics) -> Draws:
        """Those of the shocks ``e``, the exogenous ones first, for every number of trends.

        F is made orthonormal row by row, restricted terms first. So the leading block of one matrix
        of its products with e serves each d.
        """
        free = terms.only("free").basis
        restricted = extend(free, terms.only("restricted").columns)
        sums = residualize(np.cumsum(e, axis=-1) - e, free, restricted)
        e = e[:, self.exogenous :]
        whole = stack(gram(restricted, e), forward_solve(cholesky(gram(sums)), gram(sums, e)))
        extra = len(restricted) + self.exogenous - (self.case in (3, 5))
        draws = {}
        for d in range(1, self.count + 1):
            roots = np.linalg.eigvalsh(gram(np.swapaxes(whole[:, : extra + d, :d], 1, 2)))
            draws[f"trace({d})"] = roots.sum(axis=1)
            draws[f"max-eigenvalue({d})"] = roots[:, -1]
        return draws

    def finish(self, draws: Draws) -> Draws:
        """A grid leaves the statistics too small by O(1/T), which the coarser one measures.

        If the means on the grid and on its half are m and m', the limit's is 2m - m'
        (Richardson's extrapolation). Each statistic is scaled to have that mean.
        """
        return {
            name: values * (2 - draws[f"coarse {name}"].mean() / values.mean())
            for name, values in draws.items()
            if f"coarse {name}" in draws
        }


@dataclass(frozen=True, eq=False)
class SystemResampler:
    """The wild bootstrap of Cavaliere, Rahbek and Taylor (2012, 2014).

    Every coefficient is ``estimated`` under H0. All of a period's shocks take one random sign.
    """

    y: Array
    var: Var
    estimated: Coefficients
    name = "wild bootstrap"

    @property
    def size(self) -> int:
        return self.y.size * self.var.order // 2

    def _weights(self, rng: np.random.Generator, count: int) -> Array:
        return np.where(rng.random((count, 1, self.var.nobs)) < 0.5, -1, 1)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Systems under H0, shape (count, n, T), from the observed first values."""
        fit = self.estimated
        var = self.var
        shocks = fit.residuals - fit.residuals.mean(axis=1, keepdims=True)
        inputs = fit.terms(var.restricted, var.free) + self._weights(rng, count) * shocks
        return recursion(fit.in_levels, self.y[:, : var.order], inputs)

    def oddities(self) -> list[str]:
        each = (Resampler(Sieve(shocks)).oddities() for shocks in self.estimated.residuals)
        return list(dict.fromkeys(found for series in each for found in series))


class WeightedResampler(SystemResampler):
    """For estimates that depend on the shocks' covariance, as orthogonal responses do.

    Signs alone give every draw the same covariance, and so too narrow a band (Brüggemann, Jentsch
    and Trenkler 2016). Here the squared weights are about exponential, and average one in each
    draw, so that the covariance varies as a sample's does. They hold for about T^¼ periods, which
    allows for large shocks that come together.
    """

    def _weights(self, rng: np.random.Generator, count: int) -> Array:
        nobs = self.var.nobs
        length = round(nobs**0.25)
        blocks = nobs // length + 1
        squares = rng.gamma(blocks / (blocks + _FEW_BLOCKS), size=(count, 1, blocks))
        squares = np.repeat(squares, length, axis=-1)
        squares = squares[..., :nobs] / squares[..., :nobs].mean(axis=-1, keepdims=True)
        # Residuals are smaller than the shocks, by the degrees of freedom that the fit took.
        return super()._weights(rng, count) * np.sqrt(squares * nobs / self.estimated.df_resid)
