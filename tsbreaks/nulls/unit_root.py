"""Unit-root tests with known dates, run on random walks. Each repeats the choice of lags.

    y(t) = d(t)'β + u(t),    H0: u(t) = u(t-1) + ε(t),

with ε Gaussian white noise; for HEGY, u(t) = u(t-s) + ε(t). The tests remove the deterministic
terms d, so y is drawn as u alone. The laws depend on d, and so on the dates of any breaks
(Perron 1989). `hypotheses.unit_root` and its neighbours define the statistics.

The constants that the GLS tests need for a design are here too, since they are simulated.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tsbreaks.nulls.cache import NULLS
from tsbreaks.nulls.experiment import (
    SEED,
    Draws,
    Experiment,
    limit_lags,
    limit_variance,
    parsimonious,
    shorter_lags,
    shorter_variance,
)
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Lags, dickey_fuller
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.robust import autoregressive
from tsbreaks.numerics.seasonal import hegy, seasonal_sums


def regression_cost(terms: Deterministics, lags: Lags, width: int = 0) -> float:
    """The microseconds for one draw of a Dickey-Fuller regression with ``width`` controls."""
    most = lags.max_lags
    width += terms.kinds.count("fixed") * (most + 1)
    # Drawing and detrending; each lag's products with the series and the controls; factoring.
    per_point = 0.047 + 0.0003 * len(terms.kinds) + most * (0.004 + 0.0002 * width)
    return terms.nobs * per_point + 0.1 * most**2


@dataclass(frozen=True)
class _LagsNull(Experiment):
    lags: Lags

    @property
    def grid(self) -> int:
        return 2000 if self.terms.has("fixed") else 1000

    @property
    def cost(self) -> float:
        return regression_cost(self.terms, self.lags)

    @property
    def settled(self) -> int:
        return self.grid if parsimonious(self.lags) else super().settled

    def limit(self) -> _LagsNull:
        # The lags of a fixed regressor's changes are regressors too, so they stay.
        return self if self.terms.has("fixed") else replace(self, lags=limit_lags(self.lags))

    def shortened(self) -> _LagsNull:
        lags = shorter_lags(self.lags, self.share, 24 if self.terms.has("fixed") else 0)
        return replace(super().shortened(), lags=lags)


@dataclass(frozen=True)
class DickeyFullerNull(_LagsNull):
    """The ADF t ratio. ``form`` is "io" with the terms in the regression, "ao" if removed first."""

    form: str

    @property
    def batch_size(self) -> int:
        # Each batch is refitted once for every number of lags, so few large ones are quicker.
        return max(super().batch_size, 700_000 // self.terms.nobs)

    @property
    def cost(self) -> float:
        return regression_cost(self.terms, self.lags, len(self.terms.kinds) * (self.form == "io"))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        return {"tau": unit_root.adf(self.walks(rng, count), self.terms, self.form, self.lags).tau}


@dataclass(frozen=True)
class PhiNull(_LagsNull):
    """One of Dickey and Fuller's (1981) F and t statistics on the intercept and trend."""

    statistic: str

    @property
    def cost(self) -> float:
        # One regression chooses the lags, and another tests the terms.
        return 2 * regression_cost(self.terms, self.lags, len(self.terms.kinds))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        values, _ = unit_root.deterministic_test(y, self.terms, self.statistic, self.lags)
        # A t ratio changes sign with the series, so its distribution is symmetric.
        return {self.statistic: np.append(values, -values) if self.statistic[0] == "t" else values}


@dataclass(frozen=True)
class DfGlsNull(_LagsNull):
    """DF-GLS, the point-optimal statistic and the four M statistics, detrended at 1 + c/T."""

    c: float
    perron_qu: bool
    budget: ClassVar[float] = 2e6

    @property
    def cost(self) -> float:
        # GLS detrending, under the alternative and the null, adds two passes.
        return regression_cost(self.terms, self.lags) + 0.04 * self.terms.nobs

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        values = unit_root.efficient_tests(y, self.terms, self.c, self.lags, self.perron_qu)
        return {name: getattr(values, name) for name in ("tau", "pt", "mza", "mzt", "msb", "mpt")}


@dataclass(frozen=True)
class UnionNull(DickeyFullerNull):
    """The lesser of ADF and ``scale`` times DF-GLS (Harvey, Leybourne and Taylor 2009)."""

    c: float
    scale: float

    @property
    def cost(self) -> float:
        return 2 * super().cost

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = self.walks(rng, count)
        ols, gls = unit_root.ols_and_gls(y, self.terms, self.form, self.c, self.lags)
        return {"tau": np.minimum(ols.tau, self.scale * gls)}


def union_scale(terms: Deterministics, c: float) -> float:
    """The ratio of ADF's 5% critical value to DF-GLS's, which gives the two an equal say.

    It need not be precise, since the union's own distribution is found with the same ratio.
    """
    short = terms.shortened(250)

    def ratio() -> float:
        walks = np.random.default_rng(SEED).standard_normal((4000, short.nobs)).cumsum(axis=-1)
        with np.errstate(all="ignore"):
            ols, gls = unit_root.ols_and_gls(walks, short, "ao", c, Lags())
        return round(float(np.quantile(ols.tau, 0.05) / np.quantile(gls, 0.05)), 3)

    return NULLS.get(("union", short, c), ratio)


@dataclass(frozen=True)
class LmNull(_LagsNull):
    """The t ratio after detrending in differences (Schmidt and Phillips 1992)."""

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        series, controls = unit_root.score_detrend(self.walks(rng, count), self.terms)
        return {"tau": dickey_fuller(series, controls, self.lags).tau}


@dataclass(frozen=True)
class PhillipsPerronNull(Experiment):
    """Z(tau) and Z(rho) of Phillips and Perron (1988), with the long-run variance estimated."""

    form: str
    lrv: LongRunVariance

    @property
    def cost(self) -> float:
        # A regression without lags and a kernel, and a pass for each term.
        return self.terms.nobs * (0.1 + 0.001 * len(self.terms.kinds))

    def limit(self) -> PhillipsPerronNull:
        return replace(self, lrv=limit_variance(self.lrv))

    def shortened(self) -> PhillipsPerronNull:
        return replace(super().shortened(), lrv=shorter_variance(self.lrv, self.share))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        e = unit_root.detrend(self.walks(rng, count), self.terms, self.form)
        values = unit_root.phillips_perron(
            e, unit_root.controls_for(self.terms, self.form), self.lrv
        )
        return {"tau": values.tau, "rho": values.rho}


@dataclass(frozen=True)
class HegyNull(Experiment):
    """All the HEGY statistics, on walks that have a unit root at every frequency of ``period``."""

    period: int
    lags: Lags

    @property
    def grid(self) -> int:
        grid = max(1000, 20 * self.period)
        # Other seasonal columns than plain, fast ones cannot be carried to a shorter grid.
        slow = len(self.terms.only("seasonal").slow_part(30)) if self.terms.nobs > grid else 0
        return self.terms.nobs if slow or self.terms.has("fixed") else grid

    @property
    def cost(self) -> float:
        width = self.period + self.lags.max_lags + len(self.terms.kinds)
        # The regressors are formed in full, and then their cross-products.
        return self.terms.nobs * (0.05 + width * (0.02 + width / 8000))

    @property
    def settled(self) -> int:
        return max(1000, 40 * self.period) if parsimonious(self.lags) else super().settled

    def limit(self) -> HegyNull:
        return replace(self, lags=limit_lags(self.lags))

    def shortened(self) -> HegyNull:
        # Here seasonal terms shape the distribution, so they stay, at their own period.
        seasonal = self.terms.only("seasonal").columns[:, : self.grid]
        rest = self.terms.without("seasonal").shortened(self.grid)
        return replace(
            self, terms=rest.plus(seasonal, "seasonal"), lags=shorter_lags(self.lags, self.share)
        )

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        y = seasonal_sums(self.noise(rng, count), self.period)
        return hegy(y, self.terms, self.period, self.lags)[0]


def local_alternative(terms: Deterministics) -> float:
    """The c at which the best possible 5% test of a unit root has power one half.

    The alternative is the root 1 + c/T. Elliott, Rothenberg and Stock (1996) give -7 for a level
    and -13.5 for a linear trend. For other terms it is simulated.
    """
    # Plain level shifts, fast seasons and outliers do not move the power envelope as T grows.
    slow = terms.without("outlier").without_fast_seasons(6)
    plain = np.count_nonzero(np.diff(slow.only("level").columns), axis=1).max(initial=0) <= 1
    if plain and (powers := slow.without("level").powers) in (0, 1, 2):
        return -13.5 if powers == 2 else -7.0
    short = slow.shortened(250)
    return NULLS.get(("envelope", short), lambda: _half_power(short))


def _half_power(terms: Deterministics) -> float:
    """That c by bisection, to within 0.5.

    The best test against c rejects when the GLS sum of squares at c is small beside that at zero.
    Its power is one half where that ratio's median under c is its 5% point under H0.
    """
    shocks = np.random.default_rng(SEED).standard_normal((2000, terms.nobs))
    walks = np.cumsum(shocks, axis=-1)
    at_one = unit_root.gls_rss(walks, terms, 0)
    strong = -64.0 if terms.nobs >= 64 else -32.0
    weak = 0.0
    while weak - strong > 0.5:
        c = (strong + weak) / 2
        near = autoregressive(shocks, 1 + c / terms.nobs, stationary=False)
        ratios = unit_root.gls_rss(near, terms, c) / unit_root.gls_rss(near, terms, 0)
        powerful = np.median(ratios) < np.quantile(
            unit_root.gls_rss(walks, terms, c) / at_one, 0.05
        )
        strong, weak = (c, weak) if powerful else (strong, c)
    return strong
